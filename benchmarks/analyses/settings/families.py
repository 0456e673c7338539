"""Families that add to a plain one: more zeros, another link, or a spread that changes."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy import stats
from scipy.special import expit

from ..catches import RELEASED, Array
from ..plan import Plan, either_sign, pick, setting

_POWER = ("index_vessels", "survey", "assumed_creep")
# These need effects that multiply the catch rate.
_MULTIPLYING = ("space", "ages", "added_constant", *_POWER)
# These do not go with one likelihood for several linear predictors.
_UNCOUPLED = ("space", "smoothness_criterion", "serial_correlation", "added_constant")
_WITHIN_YEARS = ("(1 | trip)", "(1 | year:vessel)", "(1 | year:month)", "offset(log(effort))")
_HURDLE_EFFORT = 4.0


def _is_count(plan: Plan) -> bool:
    return plan.family in ("poisson", "negbin")


@setting(0.3, when=_is_count, unless=[*_UNCOUPLED, "ages"])
def zero_inflation(plan: Plan, rng: Generator) -> None:
    plan.model["family"] = {"poisson": "zip", "negbin": "zinb"}[plan.family]
    presence = RELEASED["delta-gamma"].presence
    if plan.has("targeting", *_POWER) or rng.random() < 0.5:
        plan.world.catches = replace(plan.world.catches, presence=lambda eta: 0.7 + 0 * eta)
    else:
        plan.world.catches = replace(plan.world.catches, presence=presence)
        plan.model["zi_formula"] = " + ".join(t for t in plan.terms if t not in _WITHIN_YEARS)


@setting(0.4, when=_is_count, unless=["ages", "smoothness_criterion", *_POWER])
def hurdle(plan: Plan, rng: Generator) -> None:
    size, level = {"poisson": 1e6, "negbin": 3.0}[plan.family], plan.world.catches.level

    def draw(rng: Generator, mean: Array, precision: Array) -> Array:
        whole = stats.nbinom(size, size / (size + mean))
        return np.maximum(whole.isf(rng.uniform(0, whole.sf(0))), 1)

    def truncation(eta: Array) -> Array:
        return 1 / -np.expm1(-size * np.log1p(level * _HURDLE_EFFORT * np.exp(eta) / size))

    plan.model.update(family=f"delta-{plan.family}", hurdle_effort=_HURDLE_EFFORT)
    presence = RELEASED["delta-gamma"].presence
    plan.world.catches = replace(
        plan.world.catches, draw=draw, presence=presence, factor=truncation
    )


def _is_plain_delta(plan: Plan) -> bool:
    return plan.family == "delta-gamma" and not plan.hazard and "/" not in plan.left


@setting(0.15, when=_is_plain_delta, unless=[*_UNCOUPLED, "presence_formula", "ages"])
def poisson_link(plan: Plan, rng: Generator) -> None:
    """Every effect is on the number of groups, of which a haul meets about one."""

    def draw(rng: Generator, mean: Array, precision: Array) -> Array:
        chance = -np.expm1(-mean / 70)
        return RELEASED["gamma"].draw(rng, mean / chance, precision) * (
            rng.random(len(mean)) < chance
        )

    plan.model["family"], plan.world.effort_is_offset = "delta-gamma-poisson-link", True
    plan.world.catches = replace(RELEASED["gamma"], draw=draw)


@setting(
    0.15,
    when=lambda plan: _is_plain_delta(plan) and not plan.left,
    unless=[*_MULTIPLYING, "presence_formula", "weights"],
)
def binomial(plan: Plan, rng: Generator) -> None:
    def rare(eta: Array) -> Array:
        return expit(eta - 1.2)

    plan.model["family"] = "binomial"
    plan.world.catches = replace(plan.world.catches, rate=np.ones_like, presence=rare)


@setting(
    0.15,
    when=lambda plan: plan.family == "gamma" and not plan.world.effort_is_offset,
    unless=[*_MULTIPLYING, "vessel_slopes", "drifting_vessels", "random_year", "gear_saturation"],
)
def other_link(plan: Plan, rng: Generator) -> None:
    def normal(rng: Generator, mean: Array, precision: Array) -> Array:
        return np.maximum(rng.normal(mean, 3 / np.sqrt(precision)), 0.1)

    rates = {"identity": lambda eta: 1 + 0.15 * eta, "inverse": lambda eta: 1 / (1 - 0.15 * eta)}
    family, link = pick(
        rng, [("gamma", "identity"), ("gamma", "inverse"), ("gaussian", "identity")]
    )
    plan.model.update(family=family, link=link)
    plan.world.catches = replace(plan.world.catches, rate=rates[link])
    if family == "gaussian":
        plan.world.catches = replace(plan.world.catches, draw=normal)


_SPREADS = ("gamma", "lognormal", "tweedie", "negbin", "zinb", "delta-gamma", "delta-lognormal")


@setting(0.08, when=lambda plan: plan.family in _SPREADS and not plan.hazard, unless=_UNCOUPLED)
def spread_by_year(plan: Plan, rng: Generator) -> None:
    world, before, slope = plan.world, plan.world.precision, either_sign(rng, 0.4, 0.9)
    world.precision = lambda hauls: before(hauls) * np.exp(slope * world.progress(hauls))
    plan.model["dispersion_formula"] = "year"
