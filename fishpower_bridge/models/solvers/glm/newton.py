"""The sparse engine for generalised linear models: Newton's method on a `Design`.

Every likelihood here is concave, so step halving makes the method safe. A factorisation is kept
for as long as it keeps shrinking the steps; for a Gamma model the first one usually lasts.
"""

from contextlib import suppress

import numpy as np

from ....arrays import Array, crossed
from ....errors import ModelError
from ...design.linalg import Cholesky
from ...design.matrix import Design
from ...families import Family, Response, Support
from ...families.gamma import Gamma
from ...families.links import LOG
from .points import Point, point_at

_MAX_ITERATIONS = 200
# The squared length of the last step, in standard errors.
_TOLERANCE = 1e-15
# Steps this short that have stopped shrinking are rounding error.
_ROUNDING = 1e-11
# Steps this short cannot overshoot, and need no line search.
_SAFE = 1e-2
_SLOW = 0.05
_CAUTIOUS = 2.0


class NotConverged(ModelError):
    def __init__(self, family: Family, advice: str = "") -> None:
        usual = "Look for extreme catch rates or covariate values, or use fewer terms."
        if family.support is Support.BINARY:
            usual = (
                "Its terms may almost completely separate zero from positive catches. Give it a "
                "simpler presence_formula."
            )
        elif family.rate_link is not LOG and family.link is not family.links[0]:
            usual = f"The {family.link.name} link may need a mean below zero. Try the log link."
        super().__init__(
            f"The {family.name} model did not converge, so it gives no result. {advice or usual}"
        )


class CompleteSeparation(Exception):
    """Some fitted values tend to 0 or 1 without converging; `rows` marks them."""

    def __init__(self, rows: Array) -> None:
        self.rows = rows


def starting_point(design: Design, response: Response, family: Family) -> tuple[Point, Cholesky]:
    """Weighted least squares on the link scale, and the factorisation that it took."""
    beta, factor = _least_squares(design, response, family)
    point = point_at(design, response, family, beta)
    if family.link is not LOG and family.support is Support.POSITIVE and not family.is_logged:
        # Least squares could give a mean below zero, and the average of the responses cannot.
        point = point_at(design, response, family, np.eye(design.width)[0] * family.unit(response))
    elif isinstance(family, Gamma):
        # The mean of the logs is below the log of the mean, by the same amount everywhere.
        point = point.raised(np.log1p(point.gradient[0] / response.weights.sum()))
    return point, factor


def _least_squares(design: Design, response: Response, family: Family) -> tuple[Array, Cholesky]:
    mu = family.start(response)
    weights = response.weights * family.information(mu)
    factor = design.factorise(weights)
    target = family.link(mu) if response.offset is None else family.link(mu) - response.offset
    return factor.solve(design.totals(weights * target)), factor


def solve(design: Design, response: Response, family: Family, start: Array | None = None) -> Array:
    """The coefficients that minimise the deviance, zero where aliased."""
    # With limits, every step takes new cross-products, so it pays to pool the records first.
    if not family.limits or response.offset is not None or (rows := design.equal_rows()) is None:
        return _solve(design, response, family, start, design.n)
    # Zeros stay apart from the rest, so that separation still shows.
    groups = crossed(rows, (response.y > 0).astype(np.int8))
    try:
        pooled = design.one_of_each(groups), _means(response, groups)
        return _solve(*pooled, family, start, design.n)
    except CompleteSeparation as separation:
        raise CompleteSeparation(separation.rows[groups]) from None


def _means(response: Response, groups: Array) -> Response:
    """A GLM's score is linear in the response, so a group acts as one record at its mean."""
    weights = np.bincount(groups, response.weights)
    return Response(np.bincount(groups, response.weights * response.y) / weights, weights)


def _solve(
    design: Design, response: Response, family: Family, start: Array | None, n: int
) -> Array:
    # A trial step may overflow; the line search then rejects it.
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        # An extreme catch can send a full step to where the likelihood has almost no curvature.
        for reach in (None, _CAUTIOUS):
            with suppress(np.linalg.LinAlgError, NotConverged):
                if start is None:
                    return _iterate(*starting_point(design, response, family), reach, n)
                return _iterate(point_at(design, response, family, start), None, reach, n)
    raise NotConverged(family)


def _iterate(point: Point, factor: Cholesky | None, reach: float | None, n: int) -> Array:
    """`factor` will do for the first steps. `reach` limits each one, on the scale of the link.

    `n` counts the records before any were pooled.
    """
    design, response, family = point.design, point.response, point.family
    information = response.weights @ family.information(family.start(response)) / n
    information *= family.unit(response) ** 2
    deviance, previous = point.deviance(), np.inf
    for _ in range(_MAX_ITERATIONS):
        gradient = point.gradient
        step = factor.solve(gradient) if factor and not family.limits else None
        if step is None or gradient @ step > _SLOW * previous:
            factor = point.curvature()
            step = factor.solve(gradient)
        decrement = float(gradient @ step)
        if family.limits and _SLOW * previous < decrement < 1e-8 * information:
            _check_separation(response.y, family, design.times(step))
        # The floor lets a perfect fit, whose dispersion is zero, converge too.
        length = decrement / max(deviance / n, 1e-6 * information)
        if length <= _TOLERANCE or (length < _ROUNDING and decrement >= previous):
            return point.beta + step
        if reach:
            step /= max(1, np.abs(design.times(step)).max() / reach / family.unit(response))
        if length < _SAFE and not family.limits:
            point = point.moved(step)
        else:
            # Near the optimum the gain is smaller than the rounding error of the deviance.
            slack = 1e-10 * (abs(deviance) + information * n)
            point, deviance = _line_search(point, step, deviance + slack)
        previous = decrement
    raise NotConverged(family)


def _line_search(point: Point, step: Array, most: float) -> tuple[Point, float]:
    for halvings in range(60):
        trial = point.moved(step / 2**halvings)
        if (deviance := trial.deviance()) <= most:
            return trial, deviance
    raise NotConverged(point.family)


def _check_separation(y: Array, family: Family, movement: Array) -> None:
    """Steps that keep moving some records far, and gain nothing, indicate complete separation."""
    rows = np.zeros(len(y), dtype=bool)
    if np.abs(movement).max() > 0.5:
        for value, sign in family.limits.items():
            rows |= (y == value) & (sign * movement > 0.01)
    if rows.any():
        raise CompleteSeparation(rows)
