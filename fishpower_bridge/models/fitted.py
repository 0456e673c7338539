"""A model's fitted values and residuals by record, on the scales that R gives them."""

from math import prod

import numpy as np
import pandas as pd

from ..arrays import Array
from .families.base import WHOLE, Family
from .model import Model
from .part import Part, standard_effort
from .predict.linear import LinearTerms, linear_predictions
from .solvers.arma.effects import Slopes


def fitted_table(model: Model) -> pd.DataFrame:
    """One row for each record of each component, under the record's index.

    A model of several likelihoods also gets rows for their product, with an empty `component`.
    """
    tables = {name: _of_component(model, name, part) for name, part in model.observed_parts.items()}
    if len(tables) == 1:
        tables = {WHOLE: tables.popitem()[1]}
    else:
        tables = {WHOLE: _of_product(model)} | tables
    return pd.concat(tables, names=["component", None]).reset_index(0)


def _of_component(model: Model, name: str, part: Part) -> pd.DataFrame:
    fit, finite = part.fit, part.fit.boundary.finite
    family, y, distribution = fit.family, fit.response.y, fit.distribution
    observed = part.response.y
    # A record that complete separation sets aside is fitted exactly.
    fitted, (deviance, pearson) = observed.copy(), np.zeros((2, len(observed)))
    quantile = np.full(len(observed), np.nan)
    fitted[finite] = fit.mu
    if len(y):
        squares = np.abs(distribution.deviance(fit.response, fit.etas))
        deviance[finite] = np.sign(y - fit.mu) * np.sqrt(squares)
        pearson[finite] = (y - fit.mu) * np.sqrt(fit.dispersion * fit.precisions)
    quantile[finite] = fit.quantile_residuals(np.arange(len(y)))
    if family.is_logged and model.spec.formulas[name].has_offset:
        # The solver has the offset on the left side, and R has it on the right.
        offset = np.log(model.data.exposure[part.rows])
        observed, fitted = observed + offset, fitted + offset
    columns = {"deviance": deviance, "pearson": pearson, "quantile": quantile}
    index = model.data.frame.index[part.rows]
    return pd.DataFrame({"observed": observed, "fitted": fitted} | columns, index)


def expected_rate(model: Model, frame: pd.DataFrame) -> Array:
    """The mean catch rate of any records, with their random effects.

    It is NaN where the fit does not determine it. The records are taken to have the mean weight.
    """
    weight = 1 if model.data.weights is None else model.data.weights.mean()
    families = _families(model, standard_effort(model.data, model.spec), weight)
    return _product([_expected(model, name, families[name], frame, weight) for name in families])


def _families(model: Model, effort: Array | float, weight: Array | float) -> dict[str, Family]:
    """By component, for predicting records with this effort and weight."""
    found = (
        part.fit.distribution.predicting_at(effort, weight).named(name)
        for name, part in model.observed_parts.items()
    )
    return {name: family for families in found for name, family in families.items()}


def _of_product(model: Model) -> pd.DataFrame:
    """The expected catch rate, or the expected catch if the model has an offset."""
    data, factors = model.data, []
    weights = 1 if data.weights is None else data.weights
    for name, family in _families(model, data.exposure, weights).items():
        part, expected = model.parts[name], _expected(model, name, family, data.frame, weights)
        separated = np.flatnonzero(part.rows)[~part.fit.boundary.finite]
        exact = part.response.y[~part.fit.boundary.finite]
        expected[separated] = (
            exact if part.response.offset is None else exact / data.exposure[separated]
        )
        factors.append(expected)
    is_catch = model.spec.formula.has_offset or model.main.response.offset is not None
    fitted = _product(factors) * (data.exposure if is_catch else 1)
    observed = data.amount if is_catch else data.rate
    return pd.DataFrame({"observed": observed, "fitted": fitted}, data.frame.index)


def _product(factors: list[Array]) -> Array:
    """A level that never had a catch has no positive component, and needs none."""
    return np.where(np.any([factor == 0 for factor in factors], axis=0), 0, prod(factors))


def _expected(
    model: Model, name: str, family: Family, frame: pd.DataFrame, weights: Array | float
) -> Array:
    """The component's factor in the catch rate."""
    fit = model.fits[name]
    eta = linear_predictions(fit, frame)
    eta += _other_effects(model, name, frame)
    # From the median of a lognormal to its mean, which a dispersion formula's factor does itself.
    if family.is_logged and not model.spec.dispersion:
        eta += fit.dispersion / weights / 2
    limits = LinearTerms(fit, [], lambda _: True, frame).limits
    return family.rate_link.inverse(np.where(limits == 0, eta, np.copysign(np.inf, limits)))


def _other_effects(model: Model, name: str, frame: pd.DataFrame) -> Array:
    """The random effects that an index sets to zero, and a fitted value includes."""
    fit = model.fits[name]
    effects = np.zeros(len(frame))
    if laplace := fit.laplace:
        for term in fit.penalised:
            effects += term.design(frame) @ laplace.estimates(term)
            if term.in_index:
                effects -= term.design_in_index(frame) @ laplace.estimates(term)
    elif mixed := fit.mixed:
        own = model.data.frame[model.parts[name].rows]
        z = np.hstack([Slopes(term, own).at(frame) for term in model.spec.formulas[name].random])
        groups = mixed.effects.group.at(frame)
        by_record = mixed.predicted_effects().to_numpy()[groups]
        effects += np.where(groups < 0, 0, (z * by_record).sum(axis=1))
    return effects
