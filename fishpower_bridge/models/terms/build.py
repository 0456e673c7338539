"""Builds the penalised terms of a formula: its smooths and random effects."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import pandas as pd

from ...arrays import Array
from ...errors import ModelError
from ..formula.terms import Formula, RandomTerm, Smooth
from .autoregressive import Autoregressive
from .penalised import PenalisedTerm
from .random import RandomEffects
from .smooths.term import smooth_terms


def penalised_terms(
    formula: Formula,
    fitted: pd.DataFrame,
    everything: pd.DataFrame,
    rows: Array,
    select: bool = False,
    built: Sequence[PenalisedTerm] = (),
) -> list[PenalisedTerm]:
    """Build the smooths and random effects.

    Levels come from all the records that will be predicted. Knots come from the `fitted` ones,
    which are these `rows` of them.

    With `select`, the smooths' straight lines are penalised too. `built` are another component's
    terms for the same records, whose random effects need not be built again.
    """
    terms: list[PenalisedTerm] = [
        term for smooth in formula.smooths for term in smooth_terms(smooth, fitted, select)
    ]
    seen: set[object] = set()
    known = {other.term: other for other in built if isinstance(other, RandomEffects)}
    for term in formula.random:
        fitted_term = replace(term, intercept=False) if loses_intercept(term, formula) else term
        kind = Autoregressive if term.serial else RandomEffects
        effects = copy(known.get(fitted_term)) or kind(fitted_term, everything)
        effects.grouping = effects.grouping.knowing(fitted, rows)
        grouping = frozenset(term.groups), term.serial and term.groups[0]
        effect_names = {(grouping, name) for name in effects.slopes.names}
        if effect_names & seen:
            raise ModelError(
                f"{term.label} repeats an effect of another random term. Leave it out, or write "
                f"(0 + x | {term.group}) for a slope alone."
            )
        seen |= effect_names
        terms.append(effects)
    return terms


def loses_intercept(term: RandomTerm, formula: Formula) -> bool:
    """Whether a fixed factor makes the term's random intercept redundant.

    In `vessel + (1 + x | vessel)`, the intercept's variance and correlation cannot be estimated.
    """
    if not (term.intercept and term.correlated and term.slopes):
        return False
    factors = ({v.column for v in t} for t in formula.terms if all(v.is_factor for v in t))
    # Without the intercept, a factor would take its place with one more level.
    return not any(v.is_factor for v in term.slopes) and any(set(term.groups) <= f for f in factors)


def with_random_terms(formula: Formula) -> Formula:
    """Rewrite each `s(vessel, bs = "re")` as the random term `(1 | vessel)`."""
    if not (random := [_as_random(smooth) for smooth in formula.smooths if "re" in smooth.bs]):
        return formula
    curves = tuple(smooth for smooth in formula.smooths if "re" not in smooth.bs)
    return replace(formula, smooths=curves, random=(*formula.random, *random))


def _as_random(smooth: Smooth) -> RandomTerm:
    groups = [v for v in smooth.variables if v.is_factor]
    slopes = tuple(v for v in smooth.all_variables if not v.is_factor)
    if smooth.kind != "s" or not groups or len(slopes) > 1 or (smooth.by and smooth.by.is_factor):
        raise ModelError(
            f"{smooth.label} cannot be fitted: bs = 're' goes in s(), with factors and at most one "
            "number. Write factor(x) for a column of codes, or a term such as (1 + x || vessel)."
        )
    return RandomTerm(not slopes, slopes, (), correlated=True).grouped_by(groups)
