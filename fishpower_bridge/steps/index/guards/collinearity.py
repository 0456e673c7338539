"""Covariates that are collinear with year: a decimal date, a day number, a skipper's experience.

Such a covariate gets its slope from the variation within years, which is mostly the season. That
slope then takes the trend out of the index. No column is aliased, so a rank test cannot find this.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.linalg import pinvh

from ....arrays import Array, centred, encode, group_codes
from ....errors import ModelError, listing
from ....models.design.basis import periodic_options
from ....models.design.variables import numbers_of
from ....models.formula.terms import Term, Variable, involves, term_label
from ....models.model import Model
from ....models.terms.fields.term import POSITION

# A year's range is its mean and so many standard deviations either side. An even spread has 1.73,
# so trips that straddle New Year are not mistaken for a link.
_REACH = 1.5
_MIN_SHARE_WITHIN_YEARS = 0.05


def collinear_with_year(model: Model) -> list[Variable]:
    """The numeric variables in which most years share no values with any other."""
    return [v for v, x in covariates(model) if _keeps_years_apart(x, model.data.years)]


def require_not_collinear(model: Model) -> None:
    if names := listing(dict.fromkeys(variable.column for variable in collinear_with_year(model))):
        raise ModelError(
            f"The year effect cannot be estimated: the years share no values of {names}, so it is "
            f"collinear with year and would take the trend out of the index. Leave {names} out of "
            "the formula. For the season, use month, week or periodic(time, 2)."
        )


def check_within_groups(model: Model) -> list[str]:
    """Test for covariates that follow the year within each level of a factor, as vessel age does.

    Raises an error if the years then share no values, and otherwise returns any warnings.
    """
    notes: dict[Variable, str] = {}
    if not (numbers := list(covariates(model))):
        return []
    frame, years = model.data.frame, encode(model.data.frame["year"])[0]
    for term, is_random in _lasting_groups(model).items():
        groups, name = group_codes(frame, [v.column for v in term]), term_label(term)
        for variable, x in numbers:
            changing, by_year, left = _split(x, groups, years)
            share = np.var(left) / np.var(changing) if changing.any() else 1.0
            # With no variation left, a random term takes the slope from between its groups.
            if np.var(changing) <= 1e-12 * np.var(x) or (is_random and share < 1e-9):
                continue
            if _keeps_years_apart(by_year + left, years):
                raise ModelError(
                    f"The year effect cannot be estimated: within each {name}, {variable.column} "
                    f"is collinear with year ({1 - share:.0%} of its variation), so it would take "
                    f"the trend out of the index. Leave {variable.label} out of the formula."
                )
            if share < _MIN_SHARE_WITHIN_YEARS:
                notes.setdefault(
                    variable,
                    f"Within each {name}, year explains {1 - share:.0%} of the variation in "
                    f"{variable.column}, so the model can hardly separate its effect from a "
                    f"change in the stock. Compare the index without {variable.label}.",
                )
    return list(notes.values())


def _lasting_groups(model: Model) -> dict[Term, bool]:
    """The combinations of factors whose effects last across years, and whether each is random."""
    random = [
        term.variables[len(term.slopes) :]
        for formula in model.spec.formulas.values()
        for term in formula.random
        if term.intercept
    ]
    fixed = [tuple(v for v in term if v.is_factor) for term in model.terms]
    found = dict.fromkeys(random, True) | dict.fromkeys(fixed, False)
    return {
        term: is_random
        for term, is_random in found.items()
        if term and not involves(term, ["year"])
    }


def _split(x: Array, groups: Array, years: Array) -> tuple[Array, Array, Array]:
    """Regress x on groups and years: its deviations within groups, year effects and residuals."""
    ones = np.ones(len(x))
    changing = centred(x, ones, groups)
    counts = sparse.csr_array((ones, (groups, years)))
    absorbed = counts.T @ sparse.diags_array(1 / counts.sum(axis=1)) @ counts
    normal = np.diag(counts.sum(axis=0)) - absorbed.toarray()
    # The threshold is absolute, because groups that are nested in years leave only rounding.
    inverse = pinvh(normal, atol=1e-9 * len(x), rtol=0)
    by_year = (inverse @ np.bincount(years, changing))[years]
    return changing, by_year, changing - centred(by_year, ones, groups)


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
