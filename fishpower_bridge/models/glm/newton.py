"""The sparse engine for generalised linear models: Newton's method on a `Design`.

Every likelihood here is concave, so step halving makes the method safe. A factorisation is kept
for as long as it keeps shrinking the steps; for a Gamma model the first one usually lasts.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import ModelError
from ..design.linalg import Cholesky
from ..design.matrix import Design
from ..families.distributions import Bernoulli, Family, Gamma, Response

_MAX_ITERATIONS = 200
# The squared length of the last step, in standard errors.
_TOLERANCE = 1e-15
# Steps this short that have stopped shrinking are rounding error.
_ROUNDING = 1e-11
# Steps this short cannot overshoot, and need no line search.
_SAFE = 1e-2
_SLOW = 0.05


class NotConverged(ModelError):
    def __init__(self, family: Family, advice: str = "") -> None:
        usual = "Look for absurd catch rates or covariates, or use fewer terms."
        if isinstance(family, Bernoulli):
            usual = "Its terms may all but separate the zeros; give it a simpler presence_formula."
        super().__init__(
            f"The {family.name} model did not converge, so it gives no result. {advice or usual}"
        )


class Runaway(Exception):
    """Some fitted values tend to 0 or 1 without end; `rows` marks them."""

    def __init__(self, rows: Array) -> None:
        self.rows = rows


def linear_predictor(design: Design, response: Response, beta: Array) -> Array:
    eta = design.times(beta)
    return eta if response.offset is None else eta + response.offset


class Start(NamedTuple):
    beta: Array
    mu: Array
    factor: Cholesky | None = None  # one that will serve for the first steps


def starting_point(design: Design, response: Response, family: Family) -> Start:
    """Weighted least squares on the link scale."""
    mu = family.start(response)
    weights = response.weights * family.information(mu)
    target = family.link(mu) - (0 if response.offset is None else response.offset)
    factor = design.factorise(weights)
    beta = factor.solve(design.totals(weights * target))
    mu = family.mean(linear_predictor(design, response, beta))
    if isinstance(family, Gamma):
        # The mean of the logs is below the log of the mean, by the same amount everywhere.
        shortfall = weights @ (response.y / mu) / weights.sum()
        beta[0] += np.log(shortfall)
        mu *= shortfall
    return Start(beta, mu, factor)


def solve(design: Design, response: Response, family: Family, start: Start | None = None) -> Array:
    """The coefficients that minimise the deviance, zero where aliased."""
    try:
        # A trial step may overflow; the line search then rejects it.
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            return _iterate(
                design, response, family, start or starting_point(design, response, family)
            )
    except np.linalg.LinAlgError:
        raise NotConverged(family) from None


def _iterate(design: Design, response: Response, family: Family, start: Start) -> Array:
    y, weights = response.y, response.weights
    beta, mu, factor = start
    information = weights @ family.information(family.start(response)) / design.n

    def evaluate(beta: Array) -> tuple[Array, float]:
        mu = family.mean(linear_predictor(design, response, beta))
        return mu, float(weights @ family.deviance(y, mu))

    deviance, previous = float(weights @ family.deviance(y, mu)), np.inf
    for _ in range(_MAX_ITERATIONS):
        gradient = design.totals(weights * family.score(y, mu))
        step = factor.solve(gradient) if factor and not family.limits else None
        if step is None or gradient @ step > _SLOW * previous:
            factor = design.factorise(weights * family.curvature(y, mu))
            step = factor.solve(gradient)
        decrement = float(gradient @ step)
        if family.limits and _SLOW * previous < decrement < 1e-8 * information:
            _check_runaway(y, family, design.times(step))
        # The floor lets a perfect fit, whose dispersion is zero, converge too.
        length = decrement / max(deviance / design.n, 1e-6 * information)
        if length <= _TOLERANCE or (length < _ROUNDING and decrement > previous):
            return beta + step
        if length < _SAFE and not family.limits:
            beta, previous = beta + step, decrement
            mu = family.mean(linear_predictor(design, response, beta))
            continue
        # Near the optimum the gain is smaller than the rounding error of the deviance.
        slack = 1e-10 * (abs(deviance) + information * design.n)
        for _ in range(60):
            mu, trial = evaluate(beta + step)
            if trial <= deviance + slack:
                break
            step /= 2
        else:
            break
        beta, deviance, previous = beta + step, trial, decrement
    raise NotConverged(family)


def _check_runaway(y: Array, family: Family, movement: Array) -> None:
    """Steps that keep moving some records far, and gain nothing, are heading for the boundary."""
    rows = np.zeros(len(y), dtype=bool)
    if np.abs(movement).max() > 0.5:
        for value, sign in family.limits.items():
            rows |= (y == value) & (sign * movement > 0.01)
    if rows.any():
        raise Runaway(rows)
