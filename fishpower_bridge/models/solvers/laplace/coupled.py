"""Fitting several linear predictors that share one likelihood.

A record's Hessian over two predictors, [[a, c], [c, b]], is that of three rows of an ordinary
model: the first predictor with weight a - c, the second with b - c, and their sum with c. So the
predictors and their sums are stacked, and the Laplace solver treats them as one long predictor.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ....arrays import Array
from ....errors import ModelError
from ...design.matrix import Design
from ...families.base import Local, Response, Shaped, randomised_quantiles
from ...families.coupled import Coupled
from ...fit import Fit
from ...terms.penalised import PenalisedTerm
from ..glm.estimate import fit_glm, require_residual_df
from .estimate import idle_pieces, parameter_range
from .laplace import Laplace, NoMode
from .likelihood import Likelihood
from .problem import Problem
from .result import PenalisedFit, Settings
from .search import minimise
from .uncertainty import Uncertainty

# For derivatives by central differences: along the predictors, and along the other parameters.
_STEP, _NUISANCE_STEP = 1e-4, 1e-5


class Component(NamedTuple):
    design: Design
    terms: Sequence[PenalisedTerm]
    settings: Settings


@dataclass(frozen=True)
class CoupledLikelihood(Likelihood):
    """Its `eta`, scores and curvatures are stacked. Its value has all the log-likelihood."""

    coupled: Coupled

    @property
    def dispersed(self) -> bool:
        return super().dispersed and not self.coupled.has_dispersion_formula

    @property
    def size(self) -> int:
        return 1 + len(self.coupled.auxiliary)

    def parameters(self, mu: Array) -> list[tuple[float, float, float]]:
        ranges = []
        if self.dispersed:
            start = float(np.log(self.coupled.rough_dispersion(self.response, mu)))
            ranges.append((start, start - 20, start + 10))
        if self.estimate_shape and isinstance(self.given, Shaped):
            ranges.append(self.given.shape_range(self.response, mu))
        return ranges

    def distribution(self, nuisance: Array) -> Coupled:
        dispersion = float(np.exp(nuisance[0])) if self.dispersed else 1.0
        return replace(self.coupled, main=self.family(nuisance), dispersion=dispersion)

    def unstacked(self, values: Array) -> Array:
        """A row for each predictor."""
        return values.reshape(-1, len(self.response.y))[: self.size]

    def local(self, eta: Array, nuisance: Array) -> Local:
        found = self.distribution(nuisance).derivatives(self.response, self.unstacked(eta))
        hessian = found.hessian
        alone = hessian.sum(axis=1) - 2 * np.einsum("iir->ir", hessian)
        sums = [-hessian[pair] for pair in combinations(range(self.size), 2)]
        score = np.pad(found.gradient.ravel(), (0, len(eta) - found.gradient.size))
        return Local(found.value, score, np.concatenate([*alone, *sums]))

    def skew(self, eta: Array, nuisance: Array, local: Local, variances: Array) -> Array:
        skew, n = np.zeros(len(eta)), len(self.response.y)
        for start in range(0, self.size * n, n) if variances.any() else ():
            step = np.zeros(len(eta))
            step[start : start + n] = _STEP
            above, below = (self.local(eta + h, nuisance).curvature for h in (step, -step))
            skew[start : start + n] = ((above - below) * variances).reshape(-1, n).sum(axis=0)
        return skew / (2 * _STEP)

    def declines(self, eta: Array, nuisance: Array, local: Local) -> list[Local]:
        declines = []
        for step in _NUISANCE_STEP * np.eye(len(nuisance)):
            pairs = zip(*(self.local(eta, nuisance + h) for h in (-step, step)), strict=True)
            declines.append(Local(*((a - b) / (2 * _NUISANCE_STEP) for a, b in pairs)))
        return declines

    def constant(self, nuisance: Array) -> tuple[float, Array]:
        return 0.0, np.zeros(len(nuisance))


@dataclass(frozen=True, kw_only=True)
class CoupledFit(PenalisedFit):
    """One predictor of a joint fit. `mu` and the residuals are those of the whole distribution.

    The main predictor carries the log-likelihood, so that sums over components count it once.
    """

    position: int  # 0 for the main predictor
    name: str
    components: Mapping[str, Component]
    shared: dict[str, Uncertainty]  # so that the components compute it once between them

    @property
    def penalised(self) -> tuple[PenalisedTerm, ...]:
        return tuple(self.components[self.name].terms)

    @property
    def is_auxiliary(self) -> bool:
        return self.position > 0

    @property
    def design_span(self) -> slice:
        return self.mode.problem.design_spans[self.position]

    @property
    def likelihood(self) -> CoupledLikelihood:
        likelihood = self.mode.laplace.likelihood
        assert isinstance(likelihood, CoupledLikelihood)
        return likelihood

    @cached_property
    def distribution(self) -> Coupled:
        return self.likelihood.distribution(self.mode.nuisance)

    @property
    def etas(self) -> Array:
        """The linear predictors of all the components, with every effect."""
        return self.likelihood.unstacked(self.mode.eta)

    @property
    def fixed_predictor(self) -> Array:
        return self.design.times(self.beta) if self.position else super().fixed_predictor

    @cached_property
    def predictive(self) -> Array:
        """The main predictor's are followed by the others', so that a contrast can span all."""
        *others, _ = self.components.values()
        spans = self.mode.problem.design_spans[1:]
        pairs = () if self.is_auxiliary else zip(spans, others, strict=True)
        own = self.places_of(self.design_span, self.penalised)
        return np.concatenate([own, *(self.places_of(span, c.terms) for span, c in pairs)])

    def refit(self, design: Design, response: Response, without: Collection[str] = ()) -> Fit:
        return self.refit_together({self.name: design}, response, without)[self.name]

    def refit_together(
        self, designs: Mapping[str, Design], response: Response, without: Collection[str]
    ) -> dict[str, Fit]:
        """`refit`, for each of the components in `designs`. The others keep their terms."""
        components, x = {}, self.mode.x
        for name, (design, terms, settings) in self.components.items():
            kept = [term for term in terms if name not in designs or term.source not in without]
            starts = {term.label: x[self.parameter_span(term)] for term in kept}
            settings = replace(settings, estimate_shape=False, starts=starts)
            components[name] = Component(designs.get(name, design), kept, settings)
        return fit_coupled(self.distribution, components, response, self.frame)

    @property
    def n_parameters(self) -> int:
        if self.is_auxiliary:
            return self.rank + self.n_penalised_parameters
        replaced = self.distribution.has_dispersion_formula
        return self.rank + self.n_penalised_parameters + self.family.extra_parameters - replaced

    @cached_property
    def loglik(self) -> float:
        penalty = self.mode.problem.ridge @ self.mode.coefficients**2 / 2
        return 0.0 if self.is_auxiliary else float(penalty - self.mode.value)

    @cached_property
    def mu(self) -> Array:
        return self.distribution.moments(self.response, self.etas)[0]

    @property
    def dispersion(self) -> float:
        """With a dispersion formula, the geometric mean over the records."""
        if self.distribution.has_dispersion_formula and not self.family.fixed_dispersion:
            return float(np.exp(self.etas[1].mean()))
        return self.distribution.dispersion

    @cached_property
    def deviance(self) -> float:
        return float(self.distribution.deviance(self.response, self.etas).sum())

    @property
    def reported_deviance(self) -> float:
        return 0.0 if self.is_auxiliary else self.deviance

    @cached_property
    def precisions(self) -> Array:
        cases = self.response.weights if self.family.fixed_dispersion else 1.0
        return cases / self.distribution.moments(self.response, self.etas)[1]

    @cached_property
    def pearson(self) -> float:
        left = self.design.n - self.uncertainty.degrees_of_freedom.sum()
        squares = self.precisions @ (self.response.y - self.mu) ** 2
        return float(self.dispersion * squares / max(left, 1))

    @property
    def scores(self) -> Array:
        return self.distribution.derivatives(self.response, self.etas).gradient[self.position]

    @property
    def information(self) -> Array:
        return self.dispersion * self.working_weights

    @cached_property
    def working_weights(self) -> Array:
        """The total curvature, shared among the records according to their means."""
        step = _STEP * self.unit * np.eye(len(self.etas))[self.position][:, None]
        moved = self.distribution.moments(self.response, self.etas + step)[0]
        shares = self.precisions * (moved - self.mu) ** 2
        if not shares.any():  # the dispersion does not move the mean
            shares = np.ones(self.design.n)
        hessian = self.distribution.derivatives(self.response, self.etas).hessian
        total = abs(hessian[self.position, self.position].sum())
        return np.maximum(shares * total / shares.sum(), np.finfo(float).tiny)

    def quantile_residuals(self, rows: Array, seed: int = 1) -> Array:
        found = self.distribution.cdf(self.response.take(rows), self.etas[:, rows])
        return randomised_quantiles(*found, seed)

    def stacked(self, values: Array, others: float = 0.0) -> Array:
        stacked = np.zeros(len(self.mode.eta))
        rows = self.likelihood.unstacked(stacked)
        rows[:], rows[self.position] = others, values
        return stacked

    def unstacked(self, values: Array) -> Array:
        return self.likelihood.unstacked(values)[self.position]

    @cached_property
    def uncertainty(self) -> Uncertainty:
        if "uncertainty" not in self.shared:
            self.shared["uncertainty"] = super().uncertainty
        return self.shared["uncertainty"]

    def summary(self) -> dict[str, Any]:
        return super().summary() | {"method": "ml"}


def fit_coupled(
    coupled: Coupled, components: Mapping[str, Component], response: Response, frame: pd.DataFrame
) -> dict[str, Fit]:
    """Maximum likelihood. `components` are in the order of `Coupled.named`, the main one last."""
    *others, main = components
    rough, shifted = coupled.approximation(response)
    plain = fit_glm(components[main].design, shifted, rough)
    require_residual_df(plain)
    if plain.is_exact and not coupled.main.fixed_dispersion:
        raise ModelError(
            "The fixed terms fit every record exactly, so the dispersion cannot be estimated."
        )
    finite, ordered = plain.boundary.finite, [components[name] for name in (main, *others)]
    designs = [plain.design, *(component.design.take(finite) for component in ordered[1:])]
    predictors = [(d, component.terms) for d, component in zip(designs, ordered, strict=True)]
    problem = Problem(predictors, frame if finite.all() else frame[finite])
    response = response.take(finite)
    likelihood = CoupledLikelihood(
        coupled.main, response, ordered[0].settings.estimate_shape, coupled
    )
    nuisance = np.reshape(likelihood.parameters(plain.mu), (-1, 3)).T
    offset = None if response.offset is None else np.zeros(problem.n_rows)
    if offset is not None:
        offset[: plain.design.n] = response.offset
    laplace = Laplace(problem, likelihood, offset, nuisance.shape[1], reml=False)

    idle = [
        idle_pieces(problem, component.terms, component.settings, None if i else coupled.main)
        for i, component in enumerate(ordered)
    ]
    units = [coupled.main.unit(response), *[1.0] * len(others)]
    ranges = [
        parameter_range(term, component.settings, held, unit)
        for component, held, unit in zip(ordered, idle, units, strict=True)
        for term in component.terms
    ]
    tilts = np.outer([0, -np.inf, np.inf], np.ones(laplace.n_tilts))
    x, lower, upper = np.hstack([*ranges, nuisance, tilts])
    start = np.pad(plain.beta, (0, problem.size - len(plain.beta)))
    start[[span.start for span in problem.design_spans]] += coupled.intercepts(response, plain.mu)
    try:
        mode, distance = minimise(laplace.mode(x, start, None, 1e-6), lower, upper)
    except NoMode:
        raise ModelError(
            f"The {coupled.name} model did not converge, so it gives no result. Its "
            f"{' and '.join(others)} component may have too many terms for these records, or a "
            "level, such as a year, with only one or two catches."
        ) from None
    mode.lighten()
    families = (
        likelihood.distribution(mode.nuisance).typical(likelihood.unstacked(mode.eta)).named(main)
    )
    shared: dict[str, Uncertainty] = {}
    fits = {
        name: CoupledFit(
            families[name],
            designs[i],
            response,
            plain.boundary if i == 0 else replace(plain.boundary, limits=()),
            mode.coefficients[problem.design_spans[i]],
            ordered[i].design.aliasing.rank,
            "laplace",
            mode=mode,
            settings=ordered[i].settings,
            frame=frame,
            bounds=(lower, upper),
            idle=idle[i],
            distance=distance,
            position=i,
            name=name,
            components=components,
            shared=shared,
        )
        for i, name in enumerate((main, *others))
    }
    return {name: fits[name] for name in components}
