"""The log probability of each catch under a fitted model, on one scale for every family.

A family's likelihood is that of the numbers it fits: catches, catch rates or their logarithms.
Here all become likelihoods of the catch, so that models of the same records can be ranked.
"""

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from ..arrays import Array
from .families.base import Family, Response, Support
from .fit import Fit
from .formula.terms import Formula
from .model import Model
from .part import Observations
from .predict.linear import LinearTerms
from .solvers.arma.effects import Slopes
from .terms.random import RandomEffects

# Above this catch, a density is close to the probability of rounding to that whole number.
_SMALL_COUNT = 10
# A difference between two values of a distribution function has few digits below this.
_LEAST_PROBABILITY = 1e-10
# Standard normal values, for integrating over the random effects of new groups.
_NODES = np.linspace(-4, 4, 21)


def to_catch_scale(
    family: Family, data: Observations, has_offset: bool, eta: Array, dispersion: float, whole: bool
) -> Array:
    """By record: what turns the family's log density into that of the catch.

    For most records this is the log Jacobian. With `whole`, a continuous family gives the
    probability of a catch that rounds to the count, so that it compares with a count family.
    """
    if family.support in (Support.COUNTS, Support.BINARY):
        return np.zeros(len(eta))

    def fitted(catch: Array, rows: Array | slice) -> Response:
        effort, weights = data.exposure[rows], None if data.weights is None else data.weights[rows]
        with np.errstate(divide="ignore"):
            y, offset = family.response(catch + data.constant * effort, effort, has_offset)
        return Response.of(y, weights, offset)

    response, caught = fitted(data.amount, slice(None)), data.amount > 0
    change = -np.log(data.exposure) * (response.offset is None) - response.y * family.is_logged
    # Unless the family gives zero a probability, a zero catch stands for all values up to zero.
    has_zeros = family.support is Support.NON_NEGATIVE
    change[~caught & has_zeros] = 0
    rows = np.flatnonzero(np.where(caught, whole & (data.amount <= _SMALL_COUNT), not has_zeros))
    if len(rows):
        catch, observed, mu = data.amount[rows], response.take(rows), family.mean(eta[rows])
        edges = np.where(catch > 1, catch - 0.5, 0), np.where(catch > 0, catch + 0.5, 0)
        low, high = (
            family.cdf(fitted(x, rows).y, mu, dispersion / observed.weights)[1] for x in edges
        )
        probability = high - low * (catch > 0)
        exact = np.log(np.maximum(probability, _LEAST_PROBABILITY))
        exact -= family.log_density(observed, eta[rows], dispersion)
        change[rows] = np.where(probability > _LEAST_PROBABILITY, exact, change[rows])
    return change


def likelihood_dispersion(fit: Fit) -> float:
    """The dispersion at the maximum of the likelihood. A GLM reports Pearson's estimate instead."""
    from scipy.optimize import minimize_scalar

    if fit.family.fixed_dispersion or fit.laplace or fit.mixed:
        return fit.dispersion
    eta = fit.fixed_predictor

    def loss(shift: float) -> float:
        return -fit.family.log_density(fit.response, eta, fit.dispersion * np.exp(shift)).sum()

    return fit.dispersion * np.exp(minimize_scalar(loss, bounds=(-5, 5), method="bounded").x)


def log_scores(model: Model, data: Observations, whole: bool) -> Array:
    """The log probability of each catch in other records; NaN where the model cannot predict."""
    total = np.zeros(len(data.amount))
    for name, part in model.parts.items():
        formula, training = model.spec.formulas[name], model.data.frame
        eta, sd = _predict(part.fit, formula, training, data.frame)
        # A record is left out for its covariates alone, and never for its catch.
        total[np.isnan(eta)] = np.nan
        rows = np.flatnonzero(~np.isnan(eta) & ((data.amount > 0) | (name != "positive")))
        total[rows] += _scores(part.fit, formula, data.take(rows), eta[rows], sd[rows], whole)
    return total


def _scores(
    fit: Fit, formula: Formula, data: Observations, eta: Array, sd: Array, whole: bool
) -> Array:
    family, dispersion = fit.family, likelihood_dispersion(fit)
    catch = data.amount + data.constant * data.exposure
    y, offset = family.response(catch, data.exposure, formula.has_offset)
    # Where weights count cases, they are no part of one record's distribution.
    response = Response.of(y, None if family.fixed_dispersion else data.weights, offset)
    eta = eta if offset is None else eta + offset

    def at(eta: Array) -> Array:
        change = to_catch_scale(family, data, formula.has_offset, eta, dispersion, whole)
        return family.log_density(response, eta, dispersion) + change

    if not sd.any():
        return at(eta)
    weights = -(_NODES**2) / 2 - logsumexp(-(_NODES**2) / 2)
    return logsumexp([at(eta + z * sd) + w for z, w in zip(_NODES, weights, strict=True)], axis=0)


def _predict(
    fit: Fit, formula: Formula, training: pd.DataFrame, frame: pd.DataFrame
) -> tuple[Array, Array]:
    """The linear predictor without its offset, and the SD of the random effects of new groups."""
    eta, variance = _fixed_part(fit, frame), np.zeros(len(frame))
    if mixed := fit.mixed:
        slopes = np.hstack([Slopes(term, training).at(frame) for term in formula.random])
        z, groups = slopes @ mixed.effects.rotation, mixed.effects.group.at(frame)
        eta += np.where(groups >= 0, (z * mixed.solution.effects[groups]).sum(axis=1), 0)
        relative, _ = mixed.objective.unpack(mixed.parameters)
        variance += (groups < 0) * mixed.dispersion * ((z @ relative) ** 2).sum(axis=1)
    for term in fit.penalised:
        assert fit.laplace
        eta += term.design(frame) @ fit.laplace.estimates(term)
        if isinstance(term, RandomEffects):
            z = term.slopes.at(frame) @ term.slopes.rotation
            covariance = term.covariance.matrix(fit.laplace.parameters[term.label])
            variance += (term.grouping.at(frame) < 0) * (z @ covariance * z).sum(axis=1)
    return eta, np.sqrt(variance)


def _fixed_part(fit: Fit, frame: pd.DataFrame) -> Array:
    design, eta = fit.design, np.full(len(frame), np.nan)
    known = np.full(len(frame), design.n > 0)
    for encoded in design.variables.values():
        known &= encoded.covers(frame)
    if known.any():
        matrix = design.matrix(frame[known])
        eta[known] = np.where(
            design.aliasing.offenders(matrix).any(axis=1), np.nan, matrix @ fit.beta
        )
    # Separation makes an outcome certain, and one exception would then decide the whole score. So
    # a separated level is given the most extreme finite prediction.
    limits = LinearTerms(fit, [], lambda _: True, frame).limits
    finite = design.times(fit.beta) if design.n else np.log(fit.n) * np.array([-1, 1])
    return np.select([limits > 0, limits < 0], [finite.max(), finite.min()], eta)
