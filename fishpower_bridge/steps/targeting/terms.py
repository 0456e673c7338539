"""Putting targeting into a formula, and taking it out again."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace

import pandas as pd

from ...models.formula.parser import parse_formula
from ...models.formula.terms import Formula, Variable

_KNOTS = 10
# With fewer different values than this for each knot, a smooth would only join the points.
_VALUES_PER_KNOT = 3


def columns_of(variables: Iterable[Variable]) -> set[str]:
    """Those inside an expression too."""
    return {n for v in variables for n in (v.expression.columns if v.expression else [v.column])}


def highest_component(names: Iterable[str]) -> int | None:
    found = (re.fullmatch(r"pc([1-9][0-9]?)", name) for name in names)
    return max((int(match[1]) for match in found if match), default=None)


def with_targeting(formula: Formula, columns: pd.DataFrame) -> Formula:
    """A term for each of the columns that the formula does not use in its own way."""
    used = columns_of(formula.all_variables)
    terms = [_term(columns[name]) for name in columns if name not in used]
    more = parse_formula(" + ".join(filter(None, terms)) or "1")
    return replace(
        formula,
        written=(*formula.written, *more.written),
        smooths=(*formula.smooths, *more.smooths),
    )


def _term(column: pd.Series) -> str:
    distinct = column.nunique()
    knots = min(_KNOTS, distinct // _VALUES_PER_KNOT)
    if column.dtype.kind == "f" and knots >= 3:
        return f"s({column.name}, bs = 'cr', k = {knots})"
    return str(column.name) if distinct > 1 else ""


def without_targeting(formula: Formula, names: Collection[str]) -> Formula:
    def is_free(variables: Iterable[Variable]) -> bool:
        return columns_of(variables).isdisjoint(names)

    return replace(
        formula,
        written=tuple(filter(is_free, formula.written)),
        random=tuple(term for term in formula.random if is_free(term.variables)),
        smooths=tuple(smooth for smooth in formula.smooths if is_free(smooth.all_variables)),
    )
