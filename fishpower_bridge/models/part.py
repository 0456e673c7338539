"""One linear predictor of a model, fitted by the engine that suits it."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..arrays import Array
from .design.matrix import Design
from .families.base import Family, Response, Shaped
from .fit import Fit
from .formula.terms import Term
from .solvers.arma.effects import random_effects
from .solvers.arma.estimate import fit_mixed
from .solvers.glm.estimate import estimate_shape, fit_glm
from .solvers.laplace.estimate import fit_penalised
from .solvers.laplace.result import Settings
from .spec import Spec
from .terms.build import penalised_terms
from .terms.fields.term import POSITION, FieldTerm


@dataclass(frozen=True)
class Observations:
    frame: pd.DataFrame
    amount: Array
    exposure: Array
    weights: Array | None = None
    constant: float = 0.0  # a lognormal model is one of log(rate + constant)

    @property
    def rate(self) -> Array:
        return self.amount / self.exposure

    @cached_property
    def years(self) -> Array:
        return self.frame["year"].to_numpy(dtype=int)

    def take(self, rows: Array) -> "Observations":
        weights = None if self.weights is None else self.weights[rows]
        taken = self.frame.iloc[rows], self.amount[rows], self.exposure[rows]
        return Observations(*taken, weights, self.constant)


@dataclass(frozen=True)
class Part:
    """A fit, with what it takes to fit a smaller model to the same records."""

    rows: Array  # which of the observations
    design: Design
    response: Response
    fit: Fit

    @property
    def finite_rows(self) -> Array:
        """The positions, among the observations, of the records in `fit.design`."""
        return np.flatnonzero(self.rows)[self.fit.boundary.finite]

    def reduced(self, terms: Collection[Term], without: Collection[str] = ()) -> "Part":
        """Only `terms`, with the same Tweedie power or negative binomial theta.

        The penalised terms stay, unless `without` has their labels.
        """
        design = self.design.select(terms)
        return replace(self, design=design, fit=self.fit.refit(design, self.response, without))


def fit_part(name: str, data: Observations, spec: Spec, near: Fit | None) -> Part:
    formula = spec.formulas[name]
    rows = data.amount > 0 if name == "positive" else np.ones(len(data.amount), dtype=bool)
    frame = data.frame if rows.all() else data.frame.loc[rows, list(formula.columns)]
    design = Design.build(frame, formula)
    family = spec.distribution.components[name]
    response = _response(family, data, rows, formula.has_offset)
    is_free = isinstance(family, Shaped) and spec.tweedie_power is None
    if spec.needs_laplace(formula):
        design = design.compacted()  # the search has columns of its own
        columns = [*formula.columns, *{"year"} & set(data.frame), *POSITION * bool(spec.fields)]
        records = data.frame[list(dict.fromkeys(columns))]
        fitted = records if rows.all() else records[rows]
        terms = penalised_terms(formula, fitted, records, spec.smoothing.select)
        if spec.fields:
            terms.append(FieldTerm(spec.fields, records))
        settings = _settings(name, spec, is_free, near)
        fit = fit_penalised(design, response, family, terms, fitted, settings)
    elif formula.random:
        effects = random_effects(frame, formula)
        fit = fit_mixed(design, response, effects, spec.serial, spec.reml, spec.engine, near)
    else:
        if is_free and isinstance(family, Shaped):
            family = estimate_shape(design, response, family)
        fit = fit_glm(design, response, family, spec.engine)
    return Part(rows, design, response, fit)


def _response(family: Family, data: Observations, rows: Array, has_offset: bool) -> Response:
    taken = slice(None) if rows.all() else rows
    catch, effort = data.amount[taken], data.exposure[taken]
    y, offset = family.response(catch + data.constant * effort, effort, has_offset)
    return Response.of(y, None if data.weights is None else data.weights[taken], offset)


def _settings(name: str, spec: Spec, is_free: bool, near: Fit | None) -> Settings:
    warm = near.laplace if near else None
    is_given = warm.settings.fletcher if warm else not is_free
    return Settings(
        reml=spec.reml,
        # As in mgcv, a family whose shape is estimated is fitted by REML.
        gcv=spec.reml and spec.smoothing.gcv and is_given,
        gamma=spec.smoothing.gamma if spec.reml else 1.0,
        estimate_shape=is_free,
        fletcher=is_given,
        starts=warm.parameters if warm else {},
        known=spec.known_variances.get(name, {}),
    )
