"""A fitted model of a catch rate, with one linear predictor for each component."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array, encode
from ..errors import ModelError
from ..threads import single_thread
from .covariates import Role
from .families import Family
from .fit import Fit
from .formula.terms import Formula, Term, involves
from .part import Near, Observations, Part, fit_parts, reduced_parts, standard_effort
from .solvers.glm.estimate import require_residual_df
from .solvers.laplace.result import PenalisedFit
from .spec import Spec
from .terms.build import with_random_terms
from .terms.fields.term import Fields, FieldTerm
from .terms.penalised import PenalisedTerm
from .terms.random import RandomEffects


@dataclass(frozen=True)
class Model:
    spec: Spec
    data: Observations
    parts: Mapping[str, Part]

    @cached_property
    def fits(self) -> dict[str, Fit]:
        return {name: part.fit for name, part in self.parts.items()}

    @property
    def laplace_fits(self) -> dict[str, PenalisedFit]:
        return {name: fit.laplace for name, fit in self.fits.items() if fit.laplace}

    @property
    def observed_parts(self) -> dict[str, Part]:
        """One for each likelihood: those that have fitted values and residuals."""
        return {name: part for name, part in self.parts.items() if not part.fit.is_auxiliary}

    def by_likelihood(self, contrasts: Mapping[str, Array]) -> dict[str, Array]:
        """Contrasts for each component, joined for those whose errors are not independent."""
        joined, waiting = {}, list[Array]()
        for name, fit in self.fits.items():
            if fit.is_auxiliary:
                waiting.append(contrasts[name])
            else:
                joined[name], waiting = np.hstack([contrasts[name], *waiting]), []
        return joined

    @cached_property
    def main_part(self) -> Part:
        """The component that describes the size of the catch."""
        return list(self.parts.values())[-1]

    @property
    def main(self) -> Fit:
        return self.main_part.fit

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        found = {frozenset(t): t for part in self.parts.values() for t in part.design.terms}
        return tuple(sorted(found.values(), key=len))

    @cached_property
    def penalised(self) -> tuple[PenalisedTerm, ...]:
        return tuple(term for fit in self.fits.values() for term in fit.penalised)

    @property
    def fields(self) -> Fields | None:
        """None for a refit that leaves them out, too."""
        return next((term.fields for term in self.penalised if isinstance(term, FieldTerm)), None)

    @cached_property
    def predictive_terms(self) -> tuple[Term, ...]:
        """The fixed terms, and the variables of each penalised term that predictions use."""
        return (*self.terms, *(term.variables for term in self.penalised if term.in_index))

    @cached_property
    def by_year(self) -> pd.DataFrame:
        """One record of each year, for the columns that follow from the year."""
        return self.data.frame.drop_duplicates("year").set_index("year")

    @cached_property
    def roles(self) -> dict[str, Role]:
        """Whether each column is density or catchability."""
        return self.spec.roles.of(self.spec.formulas.values())

    @cached_property
    def has_year(self) -> bool:
        """Whether it gives an index. Other random effects only depart from a year's mean."""
        others = (
            t.variables
            for t in self.penalised
            if not isinstance(t, RandomEffects) or t.term.is_random_year
        )
        return any(involves(term, ["year"]) for term in (*self.terms, *others))

    @property
    def loglik(self) -> float:
        return sum(fit.loglik for fit in self.fits.values())

    @property
    def aic(self) -> float:
        return sum(fit.aic for fit in self.fits.values())

    @property
    def deviance(self) -> float:
        return sum(fit.reported_deviance for fit in self.fits.values())

    def with_main_family(self, family: Family) -> "Model":
        """For predicting with the same coefficients at another shape or effort."""
        main = replace(self.main_part, fit=replace(self.main, family=family))
        return replace(self, parts={**self.parts, list(self.parts)[-1]: main})

    def levels_with_catch(self, column: str) -> pd.Index:
        caught, found = self.data.amount > 0, self.main_part.design.main_effect(column)
        if found and caught.all():
            return found[0].factors[0].levels
        return encode(self.data.frame[column][caught])[1]

    def summary(self) -> dict[str, Any]:
        main = self.main
        summary: dict[str, Any] = {
            "engine": main.engine,
            "n": len(self.data.amount),
            "loglik": self.loglik,
            "aic": self.aic,
            "deviance": self.deviance,
            "dispersion": main.dispersion,
            "family": self.spec.family,
            "formula": str(self.spec.formula),
            "parameters": sum(fit.n_parameters for fit in self.fits.values()),
        }
        summary |= main.family.summary()
        if self.spec.link:
            summary["link"] = self.spec.link
        if self.spec.is_hurdle:
            summary["hurdle_effort"] = standard_effort(self.data, self.spec)
        if self.spec.is_penalised:
            summary["method"] = "reml" if self.spec.reml else "ml"
        if self.spec.is_linear_mixed:
            summary["correlation"] = self.spec.correlation
        return summary | main.summary()

    def refit(
        self,
        *,
        rows: Array | None = None,
        data: Observations | None = None,
        formulas: Callable[[Formula], Formula] | None = None,
        terms: Collection[Term] | None = None,
        without: Collection[str] = (),
        **settings: Any,
    ) -> "Model":
        """Derive a model from this one. Whatever is not named here stays as it is.

        `data` replaces the observations, and `rows` selects among them. `formulas` changes the
        formula of every component, and `settings` replace fields of the `Spec`. A Tweedie power
        stays at its estimate.

        `terms` and `without` give a nested model quickly, from the design matrix in hand: it has
        only these fixed terms, and lacks the penalised terms with those labels. Its `spec` still
        has the whole formula.
        """
        if terms is not None:
            assert rows is None and data is None and formulas is None and not settings
            with single_thread():
                return replace(self, parts=reduced_parts(self.parts, terms, without))
        is_same = data is None and formulas is None and not settings
        near = {name: Near(part, rows if is_same else None) for name, part in self.parts.items()}
        spec = replace(self.spec, tweedie_power=self.main.family.summary().get("tweedie_power"))
        # The settings go first, so that a correlation is gone before its random term is.
        spec, data = replace(spec, engine="sparse", **settings), data or self.data
        spec = spec.with_formulas(formulas) if formulas else spec
        return fit_model(data if rows is None else data.take(rows), spec, near)


def fit_model(data: Observations, spec: Spec, near: Mapping[str, Near] | None = None) -> Model:
    """`near` has the components of a similar model, to start from."""
    spec = spec.with_formulas(with_random_terms).with_formulas(spec.roles.with_places)
    if not (data.amount > 0).any():
        raise ModelError(
            "No record has a catch above zero. Check the catch column and the filters."
        )
    parts: dict[str, Part] = {}
    with single_thread():
        for name in spec.distribution.likelihoods:
            parts |= fit_parts(name, data, spec, near or {}, next(iter(parts.values()), None))
    model = Model(spec, data, parts)
    require_residual_df(model.main)
    return model
