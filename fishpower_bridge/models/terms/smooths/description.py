"""A fitted smooth's shape, and whether its basis was large enough."""

from dataclasses import replace
from itertools import product
from math import prod

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from ....arrays import Array, sample_rows
from ...design.variables import numbers_of
from ...solvers.laplace.result import PenalisedFit
from .basis import SmoothBasis
from .term import SmoothTerm

_POINTS = {1: 100, 2: 30}
# A surface is shown no farther from a record than this share of its sides.
_NEAR = 0.1
_SAMPLE, _MAX_TRIAL_SIZE = 10_000, 500
# A basis is too small if this much of it is used, and a larger one finds a pattern that is both
# significant and of this standard deviation on the link scale.
_USED, _SIGNIFICANCE, _NOTICEABLE = 0.5, 1e-3, 0.05


def curve(fit: PenalisedFit, term: SmoothTerm) -> pd.DataFrame:
    """The smooth on a grid of its first two variables, with any others at their medians."""
    return pd.concat([_curve(fit, term, level) for level in term.levels], ignore_index=True)


def _curve(fit: PenalisedFit, term: SmoothTerm, level: int) -> pd.DataFrame:
    frame = fit.frame[term.by.at(fit.frame) == level] if term.by else fit.frame
    variables = term.smooth.variables
    x = np.column_stack([numbers_of(variable, frame) for variable in variables])
    shown = min(len(variables), 2)
    low, sides = x.min(axis=0)[:shown], np.ptp(x, axis=0)[:shown]
    steps = np.array(list(product(np.linspace(0, 1, _POINTS[shown]), repeat=shown)))
    if shown == 2:
        steps = steps[_is_near(steps, (x[:, :2] - low) / np.where(sides, sides, 1))]
    points = np.tile(np.median(x, axis=0), (len(steps), 1))
    points[:, :shown] = low + steps * sides
    grid = {
        v.column: np.exp(p) if v.logged else p for v, p in zip(variables, points.T, strict=True)
    }
    rows = term.basis.at(pd.DataFrame(grid)) / term.unit
    span = fit.span(term)
    places = np.arange(span.start + level - term.levels[0], span.stop, len(term.levels))
    covariance = fit.covariance_at(places, np.eye(len(places)))
    table = pd.DataFrame({"smooth": term.curve_label(level)}, index=range(len(rows)))
    for axis, variable in zip("xy", [*variables, None], strict=False):
        table[f"{axis}_name"] = variable.column if variable else ""
        table[axis] = grid[variable.column] if variable else np.nan
    se = np.sqrt(np.maximum(np.sum((rows @ covariance) * rows, axis=1), 0))
    return table.assign(estimate=rows @ fit.estimates(term)[places - span.start], se=se)


def _is_near(points: Array, records: Array) -> Array:
    from scipy.spatial import KDTree

    return KDTree(records[sample_rows(len(records), _SAMPLE)]).query(points)[0] <= _NEAR


def better_k(fit: PenalisedFit, term: SmoothTerm) -> tuple[int, ...] | None:
    """Suggest twice the k if a score test finds that the basis is too small, or else None."""
    if len(term.levels) > 1 or fit.edf(term) < _USED * term.size:
        return None
    finite = np.flatnonzero(fit.boundary.finite)
    rows = np.flatnonzero(term.multiplier(fit.frame)[finite])
    rows = rows[sample_rows(len(rows), _SAMPLE)]
    k = tuple(np.minimum(2 * np.array(term.basis.k), term.basis.most).tolist())
    if k == term.basis.k or prod(k) > min(_MAX_TRIAL_SIZE, len(rows) / 4):
        return None
    frame = fit.frame.iloc[finite[rows]]
    larger = SmoothBasis(replace(term.smooth, k=k), fit.frame, centred=False)
    information = fit.information / fit.dispersion
    root = np.sqrt(information[rows])
    residuals, scale = fit.scores[rows] / root, (root * term.multiplier(frame))[:, None]
    present = np.column_stack([np.ones(len(rows)), term.basis.at(frame)]) * scale
    (before, rank), (after, full_rank) = (
        _unexplained(columns, residuals)
        for columns in (present, np.hstack([present, larger.at(frame) * scale]))
    )
    df, noise = full_rank - rank, after / (len(rows) - full_rank)
    significant = df > 0 and chdtrc(df, (before - after) / noise) < _SIGNIFICANCE
    noticeable = before - after - df * noise > _NOTICEABLE**2 * (root @ root)
    return k if significant and noticeable else None


def _unexplained(columns: Array, y: Array) -> tuple[float, int]:
    columns = columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
    coefficients, _, rank, _ = np.linalg.lstsq(columns, y, rcond=1e-7)
    return float(np.sum((y - columns @ coefficients) ** 2)), int(rank)
