"""Covariates that tell the year: a decimal date, a count of days, a vessel's age.

Beside year, such a term gets its slope from within the years, which is to say from the season, and
that slope then takes the trend out of the index. Nothing is aliased, so no rank test sees it.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ....arrays import Array
from ....errors import ModelError, listing
from ....models.design.basis import periodic_options
from ....models.design.matrix import Design
from ....models.design.variables import numbers_of
from ....models.formula.terms import Variable, involves
from ....models.model import Model
from ....models.terms.fields.term import POSITION
from ...fitting.observations import main_effects

# A year's range is its mean and so many standard deviations either side. An even spread has 1.73,
# so trips that straddle New Year do not pass for a link.
_REACH = 1.5
_MIN_SHARE_WITHIN_YEARS = 0.05


def collinear_with_year(model: Model) -> list[Variable]:
    """The numeric variables in which most years share no values with any other."""
    years = model.data.years
    return [variable for variable, x in covariates(model) if _keeps_years_apart(x, years)]


def require_not_collinear(model: Model) -> None:
    if names := listing(dict.fromkeys(variable.column for variable in collinear_with_year(model))):
        raise ModelError(
            f"The year effect cannot be estimated: the years share no values of {names}, so beside "
            f"year it would take the trend out of the index. Leave {names} out of the formula. "
            "For the season, use month, week or periodic(time, 2)."
        )


def collinearity_notes(model: Model) -> Iterator[str]:
    """A variable may tell the year only once the vessel is known, as its age does."""
    numbers = list(covariates(model))
    if not numbers or not model.main.design.main_effect("vessel"):
        return
    both = Design.build(model.data.frame, main_effects(["vessel", "year"]))
    vessels = both.select(both.terms[:1])
    for variable, x in numbers:
        changing = _unexplained(vessels, x)
        left = _unexplained(both, x)
        if changing > 1e-12 * np.var(x) and left < _MIN_SHARE_WITHIN_YEARS * changing:
            yield (
                f"Within a vessel, {variable.column} is {1 - left / changing:.0%} a matter of the "
                "year, so the model can hardly tell it from a change in the stock, and the index's "
                f"trend rests on the rest. Compare the index without {variable.label}."
            )


def covariates(model: Model) -> Iterator[tuple[Variable, Array]]:
    for variable in dict.fromkeys(v for term in model.predictive_terms for v in term):
        if variable.is_factor or variable.column in POSITION:
            continue
        x = numbers_of(variable, model.data.frame)
        cycle = periodic_options(variable)[1] if variable.function == "periodic" else np.inf
        if 0 < np.ptp(x) <= cycle and not involves((variable,), ["year"]):
            yield variable, x - x.mean()


def _keeps_years_apart(x: Array, years: Array) -> bool:
    by_year = pd.Series(x).groupby(years)
    mean, reach = by_year.mean().to_numpy(), _REACH * by_year.std(ddof=0).to_numpy()
    order = np.argsort(mean - reach)
    gaps = (mean - reach)[order][1:] > np.maximum.accumulate((mean + reach)[order])[:-1]
    return bool(2 * gaps.sum() > len(gaps))


def _unexplained(design: Design, x: Array) -> float:
    effects = design.factorise(np.ones(design.n)).solve(design.totals(x))
    return float(np.var(x - design.times(effects)))
