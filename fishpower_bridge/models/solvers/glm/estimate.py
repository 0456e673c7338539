"""Fitting one generalised linear model: complete separation, the engine and any shape parameter."""

import numpy as np

from ....arrays import Array
from ....errors import ModelError, count
from ...design.matrix import Design
from ...families.base import Family, Response, Shaped
from ...fit import Fit
from ...separation import Boundary, find_boundary, no_boundary
from . import dense, newton
from .points import Point

ENGINES = ("auto", "statsmodels", "sparse")
# Records x columns up to which statsmodels answers in a fraction of a second.
_SMALL_DESIGN = 500_000


def fit_glm(design: Design, response: Response, family: Family, engine: str = "sparse") -> Fit:
    if family.limits:
        # Only fitting shows every kind of separation, and statsmodels must not meet any.
        fit = _fit_with_boundary(design, response, family)
        inner, finite, boundary = fit.design, fit.response, fit.boundary
    else:
        fit, inner, finite, boundary = None, design, response, no_boundary(design.n)
    rank = design.aliasing.rank
    small = inner.n * inner.width <= _SMALL_DESIGN
    if inner.n and (engine == "statsmodels" or (engine == "auto" and small)):
        try:
            beta = dense.solve(inner, finite, family)
            return Fit(family, inner, finite, boundary, beta, rank, "statsmodels")
        except newton.NotConverged:
            if engine == "statsmodels":
                raise
    return fit or Fit(
        family, design, response, boundary, newton.solve(design, response, family), rank, "sparse"
    )


def require_residual_df(fit: Fit) -> None:
    if fit.residual_df < 1 and not fit.family.fixed_dispersion:
        raise ModelError(
            f"The model has {count(fit.design.aliasing.rank, 'coefficient')} for "
            f"{count(fit.design.n, 'record')}, which leaves no residual degrees of freedom. Use "
            "fewer terms or more records."
        )


def _fit_with_boundary(design: Design, response: Response, family: Family) -> Fit:
    boundary = find_boundary(design, response.y, family)
    while True:
        inner, finite = design.take(boundary.finite), response.take(boundary.finite)
        try:
            beta = newton.solve(inner, finite, family) if inner.n else np.zeros(inner.width)
        except newton.CompleteSeparation as separation:
            joint = boundary.joint.copy()
            joint[np.flatnonzero(boundary.finite)[separation.rows]] = True
            boundary = Boundary(boundary.limits, boundary.finite & ~joint, joint)
        else:
            return Fit(family, inner, finite, boundary, beta, design.aliasing.rank, "sparse")


def estimate_shape(design: Design, response: Response, family: Shaped) -> Family:
    """The family at the shape that maximises the profile likelihood."""
    # Complete separation does not depend on the shape, so it is found once.
    first = fit_glm(design, response, family)
    require_residual_df(first)

    def means(trial: Family) -> Array:
        beta = newton.solve(first.design, first.response, trial, start=starts.pop())
        starts.append(beta)
        return Point(first.design, first.response, trial, beta).mu

    starts = [first.beta]
    if (best := family.profiled(first.response, means)) is None:
        raise newton.NotConverged(family, 'Try family = "quasipoisson" or "tweedie".')
    return best
