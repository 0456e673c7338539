"""Minimising the criterion within bounds.

Steps follow the average information, corrected by the last few gradients. A parameter on its way
to a bound, such as the log precision of a variance of zero, takes ever longer strides.
"""

from collections import deque
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from ....arrays import Array
from ....progress import report
from .laplace import TIGHT, Mode, NoMode

_MAX_ITERATIONS = 150
# Squared distances from the optimum, in standard errors.
_TOLERANCE, _ACCEPTABLE, _NEAR = 1e-9, 1e-5, 4.0
_STRIDE = 2.5
_MEMORY = 8
# Steps allowed very near the optimum, where rounding in the criterion can stall them all.
_PATIENCE = 12
# A search that takes more steps than this is zigzagging, because the information understates the
# curvature, as it does along the anisotropy of a weak field. It then trusts every secant.
_SLOW = 25


def minimise(mode: Mode, lower: Array, upper: Array, lazy: bool = False) -> tuple[Mode, float]:
    """The optimum, and the squared length of the step that remains. Raises NoMode if it fails.

    If `lazy`, that length may be extrapolated from the last steps. This saves the factor and the
    inverse at the optimum, which a refit that gives only an index has no other use for.
    """
    n, secants = mode.laplace.n_parameters, deque[tuple[Array, Array]](maxlen=_MEMORY)
    strides, least, close_steps = np.full(n, _STRIDE), np.inf, 0
    last = 0.0  # the distance before the latest step
    for iteration in range(_MAX_ITERATIONS):
        report(f"Estimating the variances, iteration {iteration + 1}")
        x, gradient = mode.x, mode.gradient
        free = ~(((x <= lower) & (gradient >= 0)) | ((x >= upper) & (gradient <= 0)))
        step = _step(mode, free, secants, strides, iteration > _SLOW)
        # A parameter that the others would drag out of bounds must not be counted on to move.
        while (stuck := ((x <= lower) & (step < 0)) | ((x >= upper) & (step > 0))).any():
            free &= ~stuck
            step = _step(mode, free, secants, strides, iteration > _SLOW)
        distance = float(-gradient @ step)
        close_steps += (is_close := distance < _ACCEPTABLE / 100)
        if distance < _TOLERANCE or (is_close and (least < distance or close_steps > _PATIENCE)):
            return mode, distance
        is_inside = np.all(~free | ((lower < x + step) & (x + step < upper)))
        if lazy and is_inside and distance < _ACCEPTABLE and distance**2 < _TOLERANCE * last:
            with suppress(NoMode):
                return mode.moved(x + step, lazy=True), distance**2 / last
        least, last = min(least, distance * 4), distance
        if (better := _along(mode, step, lower, upper, distance)) is None:
            if distance < _ACCEPTABLE:
                return mode, distance
            if not secants:
                break
            secants.clear()
            continue
        taken = better.x - x
        strides = np.maximum(_STRIDE, 2 * np.abs(taken[:n]) * (taken * better.gradient < 0)[:n])
        if distance < _NEAR:
            secants.append((taken, better.gradient - gradient))
        mode.lighten()  # the caller still holds the first
        mode = better
    # On a flat and curved ridge, the steps run out long after they have stopped gaining anything.
    if distance < _ACCEPTABLE:
        return mode, distance
    raise NoMode


def _step(
    mode: Mode, free: Array, secants: Iterable[tuple[Array, Array]], strides: Array, is_slow: bool
) -> Array:
    n, gradient, curvature = len(strides), mode.gradient, mode.information.copy()
    # Where the criterion is more like an exponential than a parabola, secants only hold it back.
    curved = free.copy()
    curved[:n] &= is_slow | (np.abs(gradient[:n]) < np.diag(curvature)[:n])
    curvature[:n, :n] = _positive(curvature[:n, :n], np.abs(gradient[:n]) / strides, free[:n])
    for taken, change in secants:
        if np.abs(gradient * taken)[~curved].sum() > np.abs(change * taken)[curved].sum():
            continue
        taken, change = taken * curved, change * curved
        expected = curvature @ taken
        if taken @ change > 0.01 * (taken @ expected) > 0:
            curvature += np.outer(change, change) / (taken @ change)
            curvature -= np.outer(expected, expected) / (taken @ expected)
    step, scale = np.zeros(len(free)), np.sqrt(np.diag(curvature)[free])
    scaled = curvature[np.ix_(free, free)] / np.outer(scale, scale)
    step[free] = -np.linalg.solve(scaled, gradient[free] / scale) / scale
    return step / max(1, np.abs(step[:n] / strides).max(initial=0) / 1.5)


def _positive(matrix: Array, damping: Array, free: Array) -> Array:
    """Positive definite, with enough on the diagonal to keep each step within its stride."""
    matrix = np.where(np.outer(free, free), matrix, 0)
    np.fill_diagonal(matrix, np.maximum(np.abs(np.diag(matrix)) + damping, 1e-12))
    scale = np.outer(*[np.sqrt(np.diag(matrix))] * 2)
    values, vectors = np.linalg.eigh(matrix / scale)
    return (vectors * np.maximum(np.abs(values), 1e-7)) @ vectors.T * scale


def _along(mode: Mode, step: Array, lower: Array, upper: Array, distance: float) -> Mode | None:
    tolerance = float(np.clip(1e-7 * distance, TIGHT, 1e-4))
    rounding = 1e-13 * (abs(mode.value) + abs(mode.kernel) + len(mode.eta))
    for _ in range(12):
        x = np.clip(mode.x + step, lower, upper)
        try:
            trial = mode.moved(x, tolerance)
            if trial.value <= mode.value + 1e-4 * min(mode.gradient @ (x - mode.x), 0) + rounding:
                return trial
        except NoMode:
            pass
        # On a ridge, clipping spoils the step. Stopping at the bound lets the next one go along it.
        room = np.where(step > 0, upper - mode.x, mode.x - lower)
        reach = room[step != 0] / np.abs(step[step != 0])
        step = step * min(1 / 3, (1 + 1e-9) * reach[reach > 0].min(initial=1))
    return None
