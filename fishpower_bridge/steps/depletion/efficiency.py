"""Fishing efficiency as Beta(n, p), from the ratios of successive CPUEs.

If a tow takes a share F1 of the fish and the next takes F2 of the rest, their ratio is
F2 (1 - F1) / F1. The search runs over the mean n / (n + p) and log n, which the ratios' level and
spread determine almost separately; n and p themselves lie along a long flat ridge.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize
from scipy.special import betaln, logit, ndtr

from ...arrays import Array
from ...models.series import t95

MEAN_RANGE = (0.001, 0.95)
LOG_N_RANGE = (np.log(0.2), np.log(2000))
_STEP = 0.08
_NODES = _STEP * np.arange(-68, 69)
_KNOTS = 40
_SURFACE = (41, 25)
_BINS = 20


def log_ratio_density(r: Array, n: float, p: float) -> Array:
    """Integrated over a tow's efficiency t, by the trapezoid rule in a stretched logit of t."""
    r = np.asarray(r, dtype=float)[:, None]
    b = (2 * n + p) * r + p - n
    root = np.sqrt(b * b + 8 * n * n * r)
    mode = np.where(b > 0, 4 * n * r / (root + np.abs(b)), (root - b) / (2 * n))
    width = min(1.0, float(np.sqrt(1 / n + 1 / p)))
    u = logit(np.minimum(mode, 1 - 1e-12)) + width * np.sinh(_NODES)
    log_t = np.minimum(u, 0) - np.log1p(np.exp(-np.abs(u)))
    integrand = 2 * n * log_t + p * (log_t - u) - (n + p) * np.log(np.exp(log_t) + r)
    top = integrand.max(axis=1)
    integral = top + np.log(np.exp(integrand - top[:, None]) @ np.cosh(_NODES) * width * _STEP)
    return (p - 1) * np.log(r[:, 0]) - 2 * betaln(n, p) + integral


def _shapes(mean: float, log_n: float) -> tuple[float, float]:
    return float(np.exp(log_n)), float(np.exp(log_n) * (1 - mean) / mean)


@dataclass(frozen=True)
class Efficiency:
    n: float
    p: float
    replicates: Array  # the mean efficiency in each bootstrap sample
    series: int
    surface: pd.DataFrame

    @property
    def mean(self) -> float:
        return self.n / (self.n + self.p)

    @property
    def sd(self) -> float:
        return float(np.sqrt(self.mean * (1 - self.mean) / (self.n + self.p + 1)))


def percentile_limits(replicates: Array, series: int) -> Array:
    """Widened as a t interval would be, since the bootstrap is too narrow with few series."""
    tail = ndtr(-t95(series - 1) * np.sqrt(series / (series - 1)))
    return np.quantile(replicates, [tail, 1 - tail])


def fit_efficiency(ratios: Array, series: Array, bootstrap: int, seed: int) -> Efficiency:
    """Maximum likelihood, with a bootstrap over whole series: neighbouring ratios share a tow."""
    log_ratios = np.log(ratios)
    # The log density is smooth in log r. Interpolating it turns each series into one row of
    # weights on a few knots, and each bootstrap likelihood into a matrix product.
    knots = np.linspace(log_ratios.min() - 0.01, log_ratios.max() + 0.01, _KNOTS)
    weights = (
        pd.DataFrame(CubicSpline(knots, np.eye(_KNOTS))(log_ratios))
        .groupby(series)
        .sum()
        .to_numpy()
    )
    total = weights.sum(axis=0)

    def at_knots(mean: float, log_n: float) -> Array:
        return log_ratio_density(np.exp(knots), *_shapes(mean, log_n))

    mean, log_n = _minimise(lambda x: -total @ at_knots(*x) / len(ratios), _start(log_ratios))
    spread = 6 / np.sqrt(len(ratios))
    reach = spread * max(log_ratios.std(), 0.01) * (1 - mean)
    means = _around(mean, reach, MEAN_RANGE, _SURFACE[0])
    log_ns = _around(log_n, 2 * spread, LOG_N_RANGE, _SURFACE[1])
    grid = np.array([[at_knots(m, k) for k in log_ns] for m in means])
    draws = np.random.default_rng(seed).multinomial(
        len(weights), np.full(len(weights), 1 / len(weights)), bootstrap
    )
    surfaces = np.einsum("bk,mnk->bmn", draws @ weights, grid, optimize=True)
    _, profiles = _peak(surfaces, log_ns)
    n, p = _shapes(mean, log_n)
    surface = pd.MultiIndex.from_product(
        [means, np.exp(log_ns)], names=["mean_efficiency", "beta_n"]
    ).to_frame(index=False)
    surface["beta_p"] = surface["beta_n"] * (1 / surface["mean_efficiency"] - 1)
    surface["loglik"] = (grid @ total).ravel()
    return Efficiency(n, p, _peak(profiles, means)[0], len(weights), surface)


def _around(centre: float, reach: float, allowed: tuple[float, float], points: int) -> Array:
    return np.linspace(max(centre - reach, allowed[0]), min(centre + reach, allowed[1]), points)


def _peak(values: Array, grid: Array) -> tuple[Array, Array]:
    """The place and height of the maximum along the last axis, by a parabola through its top."""
    top = np.clip(values.argmax(axis=-1), 1, len(grid) - 2)[..., None]
    left, middle, right = (np.take_along_axis(values, top + i, -1)[..., 0] for i in (-1, 0, 1))
    slope, bend = (right - left) / 2, np.minimum(left - 2 * middle + right, -1e-12)
    shift = np.clip(-slope / bend, -1, 1)
    place = grid[top[..., 0]] + shift * (grid[1] - grid[0])
    return place, middle + shift * (slope + bend * shift / 2)


def _start(log_ratios: Array) -> Array:
    """The mean log ratio is about log(1 - mean), and its variance about 2 / n."""
    mean = np.clip(-np.expm1(log_ratios.mean()), 0.02, 0.9)
    return np.array([mean, np.clip(np.log(2 / max(log_ratios.var(), 1e-3)), -1, 7)])


def _minimise(loss: Callable[[Array], float], start: Array) -> tuple[float, float]:
    options = {"xatol": 1e-6, "fatol": 1e-11}
    best = minimize(
        loss, start, method="Nelder-Mead", bounds=[MEAN_RANGE, LOG_N_RANGE], options=options
    )
    return float(best.x[0]), float(best.x[1])


def fit_histogram(ratios: Array, likeliest: Efficiency) -> tuple[float, float, pd.DataFrame]:
    """Least squares on the histogram, which is the paper's method: n, p and the histogram."""
    counts, edges = np.histogram(ratios, _BINS, (0, np.quantile(ratios, 0.95) * 1.05))
    observed = counts / len(ratios) / edges[1]
    nodes, node_weights = np.polynomial.legendre.leggauss(4)
    inside = (edges[:-1, None] + edges[1] * (nodes + 1) / 2).ravel()

    def expected(n: float, p: float) -> Array:
        return np.exp(log_ratio_density(inside, n, p)).reshape(_BINS, -1) @ node_weights / 2

    start = np.array(
        [np.clip(likeliest.mean, *MEAN_RANGE), np.clip(np.log(likeliest.n), *LOG_N_RANGE)]
    )
    n, p = _shapes(*_minimise(lambda x: np.sum((observed - expected(*_shapes(*x))) ** 2), start))
    table = {
        "ratio": (edges[:-1] + edges[1:]) / 2,
        "observed": observed,
        "likelihood": expected(likeliest.n, likeliest.p),
        "least_squares": expected(n, p),
    }
    return n, p, pd.DataFrame(table)
