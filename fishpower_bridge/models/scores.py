"""The log probability of each catch under a fitted model, on one scale for every family.

A family's likelihood is that of the numbers it fits: catches, catch rates or their logarithms.
Here all become likelihoods of the catch, so that models of the same records can be ranked.
"""

from dataclasses import replace
from functools import reduce
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from ..arrays import Array
from .families import Coupled, Response, Support
from .fit import Fit
from .formula.terms import Formula
from .model import Model
from .part import Observations
from .predict.linear import LinearTerms, determined
from .solvers.arma.effects import Slopes
from .terms.random import RandomEffects

# Above this catch, a density is close to the probability of rounding to that whole number.
_SMALL_COUNT = 10
# A difference between two values of a distribution function has few digits below this.
_LEAST_PROBABILITY = 1e-10
# Standard normal values, for integrating over the random effects of new groups.
_NODES = np.linspace(-4, 4, 21)


def to_catch_scale(
    distribution: Coupled, data: Observations, has_offset: bool, etas: Array, whole: bool
) -> Array:
    """By record: what turns the distribution's log density into that of the catch.

    For most records this is the log Jacobian. With `whole`, a continuous family gives the
    probability of a catch that rounds to the count, so that it compares with a count family.
    """
    if distribution.support in (Support.COUNTS, Support.BINARY):
        return np.zeros(len(data.amount))

    def fitted(catch: Array, rows: Array | slice) -> Response:
        effort, weights = data.exposure[rows], None if data.weights is None else data.weights[rows]
        with np.errstate(divide="ignore"):
            y, offset = distribution.main.response(
                catch + data.constant * effort, effort, has_offset
            )
        return Response.of(y, weights, offset)

    response, caught = fitted(data.amount, slice(None)), data.amount > 0
    change = -np.log(data.exposure) * (response.offset is None)
    change -= response.y * distribution.is_logged
    # Unless the family gives zero a probability, a zero catch stands for all values up to zero.
    has_zeros = distribution.support is Support.NON_NEGATIVE
    change[~caught & has_zeros] = 0
    rows = np.flatnonzero(np.where(caught, whole & (data.amount <= _SMALL_COUNT), not has_zeros))
    if len(rows):
        catch, etas = data.amount[rows], etas[:, rows]
        edges = np.where(catch > 1, catch - 0.5, 0), np.where(catch > 0, catch + 0.5, 0)
        low, high = (distribution.cdf(fitted(x, rows), etas)[1] for x in edges)
        probability = high - low * (catch > 0)
        exact = np.log(np.maximum(probability, _LEAST_PROBABILITY))
        exact -= distribution.log_density(response.take(rows), etas)
        change[rows] = np.where(probability > _LEAST_PROBABILITY, exact, change[rows])
    return change


def at_maximum(fit: Fit) -> Coupled:
    """The fitted distribution, with the dispersion at the maximum of the likelihood."""
    return replace(fit.distribution, dispersion=_likelihood_dispersion(fit))


def _likelihood_dispersion(fit: Fit) -> float:
    """A GLM reports Pearson's estimate instead."""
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
    for name, likelihood in model.spec.distribution.likelihoods.items():
        *others, _ = likelihood.named(name)
        found = [
            _predict(model.fits[key], model.spec.formulas[key], model.data.frame, data.frame)
            for key in (name, *others)
        ]
        etas, sds = np.swapaxes(found, 0, 1)
        # A record is left out for its covariates alone, and never for its catch.
        total[unknown := np.isnan(etas).any(axis=0)] = np.nan
        rows = np.flatnonzero(~unknown & ((data.amount > 0) | (name != "positive")))
        total[rows] += _scores(
            model.fits[name], data.take(rows), etas[:, rows], sds[:, rows], whole
        )
    return total


def _scores(fit: Fit, data: Observations, etas: Array, sds: Array, whole: bool) -> Array:
    family, distribution, has_offset = fit.family, at_maximum(fit), fit.response.offset is not None
    catch = data.amount + data.constant * data.exposure
    y, offset = family.response(catch, data.exposure, has_offset)
    # Where weights count cases, they do not affect one record's distribution.
    response = Response.of(y, None if family.fixed_dispersion else data.weights, offset)
    etas[0] += 0 if offset is None else offset

    def at(etas: Array) -> Array:
        # A mean below zero, which the identity and inverse links can give, rules the catch out.
        with np.errstate(invalid="ignore"):
            change = to_catch_scale(distribution, data, has_offset, etas, whole)
            found = distribution.log_density(response, etas) + change
        return np.where(np.isnan(found), -np.inf, found)

    nodes = np.array(list(product(*(_NODES if sd.any() else [0.0] for sd in sds))))
    weights = -(nodes**2).sum(axis=1) / 2
    weights -= logsumexp(weights)
    pairs = zip(nodes, weights, strict=True)
    return reduce(np.logaddexp, (at(etas + z[:, None] * sds) + weight for z, weight in pairs))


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
        estimates = fit.laplace.estimates(term)
        eta += term.design(frame) @ estimates
        if isinstance(term, RandomEffects):
            is_new = term.grouping.at(frame) < 0
            mean, spread = term.at_new_levels(frame, fit.laplace.parameters[term.label], estimates)
            eta, variance = eta + is_new * mean, variance + is_new * spread
    return eta, np.sqrt(variance)


def _fixed_part(fit: Fit, frame: pd.DataFrame) -> Array:
    design, eta = fit.design, np.full(len(frame), np.nan)
    if (rows := determined(design, frame)).any():
        eta[rows] = design.matrix(frame[rows]) @ fit.beta
    # Separation makes an outcome certain, and one exception would then decide the whole score. So
    # a separated level is given the most extreme finite prediction.
    limits = LinearTerms(fit, [], lambda _: True, frame).limits
    finite = design.times(fit.beta) if design.n else np.log(fit.n) * np.array([-1, 1])
    return np.select([limits > 0, limits < 0], [finite.max(), finite.min()], eta)
