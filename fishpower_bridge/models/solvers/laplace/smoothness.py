"""mgcv's other ways to choose smoothing parameters: GCV or UBRE, and REML with `gamma`.

Each returns the usual mode at the parameters that it chose, so all that follows the search is the
same as under REML. They suit terms whose parameters are all log precisions.
"""

from dataclasses import dataclass

import numpy as np

from ....arrays import Array
from ....errors import ModelError
from .laplace import TIGHT, Laplace, Mode, NoMode
from .likelihood import Likelihood
from .search import minimise
from .uncertainty import Posterior

_STEP = 1e-4
# The score often has several minima, so a search that has no similar fit to start from starts from
# these distances from the usual log precisions.
_STARTS = (0.0, -4.0)
# Slopes of the objective along a log precision.
_TOLERANCE, _ACCEPTABLE = 1e-6, 1e-2
_ROUNDS_WITH_KNOWN = 3


def require_smoothing_parameters(laplace: Laplace) -> None:
    family = laplace.likelihood.given
    others = [term.label for term in laplace.problem.terms if not term.has_log_precisions]
    others += [f"the {family.name} family"] * (not family.is_glm)
    if others:
        raise ModelError(
            f'gamma and method = "GCV.Cp" are settings of mgcv, which cannot fit {others[0]}. Use '
            'method = "reml" without gamma, which chooses the smoothness differently.'
        )


@dataclass(frozen=True)
class _Tempered(Likelihood):
    """The likelihood to the power of 1 / gamma."""

    gamma: float

    def precisions(self, nuisance: Array) -> Array:
        return super().precisions(nuisance) / self.gamma

    def constant(self, nuisance: Array) -> tuple[float, Array]:
        whole = Likelihood(self.given, self.response, self.estimate_shape)
        value, slopes = whole.constant(nuisance)
        return value / self.gamma, slopes / self.gamma


def by_tempered_reml(mode: Mode, lower: Array, upper: Array, gamma: float) -> tuple[Mode, float]:
    """REML as if there were gamma times fewer records. The penalties keep their relative size."""
    laplace, whole = mode.laplace, mode.laplace.likelihood
    likelihood = _Tempered(whole.given, whole.response, whole.estimate_shape, gamma)
    tempered = Laplace(laplace.problem, likelihood, whole.response.offset, len(mode.nuisance), True)
    shift = np.log(gamma) * (np.arange(len(mode.x)) < laplace.family_span.start)
    start = tempered.mode(mode.x - shift, mode.coefficients, None, 1e-6)
    best, distance = minimise(start, lower - shift, upper - shift)
    x = np.clip(best.x + shift, lower, upper)
    return laplace.mode(x, best.coefficients, None, TIGHT), distance


def by_prediction_error(
    mode: Mode, lower: Array, upper: Array, gamma: float, is_warm: bool, has_known: bool
) -> Mode:
    """Minimise GCV, or UBRE where the dispersion is known. The dispersion is then Fletcher's."""
    laplace = mode.laplace
    free = (lower < upper) & (np.arange(len(lower)) < laplace.family_span.start)
    starts = (0.0,) if is_warm else _STARTS
    # The score depends on precisions times the dispersion, so known ones move as that converges.
    for _ in range(_ROUNDS_WITH_KNOWN if has_known else 1):
        found = [_descend(mode, start, free, lower, upper, gamma) for start in starts]
        value, mode = min(found, key=lambda pair: pair[0])
        if not np.isfinite(value):
            raise NoMode
        change = np.log(Posterior(mode, (lower, upper), fletcher=True).inflation)
        x, starts = mode.x - change * free, (0.0,)
        x[laplace.family_span] += change
        mode = laplace.mode(np.clip(x, lower, upper), mode.coefficients, None, TIGHT)
    return mode


def prediction_error(mode: Mode, edf: float, gamma: float) -> float:
    """mgcv's `gcv.ubre` (Wood 2017, section 6.2)."""
    n, deviance = len(mode.eta), _deviance(mode, mode.eta)
    if mode.laplace.likelihood.dispersed:
        return float(n * deviance * np.exp(mode.nuisance[0]) / (n - gamma * edf) ** 2)
    return (deviance + 2 * gamma * edf) / n - 1


def _descend(
    mode: Mode, shift: float, free: Array, lower: Array, upper: Array, gamma: float
) -> tuple[float, Mode]:
    """The nearest minimum, with an infinite value if none is found."""
    from scipy.optimize import minimize

    def objective(values: Array) -> tuple[float, Array]:
        nonlocal mode
        x = mode.x.copy()
        x[free] = values
        mode = mode.laplace.mode(x, mode.coefficients, None, TIGHT)
        value, gradient = _objective(mode, gamma)
        return value, gradient[free[: len(gradient)]]

    if not free.any():
        return 0.0, mode
    low, high = lower[free], upper[free]
    options = {"ftol": 1e-15, "gtol": _TOLERANCE, "maxcor": 30, "maxfun": 500}
    try:
        start, bounds = np.clip(mode.x[free] + shift, low, high), np.transpose([low, high])
        found = minimize(objective, start, (), "L-BFGS-B", True, bounds=bounds, options=options)
        value, gradient = objective(found.x)
    except (NoMode, np.linalg.LinAlgError):
        return np.inf, mode
    left = np.abs(np.clip(found.x - gradient, low, high) - found.x).max()
    return value if left < _ACCEPTABLE else np.inf, mode


def _objective(mode: Mode, gamma: float) -> tuple[float, Array]:
    """A rising function of the score in the units of a log-likelihood, and its gradient."""
    problem, likelihood = mode.problem, mode.laplace.likelihood
    b = mode.coefficients + mode.remainder
    eta = mode.eta + problem.columns.times(mode.remainder)
    n, deviance = len(eta), _deviance(mode, eta)
    edf, edf_by_prior, edf_by_eta = _degrees_of_freedom(mode, eta)
    value, by_deviance, by_edf = deviance / 2 + gamma * edf, 0.5, gamma
    if likelihood.dispersed:
        # Past its pole the score would fall again, so it goes on rising along a tangent.
        left = max(n - gamma * edf, 1.0)
        value = n * (np.log(deviance / n) / 2 - np.log(left / n) + left - (n - gamma * edf))
        by_deviance, by_edf = n / (2 * deviance), gamma * n / left
    by_eta = by_edf * edf_by_eta - 2 * by_deviance * likelihood.local(eta, mode.nuisance).score
    # One solve gives the effect of the coefficients' movement for every parameter.
    adjoint = mode.factor.solve(problem.columns.totals(by_eta))
    by_prior = by_edf * edf_by_prior - adjoint[problem.rows] * b[problem.others]
    pairs = zip(mode.precisions, problem.entries, strict=True)
    return value, np.concatenate([q.derivatives @ by_prior[entries] for q, entries in pairs])


def _deviance(mode: Mode, eta: Array) -> float:
    """The deviance over the dispersion."""
    likelihood = mode.laplace.likelihood
    family = likelihood.family(mode.nuisance)
    deviances = family.deviance(likelihood.response.y, family.mean(eta))
    return float(likelihood.precisions(mode.nuisance) @ deviances)


def _degrees_of_freedom(mode: Mode, eta: Array) -> tuple[float, Array, Array]:
    """The effective degrees of freedom, and their slopes along Q's entries and each predictor.

    They are the number of coefficients less tr(H^-1 Q), which is the slope of log|X'WX + tQ| at
    t = 1. So a difference along t of that determinant's gradient gives theirs, from the sparse
    part of the inverse alone.
    """
    problem, likelihood = mode.problem, mode.laplace.likelihood
    below, weights, above = (
        likelihood.expected_curvature(eta + step, mode.nuisance) for step in (-_STEP, 0, _STEP)
    )
    edf, by_prior, by_weight = float(problem.size), np.zeros(len(mode.prior)), np.zeros(len(eta))
    for step in (-_STEP, _STEP):
        inverse = problem.hessian.factorise(weights, (1 + step) * mode.prior).inverse()
        edf -= inverse.at_prior @ mode.prior / 2
        by_prior -= (1 + step) * inverse.at_prior / (2 * step)
        by_weight -= inverse.variances / (2 * step)
    return edf, by_prior, by_weight * (above - below) / (2 * _STEP)
