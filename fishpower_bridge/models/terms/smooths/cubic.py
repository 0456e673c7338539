"""Cubic regression splines, whose coefficients are their values at the knots."""

from typing import Any

import numpy as np

from ....arrays import Array
from .margin import Margin


def natural(x: Array, k: int) -> Margin:
    """A natural cubic spline, mgcv's "cr". It is a straight line beyond the data."""
    knots = _knots(x, k)
    spline = _spline(knots, np.eye(k), "natural")

    def evaluate(points: Array) -> Array:
        inside = np.clip(points[:, 0], knots[0], knots[-1])
        values, beyond = spline(inside), np.flatnonzero(points[:, 0] != inside)
        values[beyond] += (points[beyond] - inside[beyond, None]) * spline(inside[beyond], 1)
        return values

    return Margin(evaluate, _wiggliness(spline, knots), 2)


def shrinkage(x: Array, k: int) -> Margin:
    """A natural cubic spline whose straight lines are penalised too, mgcv's "cs".

    Two lines get a tenth and a hundredth of the least penalty. Rounding error decides which two in
    mgcv. Most often the second is the line that is zero at the first knot, as it is here.
    """
    knots = _knots(x, k)
    lines = np.linalg.qr(np.column_stack([knots - knots[0], np.ones(k)]))[0]
    return natural(x, k).shrunk(lines, np.array([0.01, 0.1]))


def cyclic(x: Array, k: int, period: float | None) -> Margin:
    """A cyclic cubic spline, mgcv's "cc". Without a period, it joins the extreme values."""
    if period is not None:
        start = cycle_start(x, period)
        x = np.append(start + (x - start) % period, [start, start + period])
    knots = _knots(x, k)
    spline = _spline(knots, np.eye(k - 1)[np.arange(k) % (k - 1)], "periodic")
    return Margin(lambda points: spline(points[:, 0]), _wiggliness(spline, knots), 1)


def cycle_start(x: Array, period: float) -> float:
    """Where a cycle starts. Months that are numbered from 1 run from 0.5 to 12.5."""
    if x.min() >= 1 and x.max() <= period and not np.any(x % 1):
        return 0.5
    return 0.0 if x.min() >= 0 or np.ptp(x) > period else float(x.min())


def _knots(x: Array, k: int) -> Array:
    return np.quantile(np.unique(x), np.linspace(0, 1, k))


def _spline(knots: Array, values: Array, ends: str) -> Any:
    from scipy.interpolate import CubicSpline

    return CubicSpline(knots, values, bc_type=ends)


def _wiggliness(spline: Any, knots: Array) -> Array:
    """The integral of the squared second derivative, which two Gauss points give exactly."""
    half = np.diff(knots) / 2
    points = np.concatenate([knots[:-1] + half * (1 + sign / np.sqrt(3)) for sign in (-1, 1)])
    root = spline(points, 2) * np.sqrt(np.tile(half, 2))[:, None]
    return root.T @ root
