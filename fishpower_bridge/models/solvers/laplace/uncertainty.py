"""The errors of the coefficients: mgcv's under REML, and TMB's under ML."""

from abc import ABC, abstractmethod
from copy import copy

import numpy as np

from ....arrays import Array
from ....threads import unlocked_property
from .algebra.hessian import Factorisation
from .laplace import TIGHT, Mode, NoMode

# In standard errors.
_DIFFERENCE = 1e-3
# A parameter with less information than this is at a bound, and has no standard error.
_FLAT = 1e-6
# Up to this many fixed effects, ML's curvature is measured along all of them.
ALL_MEASURED = 60


class Uncertainty(ABC):
    def __init__(self, mode: Mode, bounds: tuple[Array, Array]) -> None:
        self.mode, self.bounds = mode, bounds

    @unlocked_property
    def interior(self) -> Array:
        """Marks the parameters that have a standard error."""
        mode, (lower, upper) = self.mode, self.bounds
        inside = (lower < mode.x) & (mode.x < upper) & (np.diag(mode.information) > _FLAT)
        return inside[: mode.laplace.n_parameters]

    @abstractmethod
    def covariance(self, places: Array, contrasts: Array) -> Array:
        """Of contrasts among the coefficients at `places`."""

    @property
    def factor(self) -> Factorisation:
        return self.mode.factor

    @unlocked_property
    def inflation(self) -> float:
        return 1.0

    @unlocked_property
    def inverse_at_prior(self) -> Array:
        return self.factor.inverse().at_prior

    @unlocked_property
    def degrees_of_freedom(self) -> Array:
        """Each coefficient's share of the effective degrees of freedom."""
        problem = self.mode.problem
        shrunk = self.inverse_at_prior * self.mode.prior
        return 1 - np.bincount(problem.rows, shrunk, problem.size)

    @unlocked_property
    def outer_root(self) -> Array:
        """R, where RR' is the inverse of the criterion's Hessian over the outer parameters.

        The Hessian is measured by differences of the gradient, along directions that are each
        about one standard error long. Along the other fixed effects it is taken to be f's, which
        changes the errors of those of interest only to second order.
        """
        directions, measured = self._directions()
        # A copy, so that its factor is released afterwards.
        hessian, mode = np.eye(directions.shape[1]), copy(self.mode)
        if mode.tolerance > TIGHT:
            mode = mode.laplace.mode(mode.x, mode.coefficients + mode.remainder, None, TIGHT)
        here = mode.gradient
        for i in np.flatnonzero(measured):
            size = _DIFFERENCE / max(1, np.abs(directions[: len(self.interior), i]).max(initial=0))
            try:
                change = mode.moved(mode.x + size * directions[:, i]).gradient - here
            except NoMode:
                # Along an almost infinite coefficient, even this step can leave no mode.
                measured[i] = False
            else:
                hessian[:, i] = directions.T @ change / size
        hessian[np.ix_(measured, ~measured)] = hessian[np.ix_(~measured, measured)].T
        values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
        # Two terms that do the same thing leave a ridge, along which no prediction changes.
        curved = values > 1e-3
        return directions @ (vectors[:, curved] / np.sqrt(values[curved]))

    def _directions(self) -> tuple[Array, Array]:
        mode, n = self.mode, len(self.interior)
        errors = np.diag(mode.information)[:n][self.interior] ** -0.5
        directions = np.eye(len(mode.x), n)[:, self.interior] * errors
        return directions, np.ones(len(errors), dtype=bool)


class Posterior(Uncertainty):
    """Given the variances, from the expected information (Wood 2017, section 6.10)."""

    def __init__(self, mode: Mode, bounds: tuple[Array, Array], fletcher: bool) -> None:
        super().__init__(mode, bounds)
        self.fletcher = fletcher

    @unlocked_property
    def factor(self) -> Factorisation:
        mode = self.mode
        weights = mode.laplace.likelihood.expected_curvature(mode.eta, mode.nuisance)
        return mode.problem.hessian.factorise(weights, mode.prior)

    @unlocked_property
    def inflation(self) -> float:
        """Fletcher's (2012) estimate of the dispersion, over the likelihood's. It does not rest
        on the shape of the distribution."""
        mode, likelihood = self.mode, self.mode.laplace.likelihood
        family = likelihood.family(mode.nuisance)
        if not (likelihood.dispersed and self.fletcher):
            return 1.0
        mu = family.mean(mode.eta)
        residuals = likelihood.response.y - mu
        pearson = likelihood.precisions(mode.nuisance) @ (residuals**2 / family.variance(mu))
        power = family.variance_power
        skew = power * np.mean(residuals / mu) if power else 0.0
        return float(pearson / (len(mu) - self.degrees_of_freedom.sum()) / max(1 + skew, 0.1))

    def covariance(self, places: Array, contrasts: Array) -> Array:
        return self.inflation * self.factor.between(places, contrasts)


class Propagated(Uncertainty):
    """The errors given the outer parameters, and theirs by the delta method (Kass and Steffey
    1989). The fixed effects are among those parameters."""

    def __init__(self, mode: Mode, bounds: tuple[Array, Array], of_interest: Array) -> None:
        """`of_interest` marks the fixed effects whose errors matter most."""
        super().__init__(mode, bounds)
        self.of_interest = of_interest

    def _directions(self) -> tuple[Array, Array]:
        mode, n, (directions, measured) = self.mode, len(self.interior), super()._directions()
        if not mode.laplace.n_tilts:
            return directions, measured
        wanted = self.of_interest[mode.problem.fixed] | (mode.laplace.n_tilts <= ALL_MEASURED)
        # In a triangular factor, the last coordinates alone decide the last effects' errors.
        order, root = np.argsort(wanted, kind="stable"), mode.factor.fixed_root
        tilts = np.zeros((len(mode.x), len(order)))
        tilts[n + order] = np.linalg.qr(root[order].T).R.T
        return np.hstack([directions, tilts]), np.append(measured, wanted[order])

    @unlocked_property
    def movements(self) -> Array:
        """Minus the change in each coefficient along each column of `outer_root`."""
        mode, n = self.mode, len(self.interior)
        pushes = mode.pushes @ self.outer_root[:n]
        if mode.laplace.n_tilts:
            pushes[mode.problem.fixed] += self.outer_root[n:]
        return mode.factor.solve(pushes)

    def covariance(self, places: Array, contrasts: Array) -> Array:
        # Without tilts nothing is integrated out, and the fixed effects are in the factor.
        given = self.mode.factor.between(places, contrasts, bool(self.mode.laplace.n_tilts))
        moved = contrasts @ self.movements[places]
        return given + moved @ moved.T
