"""Maximising a mixed model's likelihood over its variance and correlation parameters."""

from itertools import compress, count

import numpy as np

from ....arrays import Array
from ....errors import ModelError
from ....progress import report
from .correlation import Arma, Whitener
from .likelihood import ProfileLikelihood, Solution

CORRELATIONS = {"none": 0, "ar1": 1, "arma11": 2}
_EDGE = 1 - 1e-6
_ARMA_STEP = 1e-6
_LEAST_CURVATURE = 0.01
_GRID = (-0.95, -0.8, -0.5, -0.2, 0.1, 0.4, 0.65, 0.8, 0.9, 0.97)
_GRID_RECORDS = 5_000


class Objective:
    """The deviance over free parameters, scaled so that one unit is about a standard error.

    An entry of the relative Cholesky factor is a sinh: linear through zero, where a variance on
    the boundary ends up, and logarithmic where it is large. phi and theta are each a tanh.
    """

    def __init__(self, likelihood: ProfileLikelihood, correlation: str | Arma) -> None:
        """`correlation` names a structure to estimate, or gives parameters to hold fixed."""
        self.likelihood, self.free = likelihood, likelihood.effects.free
        self.correlation = correlation
        self._known = correlation if isinstance(correlation, Arma) else None
        self.n_arma = CORRELATIONS[correlation] if isinstance(correlation, str) else 0
        self.n_factor = int(self.free.sum())
        self._knee = float(likelihood.sizes.mean() ** -0.5)
        self._factor_unit = (4 * len(likelihood.sizes)) ** -0.5
        self._arma_unit = float(likelihood.sizes.sum() ** -0.5)

    def unpack(self, x: Array) -> tuple[Array, Arma]:
        relative = np.zeros(self.free.shape)
        relative[self.free] = self._knee * np.sinh(x[: self.n_factor] * self._factor_unit)
        return relative, self._known or Arma(
            *(_EDGE * np.tanh(x[self.n_factor :] * self._arma_unit))
        )

    def pack(self, relative: Array, arma: Arma) -> Array:
        entries = np.arcsinh(relative[self.free] / self._knee) / self._factor_unit
        serial = np.arctanh(np.array([arma.phi, arma.theta]) / _EDGE) / self._arma_unit
        return np.concatenate([entries, serial[: self.n_arma]])

    def solve(self, x: Array) -> Solution:
        return self.likelihood.solve(*self.unpack(x))

    def __call__(self, x: Array) -> tuple[float, Array]:
        """The deviance and its gradient, which is analytic except for phi and theta."""
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                solution = self.solve(x)
                stretch = self._knee * np.cosh(x[: self.n_factor] * self._factor_unit)
                gradient = list(solution.gradient[self.free] * stretch * self._factor_unit)
                step = _ARMA_STEP / self._arma_unit
                for direction in np.eye(len(x))[self.n_factor :]:
                    moved = self.solve(x + step * direction)
                    gradient.append((moved.deviance - solution.deviance) / step)
        except (np.linalg.LinAlgError, FloatingPointError):
            return np.inf, np.full(len(x), np.nan)
        return solution.deviance, np.array(gradient)

    def hessian(self, x: Array, step: float = 0.05) -> Array:
        rows = [self(x + step * unit)[1] - self(x - step * unit)[1] for unit in np.eye(len(x))]
        return (np.array(rows) + np.array(rows).T) / (4 * step)


def minimise(objective: Objective, start: Array, curvature: Array | None = None) -> Array:
    """`curvature` is a guess at the Hessian, which saves the steps that would learn it."""
    from scipy.optimize import minimize  # slow to load, and no other engine needs it

    iterations = count(1)

    def tell(_: Array) -> None:
        report(f"Estimating the variances, iteration {next(iterations)}")

    x, inverse = start, None if curvature is None else _safe_inverse(curvature)
    for _ in range(4):
        options = {"gtol": 1e-3 if objective.n_arma else 1e-5, "hess_inv0": inverse}
        result = minimize(objective, x, jac=True, method="BFGS", options=options, callback=tell)
        x, inverse = result.x, None
        if np.abs(result.jac).max() < 0.02:
            return x
    raise ModelError(
        "The mixed model did not converge, so it gives no result. Use fewer random slopes, "
        "|| in place of |, or a simpler correlation."
    )


def _safe_inverse(curvature: Array) -> Array:
    """Positive definite, though the likelihood may be flat at a boundary."""
    values, vectors = np.linalg.eigh(curvature)
    inverse = vectors / np.maximum(values, _LEAST_CURVATURE) @ vectors.T
    return (inverse + inverse.T) / 2


def best_of(objective: Objective, starts: list[Array]) -> Array:
    return min((minimise(objective, x) for x in starts), key=lambda x: objective.solve(x).deviance)


def snap_to_zero(objective: Objective, x: Array) -> Array:
    """Make exactly zero each variance that the likelihood cannot distinguish from zero."""
    best = objective.solve(x).deviance
    rows, columns = np.nonzero(objective.free)
    for i in np.flatnonzero(rows == columns):
        trial = x.copy()
        trial[i] = 0
        if objective.solve(trial).deviance < best + 1e-5:
            x = trial
    return x


def starting_correlations(objective: Objective, residuals: Array) -> list[Arma]:
    """Every promising local minimum of the profile over phi; an ARMA model can have several."""
    from scipy.optimize import minimize_scalar

    likelihood = objective.likelihood
    series = residuals[likelihood.order][:_GRID_RECORDS, None]
    starts = likelihood.edges[likelihood.edges < len(series)]

    def deviance(theta: float, phi: float) -> float:
        whitener = Whitener(Arma(phi, theta), starts, len(series))
        return whitener.log_determinant + len(series) * np.log(np.sum(whitener.whiten(series) ** 2))

    def best_theta(phi: float) -> float:
        if objective.n_arma == 1:
            return 0.0
        search = minimize_scalar(
            deviance, bounds=(-0.99, 0.99), args=(phi,), options={"xatol": 5e-3}
        )
        return float(search.x)

    grid = [Arma(phi, best_theta(phi)) for phi in _GRID]
    profile = np.array([np.inf, *(deviance(arma.theta, arma.phi) for arma in grid), np.inf])
    dips = profile[1:-1] <= np.minimum(np.minimum(profile[:-2], profile[2:]), profile.min() + 6)
    # Where it is nearly flat, the full likelihood may have its local minima elsewhere.
    flat = profile[1:-1] <= profile.min() + 4
    return list(compress(grid, dips | (flat & (flat.sum() > 3))))


def away_from_zero(root: Array) -> Array:
    """A variance at zero has no gradient, and a search that starts there would stay."""
    return np.linalg.cholesky(root @ root.T + 0.05**2 * np.eye(len(root)))
