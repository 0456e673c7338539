"""Whether the spread of the residuals is the same in every year."""

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from ...errors import listing
from ...models.formula.terms import involves
from ...models.model import Model
from ...models.smoothing import GCV
from .verdicts import Check, untested

_CHECK = "spread by year"
_SIGNIFICANCE = 0.001
_MIN_RECORDS = 20
# The differences that matter: in the standard deviation, and in a lognormal's mean over its median.
_MAX_RATIO, _MAX_BIAS = 1.5, 1.1


def spread_by_year(model: Model, residuals: pd.DataFrame) -> Check:
    """Brown and Forsythe's (1974) test, on the quantile residuals of the main component."""
    spec = model.spec
    if "part" in residuals:
        residuals = residuals[residuals["part"] == list(model.parts)[-1]]
    residuals = residuals[residuals.groupby("year")["year"].transform("size") >= _MIN_RECORDS]
    years = residuals.groupby("year")["residual"]
    if years.ngroups < 2 or not (sd := years.std()).min() > 0:
        return untested(_CHECK, f"it needs two years with {_MIN_RECORDS} records each")
    distance = (residuals["residual"] - years.transform("median")).abs()
    means = distance.groupby(residuals["year"]).transform("mean")
    df, left = years.ngroups - 1, len(residuals) - years.ngroups
    between, within = ((means - means.mean()) ** 2).sum(), ((distance - means) ** 2).sum()
    is_real = fdtrc(df, left, between / df / (within / left)) < _SIGNIFICANCE

    ratio, weights = sd.max() / sd.min(), model.main.response.weights
    variances = model.main.dispersion / weights.mean() * sd**2
    bias = np.exp(np.ptp(variances) / 2) if spec.distribution.is_logged else 1.0
    if not (is_real and (ratio > _MAX_RATIO or bias > _MAX_BIAS)):
        return Check(_CHECK, True, "The spread of the residuals is much the same in every year.")
    finding = (
        f"The standard deviation of the residuals is {ratio:.1f} times as large in {sd.idxmax()} "
        f"as in {sd.idxmin()}. "
    )
    if spec.distribution.is_logged:
        finding += (
            "A lognormal index follows the median catch rate, so it understates the mean of "
            f"{sd.idxmax()} by about {1 - 1 / bias:.0%} against {sd.idxmin()}. "
        )
    else:
        finding += "The index still estimates the mean, but its confidence intervals are wrong. "
    return Check(_CHECK, False, finding + _remedy(model))


def _remedy(model: Model) -> str:
    spec = model.spec
    if spec.dispersion and any(involves(term, ["year"]) for term in spec.dispersion.terms):
        return "Try another dispersion_formula, or another family."
    if spec.dispersion:
        return "Add year to dispersion_formula."
    in_the_way = {
        "[space]": spec.fields,
        "correlation": spec.correlation != "none",
        "the added constant": model.data.constant,
        "gamma": spec.smoothing.gamma != 1,
        f'"{GCV}"': spec.smoothing.gcv,
    }
    remedy = 'Set dispersion_formula = "year" under [model]'
    if keys := listing(key for key, is_set in in_the_way.items() if is_set):
        remedy += f", which needs a model without {keys}"
        remedy += ". Or choose a Gamma or Tweedie family" * spec.distribution.is_logged
    return f"{remedy}."
