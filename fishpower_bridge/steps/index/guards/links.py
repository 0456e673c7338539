"""Runs of years that only an assumption joins.

A factor with no level on both sides of a break is an error. A random term or a curve in its place
can always be fitted, but the records say no more about the step than they did.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ....arrays import Array, encode
from ....errors import year_spans
from ....models.formula.terms import involves
from ....models.model import Model
from ....models.predict.empty_cells import linked_groups
from ....models.terms.random import RandomEffects
from .collinearity import covariates

# A few stray records can lie apart from the rest in any covariate.
_MIN_SHARE = 0.1


def notes_on_links(model: Model) -> Iterator[str]:
    yield from _across_groups(model)
    yield from _across_values(model)


def _across_groups(model: Model) -> Iterator[str]:
    frame = model.data.frame
    for term in dict.fromkeys(t for f in model.spec.formulas.values() for t in f.random):
        if involves(term.variables[len(term.slopes) :], ["year", "trip"]) or not term.intercept:
            continue
        effects, (year, years) = RandomEffects(term, frame), encode(frame["year"])
        if effects.in_index and (groups := linked_groups(year, effects.grouping.codes)).any():
            assumed = (
                f"{term.label} assumes that those on each side of the gap are equally efficient "
                "on average"
            )
            yield _note(term.group, years, groups, assumed)


def _across_values(model: Model) -> Iterator[str]:
    for variable, x in covariates(model):
        year, years = encode(model.data.frame["year"])
        groups = _overlapping(x, year)
        if np.sum(np.bincount(groups[year]) >= _MIN_SHARE * len(x)) > 1:
            assumed = f"the shape of its effect is carried across the gap in {variable.column}"
            yield _note(f"value of {variable.column}", years, groups, assumed)


def _overlapping(x: Array, year: Array) -> Array:
    """For each year, its group of years whose ranges of x touch."""
    ranges = pd.Series(x).groupby(year).agg(["min", "max"]).sort_values("min")
    return (ranges["min"] > ranges["max"].cummax().shift()).cumsum().sort_index().to_numpy()


def _note(link: str, years: pd.Index, groups: Array, assumed: str) -> str:
    runs = " with ".join(year_spans(years[groups == group]) for group in pd.unique(groups))
    return (
        f"No {link} links {runs}, so the step in the index between them depends on an assumption: "
        f"{assumed}. Analyse the periods separately, or split the tuning series there."
    )
