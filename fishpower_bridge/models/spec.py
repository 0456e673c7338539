"""What is to be fitted, and the settings that cannot go together."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal

from ..arrays import Array
from ..errors import ModelError, suggest
from .covariates import Roles
from .families import FAMILIES, WHOLE, Distribution, Family, Support
from .families.tweedie import Tweedie
from .formula.terms import Formula, Variable, involves
from .smoothing import Smoothing
from .solvers.arma.correlation import Arma
from .solvers.arma.optimise import CORRELATIONS
from .solvers.glm.estimate import ENGINES
from .terms.fields.term import Fields

__all__ = ["WHOLE", "Spec"]
if TYPE_CHECKING:
    FamilyName = str
else:
    FamilyName = Literal[tuple(FAMILIES)]


@dataclass(frozen=True)
class Spec:
    family: str
    formula: Formula
    presence: Formula | None = None
    tweedie_power: float | None = None
    correlation: str = "none"
    reml: bool = True
    engine: str = "auto"
    known_arma: Arma | None = None  # in place of estimating the correlation
    # By part, and then by the label of a random term: its parameters, in place of estimating them.
    known_variances: Mapping[str, Mapping[str, Array]] = field(default_factory=dict, compare=False)
    fields: Fields | None = None  # each part has its own, on this mesh
    smoothing: Smoothing = field(default_factory=Smoothing)
    roles: Roles = field(default_factory=Roles, compare=False)

    def __post_init__(self) -> None:
        for what, value, known in [
            ("family", self.family, tuple(FAMILIES)),
            ("correlation", self.correlation, CORRELATIONS),
            ("engine", self.engine, ENGINES),
        ]:
            if value not in known:
                raise ModelError(f"'{value}' is not a known {what}. {suggest(value, known)}")
        if self.presence and not self.is_delta:
            raise ModelError("presence_formula needs a delta family. Remove it, or choose one.")
        if self.tweedie_power is not None and self.family != "tweedie":
            raise ModelError('tweedie_power needs family = "tweedie". Remove it, or choose that.')
        if self.tweedie_power is not None and not 1 < self.tweedie_power < 2:
            raise ModelError("tweedie_power must lie between 1 and 2. Remove it to estimate it.")
        if self.correlation != "none" and not self.formula.random:
            raise ModelError("correlation needs a random term. Add (1 | vessel) to the formula.")
        if self.correlation != "none" and not self.is_linear_mixed:
            raise ModelError(
                'correlation needs family = "lognormal", random terms of one column such as '
                "vessel, plain REML or ML, and no smooth or random trend by place or year. Remove "
                "it, and allow for alike records with (1 | trip) or ar1(0 + month | year:vessel)."
            )
        if not self.main_family.has_likelihood and self.is_penalised and not self.reml:
            raise ModelError(
                f'A {self.family} model has no likelihood for method = "ml", or for stepwise, to '
                'maximise. Leave those out, or choose family = "tweedie" or "nbinom1".'
            )
        if self.engine == "statsmodels" and any(map(self.needs_laplace, self.formulas.values())):
            raise ModelError("statsmodels cannot fit this model. Leave --engine at auto.")

    @property
    def distribution(self) -> Distribution:
        return Tweedie(self.tweedie_power) if self.tweedie_power else FAMILIES[self.family]

    @property
    def support(self) -> Support:
        return self.distribution.support

    @property
    def main_family(self) -> Family:
        """The family of the component that describes the size of the catch."""
        return list(self.distribution.components.values())[-1]

    @property
    def is_penalised(self) -> bool:
        return bool(self.fields) or any(f.random or f.smooths for f in self.formulas.values())

    @property
    def is_linear_mixed(self) -> bool:
        """Whether it suits the engine that has an exact likelihood, and serial correlation."""
        groupings = {term.groups for term in self.formula.random}
        simple = sum(map(len, groupings)) == 1 and not (self.formula.smooths or self.fields)
        # That engine's index has no random effect in it.
        indexed = any(involves(term, ["year"]) for term in self.formula.terms)
        simple &= not (indexed and any(term.shapes_trend for term in self.formula.random))
        simple &= not any(term.serial or term.is_random_year for term in self.formula.random)
        simple &= self.smoothing.is_plain or not self.reml
        return self.family == "lognormal" and simple and not self.known_variances

    def needs_laplace(self, formula: Formula) -> bool:
        penalised = bool(formula.random or formula.smooths) and not self.is_linear_mixed
        return penalised or not self.main_family.is_glm or bool(self.fields)

    @property
    def serial(self) -> str | Arma:
        return self.known_arma or self.correlation

    @property
    def is_delta(self) -> bool:
        return "presence" in self.distribution.components

    @property
    def formulas(self) -> dict[str, Formula]:
        given = {"presence": self.presence}
        return {name: given.get(name) or self.formula for name in self.distribution.components}

    @property
    def all_variables(self) -> tuple[Variable, ...]:
        return tuple(dict.fromkeys(v for f in self.formulas.values() for v in f.all_variables))

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(c for f in self.formulas.values() for c in f.columns))

    def with_formulas(self, change: Callable[[Formula], Formula]) -> "Spec":
        return replace(
            self, formula=change(self.formula), presence=self.presence and change(self.presence)
        )
