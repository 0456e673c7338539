"""Fitting one generalised linear model: the boundary, the engine and any shape parameter."""

from dataclasses import replace

import numpy as np
from scipy.special import digamma

from ....errors import ModelError, count
from ...design.matrix import Design
from ...families.distributions import Family, NegativeBinomial, Poisson, Response, Tweedie
from ...fit import Fit
from ...separation import Boundary, find_boundary, no_boundary
from . import dense, newton

ENGINES = ("auto", "statsmodels", "sparse")
# Records x columns up to which statsmodels answers in a fraction of a second.
_SMALL_DESIGN = 500_000
POWER_RANGE = (1.05, 1.95)
_THETA_RANGE = (1e-4, 1e6)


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
            f"{count(fit.design.n, 'record')}, which leaves nothing to estimate its error from. "
            "Use fewer terms or more records."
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


def _with_family(fit: Fit, family: Family) -> Fit:
    """The boundary is the same for every family that allows zeros, so it is kept."""
    beta = newton.solve(fit.design, fit.response, family, start=fit.beta)
    return replace(fit, family=family, beta=beta)


def estimate_tweedie(design: Design, response: Response) -> Tweedie:
    """The power that maximises the profile likelihood."""
    from scipy.optimize import minimize_scalar

    first = fit_glm(design, response, Tweedie(1.5))
    require_residual_df(first)
    best = minimize_scalar(
        lambda power: -_with_family(first, Tweedie(power)).loglik,
        bounds=POWER_RANGE,
        method="bounded",
        options={"xatol": 1e-4},
    )
    return Tweedie(round(float(best.x), 4))


def estimate_negative_binomial(design: Design, response: Response) -> NegativeBinomial | Poisson:
    """Alternate between the means and theta. Without overdispersion the limit is Poisson."""
    fit = fit_glm(design, response, NegativeBinomial(1.0))
    theta, change = 1.0, np.inf
    for _ in range(200):
        previous, theta = theta, _best_theta(fit)
        if np.isinf(theta) and np.isinf(previous):
            return Poisson()
        before, change = change, abs(np.log(theta) - np.log(previous))
        # A large theta has few digits, and a small change that has stopped shrinking is rounding.
        if change < 1e-9 or before <= change < 1e-3:
            return NegativeBinomial(theta)
        fit = _with_family(fit, Poisson() if np.isinf(theta) else NegativeBinomial(theta))
    raise newton.NotConverged(fit.family, 'Try family = "quasipoisson" or "tweedie".')


def _best_theta(fit: Fit) -> float:
    from scipy.optimize import brentq

    y, mu = fit.response.y, fit.mu

    def score(log_theta: float) -> float:
        theta = np.exp(log_theta)
        terms = digamma(y + theta) - digamma(theta) - np.log1p(mu / theta) + (mu - y) / (mu + theta)
        return float(fit.response.weights @ terms)

    low, high = np.log(_THETA_RANGE)
    # The sign of the score as theta grows without end, free of the digammas' rounding error.
    if fit.response.weights @ ((y - mu) ** 2 - y) <= 0 or score(high) >= 0:
        return np.inf
    return float(np.exp(low if score(low) <= 0 else brentq(score, low, high, xtol=1e-12)))
