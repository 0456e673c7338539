"""What the solvers, the diagnostics and the report need from a family."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from scipy.special import ndtri

from ...arrays import Array
from ...errors import ModelError, quoted
from .links import LOG, Link, conversion

# The name of the only component of a model that has one linear predictor.
WHOLE = ""
# R's names for a family, each with its arguments in R's order and their defaults.
Spellings = Mapping[str, Mapping[str, str]]
_TAIL = 1e-15


class Support(Enum):
    """The catches that a family can fit."""

    REAL = auto()
    POSITIVE = auto()
    NON_NEGATIVE = auto()
    COUNTS = auto()
    BINARY = auto()


@dataclass(frozen=True)
class Response:
    y: Array
    weights: Array
    offset: Array | None = None

    @classmethod
    def of(cls, y: Array, weights: Array | None = None, offset: Array | None = None) -> "Response":
        return cls(y, np.ones(len(y)) if weights is None else weights, offset)

    @cached_property
    def log_y(self) -> Array:
        """The logarithm of each response, with 0 for a response of 0."""
        return np.log(np.where(self.y > 0, self.y, 1))

    @cached_property
    def distinct(self) -> tuple[Array, Array]:
        """The different responses, and which of them each record has."""
        return np.unique(self.y, return_inverse=True)

    def take(self, rows: Array) -> "Response":
        if rows.dtype == bool and rows.all():
            return self
        offset = None if self.offset is None else self.offset[rows]
        return Response(self.y[rows], self.weights[rows], offset)


class Local(NamedTuple):
    """By record: a log-likelihood, its slope along the linear predictor, and minus its second
    derivative."""

    value: Array
    score: Array
    curvature: Array


class Distribution:
    """What `family =` names: one `Family`, or a distribution that wraps one."""

    name: str
    support: Support
    r_names: Spellings = {}
    # For the report. {response} becomes CPUE or catch, and {link} becomes "a log link".
    description: str
    # Whether the response is the logarithm of CPUE.
    is_logged = False
    # Whether it is a model of the catch itself, even if its formula has no offset.
    needs_offset = False

    @property
    def likelihoods(self) -> Mapping[str, "Distribution"]:
        """Those that can be fitted separately, each by the name of its main component."""
        return {WHOLE: self}

    @property
    def components(self) -> dict[str, "Family"]:
        """The family of each linear predictor. The last describes the size of the catch."""
        found = (one.named(name) for name, one in self.likelihoods.items())
        return {name: family for families in found for name, family in families.items()}

    def named(self, name: str) -> dict[str, "Family"]:
        """The components of one of the `likelihoods`, given the name of the main one."""
        raise NotImplementedError

    def with_link(self, name: str) -> "Distribution":
        if name != (link := list(self.components.values())[-1].rate_link.name):
            raise ModelError(f"A {self.name} model has the {link} link. Leave link out.")
        return self

    def with_dispersion_formula(self) -> "Distribution":
        """The same with a linear predictor for its dispersion; an error if it can have none."""
        raise NotImplementedError

    @property
    def takes_dispersion_formula(self) -> bool:
        try:
            self.with_dispersion_formula()
        except ModelError:
            return False
        return True

    def predicting_at(self, effort: Array | float, weight: Array | float) -> Self:
        """The same, for predictions of records with this effort and weight."""
        return self


@dataclass(frozen=True)
class Family(Distribution, ABC):
    """The distribution of one response, given one linear predictor.

    Its log-likelihood is `kernel` plus `normaliser`. Both take precisions `w`, which are the
    weights over the dispersion. In a family without a dispersion, a weight counts cases.
    """

    link: Link = field(default=LOG, kw_only=True)
    # For an auxiliary predictor of a coupled model, its `rate_link`.
    factor: Link | None = field(default=None, kw_only=True)

    # The links that it can have. Its `kernel` is written for the first.
    links: ClassVar[tuple[Link, ...]] = (LOG,)
    # The link at which the score is y - mu.
    canonical: ClassVar[Link | None] = None
    fixed_dispersion: ClassVar[bool] = False
    has_likelihood: ClassVar[bool] = True
    # Whether it is an exponential family at a given shape. Others need the Laplace solver.
    is_glm: ClassVar[bool] = True
    # The dispersion and shape parameters that the AIC counts.
    extra_parameters: ClassVar[int] = 1
    # The responses that an infinite linear predictor fits exactly, with its sign.
    limits: ClassVar[dict[int, int]] = {}

    def named(self, name: str) -> dict[str, "Family"]:
        return {name: self}

    def with_link(self, name: str) -> "Distribution":
        if not (link := {link.name: link for link in self.links}.get(name)):
            allowed = quoted(link.name for link in self.links)
            raise ModelError(
                f"A {self.name} model cannot have the {name} link. It can have {allowed}. The "
                'identity link needs family = "gamma" or "gaussian", and the inverse link needs '
                '"gamma".'
            )
        return self if len(self.links) == 1 else replace(self, link=link)

    def with_dispersion_formula(self) -> "Distribution":
        from .coupled import Coupled  # which imports this module

        if not (self.extra_parameters and self.has_likelihood):
            raise ModelError(
                f"A {self.name} model has no dispersion parameter for dispersion_formula to "
                'describe. For counts choose "negbin" or "zinb", and for weights "tweedie".'
            )
        return Coupled(self, has_dispersion_formula=True)

    @property
    def rate_link(self) -> Link:
        """The link to this component's factor in the expected catch rate."""
        return self.factor or (LOG if self.is_logged else self.link)

    def unit(self, response: Response) -> float:
        """The size of a linear predictor that is in the response's units, and otherwise 1."""
        is_relative = self.is_logged or self.link.name not in ("identity", "inverse")
        return 1.0 if is_relative else float(self.link(response.y.mean()))

    def approximation(self, response: Response) -> tuple["Family", Response]:
        """A GLM with the same separated levels, whose fit the Laplace solver starts from."""
        return self, response

    @property
    def variance_power(self) -> float | None:
        """The power of the mean that the variance is in proportion to, if there is one."""
        return None

    def response(self, catch: Array, effort: Array, has_offset: bool) -> tuple[Array, Array | None]:
        """The numbers that are fitted, and their offset."""
        if has_offset or self.support is Support.COUNTS:
            return catch, np.log(effort)
        return catch / effort, None

    def summary(self) -> dict[str, float]:
        """The shape parameter, under its name in the results."""
        return {}

    def mean(self, eta: Array) -> Array:
        return self.link.inverse(eta)

    @abstractmethod
    def variance(self, mu: Array) -> Array:
        """The variance at a dispersion of 1."""

    @abstractmethod
    def deviance(self, y: Array, mu: Array) -> Array: ...

    @abstractmethod
    def cdf(self, y: Array, mu: Array, dispersion: Array) -> tuple[Array, Array]:
        """The probability of less than y, and of y or less."""

    @abstractmethod
    def kernel(self, response: Response, w: Array, eta: Array) -> Local:
        """The terms of the log-likelihood that depend on the linear predictor."""

    @abstractmethod
    def third(self, response: Response, w: Array, eta: Array, local: Local) -> Array:
        """The derivative of the curvature along the linear predictor."""

    def normaliser(self, response: Response, w: Array) -> tuple[Any, Any, Any]:
        """The other terms by record, and their slopes along the log dispersion and the shape."""
        return 0.0, 0.0, 0.0

    def local(self, response: Response, w: Array, eta: Array) -> Local:
        """The kernel under the family's link."""
        if self.link.name == self.links[0].name:
            return self.kernel(response, w, eta)
        natural, first, second, _ = conversion(self.link, self.links[0], eta)
        value, score, curvature = self.kernel(response, w, natural)
        return Local(value, score * first, curvature * first**2 - score * second)

    def skew(self, response: Response, w: Array, eta: Array, local: Local) -> Array:
        """The kernel's `third` derivative under the family's link."""
        if self.link.name == self.links[0].name:
            return self.third(response, w, eta, local)
        natural, first, second, third = conversion(self.link, self.links[0], eta)
        local = self.kernel(response, w, natural)
        skew = self.third(response, w, natural, local) * first**3
        return skew + 3 * local.curvature * first * second - local.score * third

    def log_density(self, response: Response, eta: Array, dispersion: Array | float) -> Array:
        w = response.weights / dispersion
        return self.local(response, w, eta).value + self.normaliser(response, w)[0]

    def has_density(self, y: Array) -> bool:
        """Whether these responses have a likelihood that an AIC can be made from."""
        return self.has_likelihood

    def loglik(self, y: Array, mu: Array, weights: Array) -> float:
        """The log-likelihood that R's glm() reports."""
        if not self.has_density(y):
            return np.nan
        dispersion = 1 if self.fixed_dispersion else weights @ self.deviance(y, mu) / len(y)
        return float(self.log_density(Response(y, weights), self.link(mu), dispersion).sum())

    def quantile_residuals(
        self, response: Response, mu: Array, dispersion: Array | float, seed: int = 1
    ) -> Array:
        """Residuals that are standard normal under the model."""
        return randomised_quantiles(*self.cdf(response.y, mu, dispersion / response.weights), seed)

    def start(self, response: Response) -> Array:
        """Means to start from: halfway to the average, so positive and in the response's unit."""
        effort = 1.0 if response.offset is None else np.exp(response.offset)
        return (response.y + effort * response.y.mean() / np.mean(effort)) / 2

    def score(self, y: Array, mu: Array) -> Array:
        """The slope of the quasi-likelihood along the linear predictor, at a dispersion of 1."""
        if self.link is self.canonical:
            return y - mu
        return (y - mu) * self._slope(mu) / self.variance(mu)

    def information(self, mu: Array) -> Array:
        """The expected curvature, from which R takes its standard errors."""
        if self.link is self.canonical:
            return self.variance(mu)
        return self._slope(mu) ** 2 / self.variance(mu)

    def _slope(self, mu: Array) -> Array:
        return mu if self.link is LOG else self.link.slope(self.link(mu))

    def for_statsmodels(self) -> tuple[str, dict[str, float]]:
        """For a GLM: the name of its class in statsmodels, and the arguments besides the link."""
        raise NotImplementedError

    def notes_on(self, fitted: "Family") -> Iterator[str]:
        """Warnings about the shape that was estimated for this family."""
        yield from ()

    def beyond_r(self, reml: bool, weighted: bool) -> str:
        """What mgcv (for REML) or glmmTMB (for ML) cannot fit of it, if anything."""
        return "" if self.is_glm or not reml else self.name

    def simplified(self) -> "Family":
        """The family that this one becomes at the edge of its shape's range."""
        return self


class Shaped(Family):
    """A family with a shape parameter. The solvers search for it on an unbounded scale."""

    @property
    @abstractmethod
    def shape(self) -> float: ...

    @abstractmethod
    def shape_range(self, response: Response, mu: Array) -> tuple[float, float, float]:
        """The start and the bounds of the search, given rough means."""

    @abstractmethod
    def at_shape(self, x: Array | float) -> "Shaped": ...

    @abstractmethod
    def along_shape(self, response: Response, w: Array, eta: Array, local: Local) -> Local:
        """The derivative of the kernel's three arrays along the shape."""

    def profiled(self, response: Response, means: Callable[[Family], Array]) -> Family | None:
        """The best shape for a GLM, or None if none is found. `means` fits the GLM."""
        raise NotImplementedError


def randomised_quantiles(low: Array, high: Array, seed: int) -> Array:
    """Dunn and Smyth's (1996) residuals.

    A discrete outcome spans a range of probabilities, and a seeded draw picks a point in it.
    """
    drawn = low + (high - low) * np.random.default_rng(seed).random(len(low))
    return ndtri(np.clip(drawn, _TAIL, 1 - _TAIL))
