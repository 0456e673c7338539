"""The statsmodels engine for generalised linear models."""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from ....arrays import Array
from ....collector import uncollected
from ....errors import ModelError
from ....limits import MAX_DENSE_CELLS
from ...design.matrix import Design
from ...families import Family, Response
from ...families.links import IDENTITY, LOG
from .newton import NotConverged, starting_point
from .points import Point

USE_SPARSE = "Use --engine sparse, which gives the same numbers."


def dense_matrix(design: Design) -> tuple[Array, Array]:
    """The columns that are not aliased, each scaled to a mean square of 1, and those scales."""
    if design.n * design.width > MAX_DENSE_CELLS:
        raise ModelError(
            f"statsmodels needs a dense matrix of {design.n:,} records by {design.width:,} "
            f"columns, and the limit is {MAX_DENSE_CELLS:,} cells. {USE_SPARSE}"
        )
    kept = design.aliasing.kept
    scale = np.sqrt(np.diag(design.gram())[kept] / design.n)
    return design.matrix()[:, kept].toarray() / scale, scale


def solve(design: Design, response: Response, family: Family) -> Array:
    """The coefficients that minimise the deviance, zero where aliased."""
    x, scale = dense_matrix(design)
    kept = design.aliasing.kept
    beta = starting_point(design, response, family)[0].beta
    # statsmodels clips means and variances at fixed values, so it gets a response near 1.
    is_power = family.link is LOG and family.variance_power is not None
    size = family.unit(response)
    unit, shift = response.y.mean() if is_power or size != 1 else 1.0, np.zeros(len(beta))
    shift[0] = np.log(unit) if is_power else 0
    with warnings.catch_warnings(record=True), np.errstate(all="ignore"):
        # Its warnings and its convergence flag are ignored; the score is checked below.
        warnings.simplefilter("ignore")
        try:
            start = (beta - shift)[kept] * scale / size
            beta[kept] = _fit(x, response, unit, family, start) / scale * size + shift[kept]
            if _is_optimum(Point(design, response, family, beta)):
                return beta
        except (ValueError, np.linalg.LinAlgError):
            pass
    raise NotConverged(family, USE_SPARSE)


def _fit(x: Array, response: Response, unit: float, family: Family, start: Array) -> Array:
    with uncollected():
        from statsmodels.genmod.generalized_linear_model import GLM
        from statsmodels.regression.linear_model import WLS

    weights = response.weights / response.weights.mean()
    if family.link is family.canonical is IDENTITY:
        return WLS(response.y / unit, x, weights=weights).fit(method="qr").params
    model = GLM(
        response.y / unit, x, _translate(family), offset=response.offset, var_weights=weights
    )
    # Away from the canonical link scoring converges slowly, and may diverge. Newton steps on the
    # model's own score and Hessian finish the job.
    beta = start
    with suppress(ValueError, np.linalg.LinAlgError):
        scored = model.fit(start, maxiter=8, tol_criterion="params", tol=1e-3, wls_method="qr")
        if scored.deviance < model.family.deviance(model.endog, model.predict(start), weights):
            beta = scored.params
    for _ in range(50):
        step = np.linalg.solve(-model.hessian(beta, scale=1), model.score(beta, scale=1))
        beta = beta + step / max(1, np.abs(x @ step).max())
        if np.abs(step).max() < 1e-11:
            break
    return beta


def _translate(family: Family) -> Any:
    from statsmodels.genmod import families

    name, options = family.for_statsmodels()
    return getattr(families, name)(getattr(families.links, family.link.statsmodels)(), **options)


def _is_optimum(point: Point) -> bool:
    step, unit = point.curvature().solve(point.gradient), point.family.unit(point.response)
    return bool(np.abs(point.design.times(step)).max() < 1e-8 * unit)
