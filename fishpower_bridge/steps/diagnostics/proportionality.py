"""Whether catch is proportional to effort, as dividing by it assumes."""

import numpy as np

from ...arrays import Array, crossed
from ...expressions.tree import column
from ...models.families import NUMBER, Support
from ...models.families.links import LOG
from ...models.formula.response import rate_of
from ...models.model import Model
from .verdicts import Check, the_formula, untested
from .working import Working

_CHECK = "catch and effort"
_MIN_Z, _MIN_DEPARTURE = 3.0, 0.1


def proportionality(model: Model, parts: dict[str, Working]) -> Check:
    formula = model.spec.formula
    rate = rate_of(formula)
    effort = (rate and rate.exposure) or column("effort")
    modelled = {name for v in formula.all_variables for name in (v.column, *v.sources)}
    if set(effort.columns) <= modelled:
        return untested(_CHECK, "the formula lets CPUE change with effort")
    x, main = np.log(model.data.exposure), list(model.parts)[-1]
    departure = variance = 0.0
    for name, working in parts.items():
        if name == NUMBER:  # the main component's residuals are those of the whole catch
            continue
        if not (slope := _slope(working, x[working.rows])):
            if name != main:
                continue
            return untested(_CHECK, "effort does not vary, or varies only with the model's terms")
        # More effort may give more catches rather than larger ones, and only the product counts.
        share = _room_for_catches(working) if name == "presence" else _elasticity(working)
        departure, variance = departure + share * slope[0], variance + share**2 * slope[1]
    se, power = variance**0.5, _modelled_power(parts[main])
    what = "The probability of a catch" if main == "presence" else "Catch"
    finding = (
        f"{what} is proportional to effort to the power {power + departure:z.2f} (SE {se:.2f})"
    )
    finding += f", against {power:.2g} in the model" * (power != 1)
    if abs(departure) <= max(_MIN_DEPARTURE, _MIN_Z * se):
        return Check(_CHECK, True, f"{finding}.")
    finding += (
        ", so a change in effort per record is mistaken for a change in abundance. "
        f"Add log({effort}) to {the_formula(model)}."
    )
    return Check(_CHECK, False, finding)


def _slope(working: Working, x: Array) -> tuple[float, float] | None:
    """One Newton step towards the coefficient of x, and its variance. None if x adds nothing."""
    x, weights = x - x.mean(), working.fit.working_weights
    left = working.fit.unexplained(x)
    information = float(weights * left @ x)
    if np.ptp(x) < 1e-6 or information <= 1e-6 * (weights @ x**2):
        return None
    residuals = _residuals(working)
    slope = float(weights * residuals @ x) / information
    # The larger of the model's variance and the sandwich, over vessel-years where there are any.
    pulls = weights * left * (residuals - slope * left)
    for name in ("vessel", "trip"):
        if name in working.codes:
            pulls = np.bincount(crossed(working.codes["year"], working.codes[name]), pulls)
            break
    return slope, max(1 / information, float(pulls @ pulls) / information**2)


def _residuals(working: Working) -> Array:
    """Under the Poisson link, neither predictor's own residuals tell of the whole catch."""
    fit = working.fit
    if NUMBER in working.model.parts:
        return fit.unexplained(fit.response.y / fit.mu - 1)
    return fit.residuals


def _modelled_power(main: Working) -> float:
    """A probability takes no offset, and a truncated count follows its offset only in part."""
    spec = main.model.spec
    if spec.support is Support.BINARY:
        return 0.0
    return _elasticity(main) if spec.is_hurdle else 1.0


def _elasticity(working: Working) -> float:
    """How far the log of the mean follows the linear predictor."""
    fit = working.fit
    if fit.family.rate_link is LOG:
        return 1.0
    weights, slopes = fit.response.weights, fit.family.link.slope(fit.etas[0])
    if working.model.spec.is_hurdle:  # by record, as for the probability that it is added to
        return float(np.average(slopes / fit.mu, weights=weights))
    return float(weights @ slopes / (weights @ fit.mu))


def _room_for_catches(presence: Working) -> float:
    """How far log probability follows its logit, over the records that caught something."""
    fit, data = presence.fit, presence.model.data
    weights = np.ones(len(data.amount)) if data.weights is None else data.weights
    room = fit.response.weights * fit.response.y @ (1 - fit.mu)
    return float(room / weights[data.amount > 0].sum())
