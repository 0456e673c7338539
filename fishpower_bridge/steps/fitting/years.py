"""The other ways in which a formula can name the year: as a copy of it, or as a random effect."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ...arrays import Array, group_codes
from ...errors import ModelError, listing
from ...expressions.tree import call, column
from ...models.formula.terms import Formula, RandomTerm, Variable, involves
from ...models.series import LogSeries
from ...models.spec import Spec
from ...models.terms.build import with_random_terms
from ...roles import FACTOR_ROLES

_FLAT = 1e-3  # on the log scale


def with_years(spec: Spec, records: pd.DataFrame) -> Spec:
    """The model as the records show it to be meant. A second call changes nothing."""
    if "year" not in records or not records.columns.is_unique:
        return spec
    copies = year_copies(spec.formulas.values(), records)
    return spec.with_formulas(lambda f: _with_random_year(_renamed(f, copies, records), records))


def year_copies(formulas: Iterable[Formula], records: pd.DataFrame) -> list[str]:
    """The formulas' columns that hold the year under another name, such as `fyear`."""
    named = dict.fromkeys(
        name
        for formula in formulas
        for variable in formula.all_variables
        for name in (variable.expression.columns if variable.expression else [variable.column])
    )
    if "year" not in records or records.empty:
        return []
    others = [name for name in named if name not in FACTOR_ROLES and name in records]
    return [name for name in others if _equals_year(records[name], records["year"].to_numpy())]


def describe_years(
    written: Iterable[Formula], fitted: Spec, records: pd.DataFrame
) -> Iterator[str]:
    if copies := year_copies(written, records):
        verb = "equal" if copies[1:] else "equals"
        yield f"{listing(copies)} {verb} the year in every record, and the model calls it year."
    if _has_random_year(fitted):
        yield (
            "Year is a random effect, so the index is shrunk: it comes from the conditional modes, "
            "which vary less than fixed year effects would."
        )


def require_unshrunk(spec: Spec, purpose: str) -> None:
    if _has_random_year(spec):
        raise ModelError(
            f"{purpose} cannot be used with a random year. It shrinks the fleet's index, and the "
            "shrinkage would be mistaken for a change in fishing power. Make year a fixed effect."
        )


def require_not_flat(spec: Spec, series: LogSeries) -> None:
    """With a variance of zero, every year would get the same index, and no error at all."""
    if _has_random_year(spec) and max(np.ptp(series.log), series.se.max()) < _FLAT:
        raise ModelError(
            "The variance of the random year is estimated as zero, so the index would be constant "
            "and have no confidence interval. Make year a fixed effect, which shows how uncertain "
            "each year is."
        )


def _has_random_year(spec: Spec) -> bool:
    return any(term.is_random_year for formula in spec.formulas.values() for term in formula.random)


def annual_columns(formula: Formula, records: pd.DataFrame) -> list[str]:
    """The formula's numeric columns that change from year to year but never within a year."""
    names = [v.column for v in formula.variables if not v.is_factor and v.column in records]
    numeric = [name for name in dict.fromkeys(names) if records[name].dtype.kind in "iuf"]
    distinct = records.groupby("year")[numeric].nunique()
    return [name for name in numeric if (distinct[name] == 1).all() and records[name].nunique() > 1]


def _equals_year(values: pd.Series, year: Array) -> bool:
    try:
        if float(values.array[0]) != year[0]:  # which nearly always decides it
            return False
    except (TypeError, ValueError):
        return False
    return np.array_equal(pd.to_numeric(values.astype(object), errors="coerce").to_numpy(), year)


def _renamed(formula: Formula, copies: list[str], records: pd.DataFrame) -> Formula:
    """A bare copy is the year as a factor, unless it is there to give the year a slope too."""
    if not copies:
        return formula
    years = {"year", *copies}

    def is_number(v: Variable) -> bool:
        return v.column in copies and v.is_bare and records[v.column].dtype.kind in "iuf"

    has_factor = any(
        len(term) == 1 and term[0].column in years and not is_number(term[0])
        for term in formula.terms
    ) or any(len(term.groups) == 1 and term.group in years for term in formula.random)

    def fixed(v: Variable) -> Variable:
        # [derive] can make a factor, so a number made there is meant as one.
        if is_number(v) and not v.is_factor and (has_factor or v.follows_year):
            return v if v.follows_year else Variable.computed(call("as.numeric", column("year")))
        if v.column in copies and v.function == "factor" and not v.logged:
            return Variable("year", is_factor=True)
        return v.renamed(lambda name: "year" if name in copies else name)

    others = formula.with_terms(()).renamed(lambda name: "year" if name in copies else name)
    random = tuple(
        replace(new, slopes=tuple(map(fixed, old.slopes)))
        for old, new in zip(formula.random, others.random, strict=True)
    )
    written = tuple(tuple(map(fixed, term)) for term in formula.written)
    return replace(formula, written=written, random=random, smooths=others.smooths)


def _with_random_year(formula: Formula, records: pd.DataFrame) -> Formula:
    """Mark the random terms of the year alone that give the index, if there are no fixed ones."""
    if not (formula.random or formula.smooths):
        return formula
    formula = replace(formula, random=tuple(_one_series(t, records) for t in formula.random))
    smoothed = [s for s in formula.smooths if s.bs == ("re",) and s.variables[0].column == "year"]
    if not (smoothed or any(term.groups == ("year",) for term in formula.random)):
        return formula
    curves = [smooth.numbers for smooth in formula.smooths]
    is_fixed = any(
        len(term) == 1 and term[0].column == "year" and (term[0].is_bare or term[0].is_factor)
        for term in formula.terms
    )
    has_trend = any(involves(term, ["year"]) for term in [*formula.terms, *curves])
    # With an annual covariate such as biomass, the year effects are its residuals, and no index.
    if is_fixed or (not has_trend and annual_columns(formula, records)):
        return formula
    own = [s for s in smoothed if len(s.all_variables) == 1]
    as_random = with_random_terms(Formula((), smooths=tuple(own)).with_factors(["year"])).random
    random = tuple(
        replace(term, is_random_year=term.groups == ("year",) and term.intercept)
        for term in (*formula.random, *as_random)
    )
    return replace(
        formula, random=random, smooths=tuple(s for s in formula.smooths if s not in own)
    )


def _one_series(term: RandomTerm, records: pd.DataFrame) -> RandomTerm:
    """glmmTMB's ar1() needs a group, so scripts give a single series a constant one."""
    series = list(term.groups[1:])
    if term.serial and set(series) <= set(records) and not group_codes(records, series).any():
        return term.grouped_by(term.traced_groups[:1])
    return term
