"""Whether catch is proportional to effort, as dividing by it assumes."""

import numpy as np

from ...arrays import Array
from ...expressions.tree import column
from ...models.families import NUMBER
from ...models.formula.response import rate_of
from ...models.model import Model
from ..index.groupings import crossed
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
    if not model.spec.multiplies or NUMBER in model.parts:
        return untested(_CHECK, "the test needs a log link for the catch")
    x = np.log(model.data.exposure)
    departure = variance = 0.0
    for name, working in parts.items():
        if not (slope := _slope(working, x[working.rows])):
            if name == "presence":
                continue
            return untested(_CHECK, "effort does not vary, or varies only with the model's terms")
        # More effort may give more catches rather than larger ones, and only the product counts.
        share = _room_for_catches(working) if name == "presence" else 1.0
        departure, variance = departure + share * slope[0], variance + share**2 * slope[1]
    se = variance**0.5
    finding = f"Catch is proportional to effort to the power {1 + departure:z.2f} (SE {se:.2f})"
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
    slope = float(weights * working.fit.residuals @ x) / information
    # The larger of the model's variance and the sandwich, over vessel-years where there are any.
    pulls = weights * left * (working.fit.residuals - slope * left)
    for name in ("vessel", "trip"):
        if name in working.codes:
            pulls = np.bincount(crossed(working.codes["year"], working.codes[name]), pulls)
            break
    return slope, max(1 / information, float(pulls @ pulls) / information**2)


def _room_for_catches(presence: Working) -> float:
    """How far log probability follows its logit, over the records that caught something."""
    fit, data = presence.fit, presence.model.data
    weights = np.ones(len(data.amount)) if data.weights is None else data.weights
    room = fit.response.weights * fit.response.y @ (1 - fit.mu)
    return float(room / weights[data.amount > 0].sum())
