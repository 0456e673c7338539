"""The linear predictors of a model, each fitted by the engine that suits it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..arrays import Array
from .design.matrix import Design
from .families.base import Family, Response, Shaped
from .families.coupled import Coupled
from .fit import Fit
from .formula.terms import Term
from .solvers.arma.effects import random_effects
from .solvers.arma.estimate import fit_mixed
from .solvers.glm.estimate import estimate_shape, fit_glm
from .solvers.laplace.coupled import Component, CoupledFit, fit_coupled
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
    constant: float = 0.0  # a lognormal model describes log(rate + constant)

    @property
    def rate(self) -> Array:
        return self.amount / self.exposure

    @property
    def years(self) -> Array:
        return self.frame["year"].to_numpy(dtype=int)

    def take(self, rows: Array) -> "Observations":
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows  # which is quicker to index by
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
        rows, finite = np.flatnonzero(self.rows), self.fit.boundary.finite
        return rows if finite.all() else rows[finite]

    @property
    def limit_factors(self) -> Array:
        """For each record that separation set aside: this component's factor in its catch rate."""
        family, y = self.fit.family, self.response.y[~self.fit.boundary.finite]
        return family.rate_link.inverse(
            np.where((y > 0) & (family.limits.get(1, 0) > 0), np.inf, -np.inf)
        )

    def reduced(self, terms: Collection[Term], without: Collection[str] = ()) -> "Part":
        """Only `terms`, with the same Tweedie power or negative binomial theta.

        The penalised terms stay, unless `without` has their labels.
        """
        design = self.design.select(terms)
        return replace(self, design=design, fit=self.fit.refit(design, self.response, without))


@dataclass(frozen=True)
class Near:
    """A component of a similar model, to start from."""

    part: Part
    # Which of its observations are now fitted, if that is the only difference.
    kept: Array | None = None

    def eta(self, rows: Array) -> Array | None:
        """Its linear predictor at these `rows` of the kept observations."""
        if self.kept is None or not (fit := self.part.fit.laplace):
            return None
        eta = np.full(len(self.part.rows), np.nan)
        eta[self.part.rows] = fit.eta_start
        return eta[self.kept][rows]


def reduced_parts(
    parts: Mapping[str, Part], terms: Collection[Term], without: Collection[str]
) -> dict[str, Part]:
    """`Part.reduced` for each. Those that share a likelihood are refitted together."""
    found = {}
    for name, part in parts.items():
        if not isinstance(fit := part.fit, CoupledFit):
            found[name] = part.reduced(terms, without)
        elif not fit.is_auxiliary:
            designs = {key: parts[key].design.select(terms) for key in fit.components}
            fits = fit.refit_together(designs, part.response, without)
            found |= {key: replace(parts[key], design=designs[key], fit=fits[key]) for key in fits}
    return found


def standard_effort(data: Observations, spec: Spec) -> float:
    """That of a predicted record. Only a truncated count's catch rate depends on it.

    A formula with an offset is predicted as in R, at an offset of zero.
    """
    mean = float(data.exposure.mean())
    if spec.relative_effort:
        return spec.relative_effort * mean
    return spec.hurdle_effort or (1.0 if spec.formula.has_offset else mean)


def fit_parts(
    name: str, data: Observations, spec: Spec, near: Mapping[str, Near], first: Part | None
) -> dict[str, Part]:
    """The components of one of the model's likelihoods. `name` is that of the main one.

    `first` is the model's first component, if that is fitted already. It has all the records.
    """
    rows = data.amount > 0 if name == "positive" else np.ones(len(data.amount), dtype=bool)
    weight = 1.0 if data.weights is None else data.weights[rows].mean()
    likelihood = spec.distribution.likelihoods[name]
    likelihood = likelihood.predicting_at(standard_effort(data, spec), weight)
    families = likelihood.named(name)
    has_offset = spec.formulas[name].has_offset or likelihood.needs_offset
    response = _response(families[name], data, rows, has_offset)
    is_free = isinstance(families[name], Shaped) and spec.tweedie_power is None
    if not isinstance(likelihood, Coupled):
        family, own = families[name], near.get(name)
        if spec.needs_laplace(spec.formulas[name]):
            settings = _settings(name, spec, is_free, own)
            part = _by_laplace(name, family, response, rows, data, spec, settings, own, first)
        else:
            part = _directly(name, family, response, rows, data, spec, is_free, own)
        return {name: part}
    is_free &= not likelihood.has_shape_formula
    records = _records(data, spec.columns, spec)
    fitted = records if rows.all() else records[rows]
    components = {
        key: Component(
            Design.build(fitted, spec.formulas[key]),
            penalised_terms(spec.formulas[key], fitted, records, rows, spec.smoothing.select),
            _settings(key, spec, is_free, near.get(key)),
        )
        for key in families
    }
    fits = fit_coupled(likelihood, components, response, fitted)
    return {key: Part(rows, components[key].design, response, fit) for key, fit in fits.items()}


def _by_laplace(
    name: str,
    family: Family,
    response: Response,
    rows: Array,
    data: Observations,
    spec: Spec,
    settings: Settings,
    near: Near | None,
    first: Part | None,
) -> Part:
    formula, wider = spec.formulas[name], first.fit.laplace if first else None
    records = _records(data, formula.columns, spec)
    fitted = records if rows.all() else records[rows].reset_index(drop=True)
    design, built = Design.build(fitted, formula), wider.penalised if wider else ()
    terms = penalised_terms(formula, fitted, records, rows, spec.smoothing.select, built)
    if spec.fields:
        terms.append(FieldTerm(spec.fields, records))
    eta, shared = near.eta(rows) if near else None, (wider, rows) if wider else None
    fit = fit_penalised(design, response, family, terms, fitted, settings, eta, shared)
    return Part(rows, design, response, fit)


def _directly(
    name: str,
    family: Family,
    response: Response,
    rows: Array,
    data: Observations,
    spec: Spec,
    is_free: bool,
    near: Near | None,
) -> Part:
    """A GLM, or a linear mixed model."""
    formula = spec.formulas[name]
    frame = data.frame if rows.all() else data.frame.loc[rows, list(formula.columns)]
    design = Design.build(frame, formula)
    if formula.random:
        effects, warm = random_effects(frame, formula), near.part.fit if near else None
        fit: Fit = fit_mixed(design, response, effects, spec.serial, spec.reml, spec.engine, warm)
    else:
        if is_free and isinstance(family, Shaped):
            family = estimate_shape(design, response, family)
        fit = fit_glm(design, response, family, spec.engine)
    return Part(rows, design, response, fit)


def _records(data: Observations, columns: Collection[str], spec: Spec) -> pd.DataFrame:
    """Only the columns that the Laplace solver reads."""
    wanted = [*columns, *{"year"} & set(data.frame), *POSITION * bool(spec.fields)]
    return data.frame[list(dict.fromkeys(wanted))]


def _response(family: Family, data: Observations, rows: Array, has_offset: bool) -> Response:
    taken = slice(None) if rows.all() else rows
    catch, effort = data.amount[taken], data.exposure[taken]
    y, offset = family.response(catch + data.constant * effort, effort, has_offset)
    return Response.of(y, None if data.weights is None else data.weights[taken], offset)


def _settings(name: str, spec: Spec, is_free: bool, near: Near | None) -> Settings:
    warm = near.part.fit.laplace if near else None
    is_same = near is not None and near.kept is not None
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
        nuisance=tuple(warm.mode.nuisance) if warm and is_same else (),
    )
