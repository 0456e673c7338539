"""mgcv's bases and criteria, ar1(), other ways to write the year, and the shape of the fields."""

import re

import numpy as np
import pandas as pd
from numpy.random import Generator

from ..catches import Array
from ..plan import Plan, pick, setting
from ..world import surface

_BASES = {
    "s(depth)": ["s(depth, bs = 'ts')", "s(depth, bs = 'cs')", "s(depth, m = 2, fx = FALSE)"],
    "s(log(depth))": ["s(log(depth), m = 3)", "s(log(depth), bs = 'ds')"],
    "te(lon, lat)": ["te(lon, lat, bs = 'ts')", "te(lon, lat, d = 2)"],
    "s(lon, lat, k = 20)": ["s(lon, lat, bs = 'ds', m = c(1, 0.5), k = 20)"],
}
_IN_MGCV = ("gamma", "lognormal", "poisson", "quasipoisson", "negbin", "tweedie")
_IN_MGCV += ("delta-gamma", "delta-lognormal")


def _has_smooths(plan: Plan) -> bool:
    return any(term.startswith(("s(", "te(")) and "'re'" not in term for term in plan.terms)


def _suits_mgcv(plan: Plan) -> bool:
    has_slopes = any(re.match(r"\(1 \+ [^|]*\| ", term) for term in plan.terms)
    is_plain = not (has_slopes or {"method", "dispersion_formula"} & set(plan.model))
    return _has_smooths(plan) and is_plain and plan.family in _IN_MGCV


def _autoregressive(rng: Generator, sd: float, rho: float, shape: tuple[int, int]) -> Array:
    effects = rng.normal(0, sd, shape)
    for t in range(1, shape[1]):
        effects[:, t] = rho * effects[:, t - 1] + np.sqrt(1 - rho**2) * effects[:, t]
    return effects


@setting(0.5, when=lambda plan: set(plan.terms) & set(_BASES))
def other_bases(plan: Plan, rng: Generator) -> None:
    plan.terms = [pick(rng, _BASES.get(term, [term])) for term in plan.terms]


@setting(0.04, unless=["serial_correlation"])
def curve_for_each_vessel(plan: Plan, rng: Generator) -> None:
    """Each vessel copes with the wind in its own way."""
    slopes = rng.normal(0, 0.15, 200)
    plan.world.columns["wind"] = lambda hauls: np.round(rng.normal(size=len(hauls)), 2)
    plan.world.catchability["wind"] = lambda h: slopes[h["boat"]] * np.sin(h["wind"])
    forms = ["s(wind, vessel, bs = 'fs', k = 4)", "s(wind, by = vessel, id = 1, m = 1, k = 4)"]
    plan.add(pick(rng, forms), "wind")


@setting(0.05, when=lambda plan: "cluster" not in plan.model, unless=["serial_correlation"])
def drifting_vessels(plan: Plan, rng: Generator) -> None:
    effects = _autoregressive(rng, 0.2, rng.uniform(0.4, 0.8), (200, plan.world.years))
    plan.world.noise["drift"] = lambda hauls: effects[hauls["boat"], hauls["t"].astype(int)]
    plan.add("ar1(0 + year | vessel)")


@setting(0.15, when=_has_smooths)
def select(plan: Plan, rng: Generator) -> None:
    plan.model["select"] = True


@setting(0.3, when=_suits_mgcv, unless=["space", "drifting_vessels"])
def smoothness_criterion(plan: Plan, rng: Generator) -> None:
    by_gcv = plan.family != "negbin" and (plan.family != "tweedie" or plan.has("tweedie_power"))
    choices = [{"gamma": 1.4}, {"method": "fREML"}]
    choices += [{"method": "GCV.Cp"}, {"method": "GCV.Cp", "gamma": 1.4}] * by_gcv
    plan.model.update(pick(rng, choices))


def _may_be_shrunk(plan: Plan) -> bool:
    is_measured = {"index_vessels", "abundance"} & set(plan.sections.get("power", ()))
    others = [term for term in plan.terms if term != "year" and "year" in term and "|" not in term]
    is_apart = is_measured or others or plan.hazard or "cluster" in plan.model
    return "year" in plan.terms and not is_apart


@setting(
    0.04, when=_may_be_shrunk, unless=["serial_correlation", "stepwise", "smoothness_criterion"]
)
def random_year(plan: Plan, rng: Generator) -> None:
    """The stock has a trend, so the years vary about one."""
    forms = ["as.numeric(year) + (1 | year)", "as.numeric(year) + ar1(0 + year | 1)"]
    plan.terms[plan.terms.index("year")] = pick(rng, forms)
    plan.year_is_curve = True


@setting(0.06, when=lambda plan: "year" in plan.terms)
def year_copy(plan: Plan, rng: Generator) -> None:
    def copy(hauls: pd.DataFrame) -> Array:
        return plan.world.first_year + hauls["t"].to_numpy(dtype=int)

    plan.world.columns["fyear"] = copy
    plan.terms[plan.terms.index("year")] = pick(rng, ["fyear", "factor(fyear)"])
    plan.logbook.append("fyear")


@setting(0.25, when=lambda plan: "field" in plan.world.density)
def anisotropy(plan: Plan, rng: Generator) -> None:
    """Patches are three times as long as they are wide."""
    round_patches = surface(rng, 0.5)
    plan.world.density["field"] = lambda rows: round_patches(rows.assign(north=rows["north"] / 3))
    plan.sections["space"]["anisotropy"] = True


@setting(0.25, when=lambda plan: {"field", "yearly_field"} <= set(plan.world.density))
def separate_ranges(plan: Plan, rng: Generator) -> None:
    plan.sections["space"]["share_range"] = False
