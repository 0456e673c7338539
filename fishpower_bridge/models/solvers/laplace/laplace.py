"""The Laplace approximation to the likelihood, and its gradient.

With f the penalised negative log-likelihood and H its Hessian at the mode, the criterion is
f + log|H| / 2 - log|Q| / 2. Under REML, H covers every coefficient (Wood 2011). Under ML it leaves
out the fixed effects, whose best values then lie off the mode of f (Kristensen et al. 2016). They
are reached by adding tilt'beta to f, so that the same inner search serves both.

The outer parameters are each term's, then the family's, and then under ML the tilt.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ....arrays import Array
from ....threads import unlocked_property
from ...families.base import Local
from ...terms.penalised import Precision
from .algebra.hessian import Factorisation, Inverse
from .likelihood import Likelihood
from .problem import Problem, spans_of

_MAX_ITERATIONS = 100
# A factor is kept for as long as each step is this much shorter than the last.
_SLOW = 0.02
# Squared lengths of steps, in standard errors. Those that stop shrinking here are rounding error.
TIGHT, _ROUNDING = 1e-14, 1e-9


class NoMode(Exception):
    """The coefficients have no optimum that can be found at these parameters."""


class _Derived(NamedTuple):
    """What the criterion's derivatives need of the Hessian's inverse and of the records."""

    inverse_at_prior: Array
    skew: Array
    # Along the family's parameters: the log-likelihood's slope, the pushes, and log|H|'s slope.
    gradient: Array
    pushes: list[Array]
    traces: Array


class Laplace:
    def __init__(
        self,
        problem: Problem,
        likelihood: Likelihood,
        offset: Array | None,
        n_nuisance: int,
        reml: bool,
    ) -> None:
        self.problem, self.likelihood, self.reml = problem, likelihood, reml
        self.offset = 0.0 if offset is None else offset
        *self.spans, self.family_span = spans_of(
            [*(len(term.start) for term in problem.terms), n_nuisance]
        )
        self.n_parameters: int = self.family_span.stop
        self.n_tilts = 0 if reml or not problem.terms else int(problem.fixed.sum())
        self.constant = lru_cache(4)(lambda *nuisance: likelihood.constant(np.array(nuisance)))

    def precisions(self, x: Array) -> list[Precision]:
        pairs = zip(self.problem.terms, self.spans, strict=True)
        return [term.precision(x[span]) for term, span in pairs]

    def mode(
        self,
        x: Array,
        start: Array,
        factor: Factorisation | None,
        tolerance: float,
        lazy: bool = False,
    ) -> "Mode":
        """`factor` is that of a Hessian nearby, if one is at hand.

        A `lazy` mode may leave its own factor until that is asked for.
        """
        with _or_no_mode():
            return Mode(self, x, start, factor, tolerance, lazy)

    def mode_near(self, x: Array, eta: Array, tolerance: float) -> "Mode":
        """Start from a linear predictor, as glm's `etastart` does. It may be another model's."""
        with _or_no_mode():
            local = self.likelihood.local(eta, x[self.family_span])
            weights, problem = np.abs(local.curvature), self.problem
            factor = problem.hessian.factorise(weights, problem.prior(self.precisions(x)))
            working = problem.columns.totals(weights * (eta - self.offset) + local.score)
            return Mode(self, x, factor.solve(working), factor, tolerance)


@contextmanager
def _or_no_mode() -> Iterator[None]:
    try:
        # A trial step may overflow; the line search then rejects it.
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            yield
    except np.linalg.LinAlgError:
        raise NoMode from None


class Mode:
    """The best coefficients at the outer parameters `x`, and the criterion there."""

    coefficients: Array
    eta: Array
    kernel: float  # the part of the log-likelihood that depends on them

    def __init__(
        self,
        laplace: Laplace,
        x: Array,
        start: Array,
        factor: Factorisation | None,
        tolerance: float,
        lazy: bool = False,
    ) -> None:
        self.laplace, self.problem, self.x = laplace, laplace.problem, x
        # The family's dispersion and shape parameters.
        self.nuisance = x[laplace.family_span]
        self.precisions, self.tolerance = laplace.precisions(x), tolerance
        self.prior, self.tilt = self.problem.prior(self.precisions), self._tilt(x)
        self._descend(start, factor, tolerance, lazy)

    def _tilt(self, x: Array) -> Array:
        tilt = np.zeros(self.problem.size)
        if self.laplace.n_tilts:
            tilt[self.problem.fixed] = x[self.laplace.n_parameters :]
        return tilt

    def _move_to(self, coefficients: Array) -> float:
        self.release("local")
        self.coefficients = coefficients
        self.eta = self.problem.columns.times(coefficients) + self.laplace.offset
        self.local = self.laplace.likelihood.local(self.eta, self.nuisance)
        self.kernel = float(self.local.value.sum())
        self.shrinkage = self.problem.times(self.prior, coefficients)
        return float(coefficients @ (self.shrinkage / 2 + self.tilt) - self.kernel)

    def _descend(
        self, start: Array, factor: Factorisation | None, tolerance: float, lazy: bool
    ) -> None:
        """Newton's method. Unless `lazy`, it ends on a factor of the Hessian at the mode itself."""
        value, previous = self._move_to(start), np.inf
        for _ in range(_MAX_ITERATIONS):
            if not np.isfinite(value):
                break
            downhill = self.problem.columns.totals(self.local.score) - self.shrinkage - self.tilt
            if factor is not None:
                step = factor.solve(downhill)
                if lazy and downhill @ step <= tolerance:
                    self.remainder = step
                    return
            if factor is None or not tolerance < downhill @ step < _SLOW * previous:
                del factor  # or two would be held at once
                factor, exact = self._factorise()
                step = factor.solve(downhill)
                length = downhill @ step
                if exact and (length <= tolerance or previous / 4 < length < _ROUNDING):
                    self.factor, self.remainder = factor, step
                    return
            previous, origin = downhill @ step, self.coefficients
            for _ in range(40):
                if (trial := self._move_to(origin + step)) <= value + 1e-9 * (1 + abs(value)):
                    break
                step, previous = step / 2, 0.0
            else:
                break
            value = trial
        raise NoMode

    def _factorise(self) -> tuple[Factorisation, bool]:
        """Also whether it is the true Hessian, which need not be positive away from the mode."""
        hessian, curvature = self.problem.hessian, self.local.curvature
        try:
            return hessian.factorise(curvature, self.prior), True
        except np.linalg.LinAlgError:
            return hessian.factorise(np.abs(curvature), self.prior), False

    def lighten(self) -> None:
        """Releases the large arrays that served the search. Few later uses need them again."""
        self.release("local", "factor", "pushes", "_adjoint")

    def release(self, *names: str) -> None:
        """Those of these cached properties that it holds."""
        for name in names:
            vars(self).pop(name, None)

    @unlocked_property
    def local(self) -> Local:
        return self.laplace.likelihood.local(self.eta, self.nuisance)

    @unlocked_property
    def factor(self) -> Factorisation:
        curvature = self.laplace.likelihood.local(self.eta, self.nuisance).curvature
        return self.problem.hessian.factorise(curvature, self.prior)

    def moved(self, x: Array, tolerance: float = TIGHT, lazy: bool = False) -> "Mode":
        """The mode at other parameters, starting from where the tangent leads."""
        n = self.laplace.n_parameters
        change = (x - self.x)[:n]
        push = self.pushes @ np.where(np.abs(change) < 1, change, 0) + self._tilt(x) - self.tilt
        start = self.coefficients + self.remainder - self.factor.solve(push)
        near = np.abs(change).max(initial=0) < 0.1
        return self.laplace.mode(x, start, self.factor if near else None, tolerance, lazy)

    @unlocked_property
    def value(self) -> float:
        """Minus the log of the likelihood, or of the restricted likelihood."""
        laplace = self.laplace
        loglik = self.kernel + laplace.constant(*self.nuisance)[0]
        determinants = self.factor.log_determinant(not laplace.reml)
        determinants -= sum(q.log_determinant for q in self.precisions)
        if laplace.reml:
            determinants -= self.problem.fixed.sum() * np.log(2 * np.pi)
        value = (self.coefficients @ self.shrinkage + determinants) / 2 - loglik
        # Correct log det H, to first order, for the last Newton step, which was not applied.
        return float(value + (self.skew - self.tilt) @ self.remainder)

    def inverse(self) -> Inverse:
        """Of the Hessian of the coefficients that are integrated out."""
        return self.factor.inverse(given_fixed=not self.laplace.reml)

    @unlocked_property
    def _derived(self) -> _Derived:
        """All at once, so that neither the inverse nor more values for each record are kept."""
        likelihood, totals = self.laplace.likelihood, self.problem.columns.totals
        at_prior, variances = attrgetter("at_prior", "variances")(self.inverse())
        skew = totals(likelihood.skew(self.eta, self.nuisance, self.local, variances)) / 2
        declines = likelihood.declines(self.eta, self.nuisance, self.local)
        self.release("local")
        return _Derived(
            at_prior,
            skew,
            self._family_gradient(self.nuisance, declines),
            [totals(decline.score) for decline in declines],
            -np.array([decline.curvature @ variances for decline in declines]),
        )

    @property
    def skew(self) -> Array:
        """The gradient of log|H| / 2 along the coefficients: the third derivatives' part."""
        return self._derived.skew

    @unlocked_property
    def pushes(self) -> Array:
        """Coefficients by parameters: the mixed derivatives of f. The mode moves by -H^-1 these."""
        problem = self.problem
        pushes = [
            problem.times(derivative, self.coefficients, entries)
            for precision, entries in zip(self.precisions, problem.entries, strict=True)
            for derivative in precision.derivatives
        ]
        pushes += self._derived.pushes
        return np.reshape(pushes, (len(pushes), problem.size)).T

    @unlocked_property
    def _adjoint(self) -> Array:
        """One solve gives the effect of the mode's movement for every parameter."""
        return self.factor.solve(self.skew - self.tilt)

    @unlocked_property
    def gradient(self) -> Array:
        laplace, problem = self.laplace, self.problem
        at_prior, direct = self._derived.inverse_at_prior, np.zeros(laplace.n_parameters)
        for q, entries, span in zip(self.precisions, problem.entries, laplace.spans, strict=True):
            traces = q.derivatives @ at_prior[entries] - q.log_determinant_gradient
            direct[span] = (self.coefficients @ self.pushes[:, span] + traces) / 2
        direct[laplace.family_span] = self._derived.traces / 2 - self._derived.gradient
        adjoint = self._adjoint
        by_tilt = -adjoint[problem.fixed][: laplace.n_tilts]
        return np.concatenate([direct - (adjoint - self.remainder) @ self.pushes, by_tilt])

    def _family_gradient(self, nuisance: Array, declines: list[Local]) -> Array:
        return self.laplace.constant(*nuisance)[1] - [decline.value.sum() for decline in declines]

    @unlocked_property
    def information(self) -> Array:
        """Near the criterion's Hessian: Gilmour, Thompson and Cullis's (1995) average."""
        laplace, pushes, n = self.laplace, self.pushes, self.laplace.n_parameters
        result = np.zeros((len(self.x), len(self.x)))
        result[:n, :n] = -pushes.T @ self.factor.solve(pushes) / 2
        for q, rows, span in zip(self.precisions, self.problem.spans, laplace.spans, strict=True):
            result[span, span] += pushes[rows, span].T @ q.solve(pushes[rows, span]) / 2
        problem, b = self.problem, self.coefficients
        moments = (b - 2 * self._adjoint)[problem.rows] * b[problem.others]
        moments += self._derived.inverse_at_prior
        for term, entries, span in zip(problem.terms, problem.entries, laplace.spans, strict=True):
            result[span, span] += term.bending(self.x[span], moments[entries])
        here, step = self._derived.gradient, 1e-4
        moved = self.nuisance + step * np.eye(len(self.nuisance))
        for i, nuisance in enumerate(moved, laplace.family_span.start):
            declines = laplace.likelihood.declines(
                self.eta, nuisance, laplace.likelihood.local(self.eta, nuisance)
            )
            result[i, laplace.family_span] += (
                here - self._family_gradient(nuisance, declines)
            ) / step
        if laplace.n_tilts:
            lower, _ = lapack.dpotri(self.factor.fixed_root, lower=1)
            result[n:, n:] = lower + np.tril(lower, -1).T
        return (result + result.T) / 2
