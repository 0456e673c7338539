"""What is to be fitted, and the settings that cannot go together."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from ..arrays import Array
from ..errors import ModelError, suggest
from .covariates import Roles
from .families import (
    DISPERSION,
    FAMILIES,
    NUMBER,
    WHOLE,
    ZERO,
    Coupled,
    Distribution,
    Family,
    Support,
)
from .families.tweedie import Tweedie
from .formula.remedies import instead_of_correlation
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

_COUPLED = "A model with zero inflation, a Poisson link or a dispersion formula"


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
    # By component, and then by the label of a random term: its parameters, in place of estimating
    # them.
    known_variances: Mapping[str, Mapping[str, Array]] = field(default_factory=dict, compare=False)
    fields: Fields | None = None  # each component has its own, on this mesh
    smoothing: Smoothing = field(default_factory=Smoothing)
    roles: Roles = field(default_factory=Roles, compare=False)
    link: str | None = None  # if it is not the family's usual one
    zero: Formula | None = None  # of zero inflation, which is otherwise the same in every record
    dispersion: Formula | None = None
    hurdle_effort: float | None = None  # at which a truncated count is predicted
    relative_effort: float | None = None  # in place of that: a multiple of the records' mean effort

    def __post_init__(self) -> None:
        for what, value, known in [
            ("family", self.family, tuple(FAMILIES)),
            ("correlation", self.correlation, CORRELATIONS),
            ("engine", self.engine, ENGINES),
        ]:
            if value not in known:
                raise ModelError(f"'{value}' is not a known {what}. {suggest(value, known)}")
        if self.tweedie_power is not None and self.family != "tweedie":
            raise ModelError('tweedie_power needs family = "tweedie". Remove it, or choose that.')
        if self.tweedie_power is not None and not 1 < self.tweedie_power < 2:
            raise ModelError("tweedie_power must lie between 1 and 2. Remove it to estimate it.")
        self._check_components()
        if self.is_coupled:
            object.__setattr__(self, "reml", False)
        if self.correlation != "none" and not self.formula.random:
            raise ModelError(
                "correlation needs a random term, whose groups hold the correlated records. Add "
                "one to the formula, such as (1 | vessel) for a column vessel."
            )
        if self.correlation != "none" and not self.is_linear_mixed:
            raise ModelError(
                'correlation needs family = "lognormal", random terms of one column such as '
                "vessel, plain REML or ML, and no smooth, dispersion_formula or random trend by "
                f"area or year. {instead_of_correlation(self.formula)}"
            )
        if not self.main_family.has_likelihood and self.is_penalised and not self.reml:
            raise ModelError(
                f'A {self.family} model has no likelihood for method = "ml" to maximise. '
                'Leave that out, or choose family = "tweedie" or "nbinom1".'
            )
        if self.engine == "statsmodels" and any(map(self.needs_laplace, self.formulas.values())):
            raise ModelError("statsmodels cannot fit this model. Leave --engine at auto.")

    def _check_components(self) -> None:
        if self.presence and not self.is_delta:
            raise ModelError("presence_formula needs a delta family. Remove it, or choose one.")
        if self.zero and ZERO not in self.distribution.components:
            raise ModelError(
                'zi_formula needs family = "zip" or "zinb". For the zeros of a delta family, set '
                "presence_formula."
            )
        if self.hurdle_effort is not None and not self.is_hurdle:
            raise ModelError('hurdle_effort needs family = "delta-poisson" or "delta-negbin".')
        if self.hurdle_effort is not None and not 0 < self.hurdle_effort < math.inf:
            raise ModelError("hurdle_effort must be a number above 0.")
        if self.is_coupled and not self.smoothing.is_plain:
            raise ModelError(
                f'{_COUPLED} is fitted by maximum likelihood. Leave out gamma and "GCV.Cp".'
            )
        if self.is_coupled and self.fields:
            raise ModelError(
                f"{_COUPLED} cannot have the random fields of [space], because the bias "
                "correction handles only one linear predictor. Put te(lon, lat) in the formula, "
                'or choose family = "negbin", "tweedie" or "delta-gamma".'
            )

    @cached_property
    def distribution(self) -> Distribution:
        found = Tweedie(self.tweedie_power) if self.tweedie_power else FAMILIES[self.family]
        found = found.with_link(self.link) if self.link else found
        return found.with_dispersion_formula() if self.dispersion else found

    @cached_property
    def is_coupled(self) -> bool:
        """Whether several of its linear predictors share one likelihood."""
        return any(isinstance(one, Coupled) for one in self.distribution.likelihoods.values())

    @property
    def multiplies(self) -> bool:
        """Whether the terms multiply the catch rate, as under a log link."""
        return self.main_family.rate_link.name == "log"

    @property
    def support(self) -> Support:
        return self.distribution.support

    @cached_property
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
        simple &= not self.dispersion
        return self.family == "lognormal" and simple and not self.known_variances

    def needs_laplace(self, formula: Formula) -> bool:
        penalised = bool(formula.random or formula.smooths) and not self.is_linear_mixed
        return penalised or not self.main_family.is_glm or bool(self.fields) or self.is_coupled

    @property
    def serial(self) -> str | Arma:
        return self.known_arma or self.correlation

    @property
    def is_delta(self) -> bool:
        return not {"positive", NUMBER}.isdisjoint(self.distribution.components)

    @property
    def is_hurdle(self) -> bool:
        """Whether it is a delta model of counts."""
        return self.is_delta and self.support is Support.COUNTS

    @property
    def is_at_zero_offset(self) -> bool:
        """Whether it is a hurdle model whose index depends on the unit of effort."""
        is_chosen = self.hurdle_effort or self.relative_effort
        return self.is_hurdle and self.formula.has_offset and not is_chosen

    @cached_property
    def formulas(self) -> Mapping[str, Formula]:
        given = {"presence": self.presence, NUMBER: self.presence, DISPERSION: self.dispersion}
        given[ZERO] = self.zero or Formula(())
        return {name: given.get(name) or self.formula for name in self.distribution.components}

    @cached_property
    def all_variables(self) -> tuple[Variable, ...]:
        return tuple(dict.fromkeys(v for f in self.formulas.values() for v in f.all_variables))

    @cached_property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(c for f in self.formulas.values() for c in f.columns))

    def with_formulas(self, change: Callable[[Formula], Formula]) -> "Spec":
        """The formulas of zero inflation and dispersion do not take a change that only adds terms,
        since those are meant for the catch rate."""

        def auxiliary(old: Formula | None) -> Formula | None:
            if old is None:
                return None
            new = change(old)
            kept = (set(old.written) <= set(new.written), set(old.smooths) <= set(new.smooths))
            is_larger = len(new.terms) + len(new.smooths) > len(old.terms) + len(old.smooths)
            return old if is_larger and all(kept) and new.random == old.random else new

        changed: dict[str, Any] = {
            "formula": change(self.formula),
            "presence": self.presence and change(self.presence),
            "zero": auxiliary(self.zero),
            "dispersion": auxiliary(self.dispersion),
        }
        is_same = all(formula is getattr(self, name) for name, formula in changed.items())
        return self if is_same else replace(self, **changed)
