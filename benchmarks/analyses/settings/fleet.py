"""The family, and the fleet's catchability with the terms that allow for it."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from ..catches import FAMILIES, RELEASED, Array
from ..plan import Plan, either_sign, pick, setting
from ..world import by_level


@setting(1, released=True)
def family(plan: Plan, rng: Generator) -> None:
    common = ["gamma", "lognormal", "delta-gamma", "tweedie"]
    name = pick(rng, [*common, *(RELEASED if plan.released else FAMILIES)])
    plan.model["family"], plan.world.catches = name, FAMILIES[name]
    plan.add("year")


@setting(0.8, released=True)
def turnover(plan: Plan, rng: Generator) -> None:
    plan.world.turnover = rng.uniform(0.3, 0.8)


@setting(0.02, released=True)
def closed_year(plan: Plan, rng: Generator) -> None:
    plan.world.closed_year = int(rng.integers(2, 5))


@setting(0.2, released=True)
def random_vessels(plan: Plan, rng: Generator) -> None:
    plan.world.catchability["vessel"] = by_level(rng, 0.3, "boat")
    plan.add(pick(rng, ["(1 | vessel)", "(1 | vessel)", "s(vessel, bs = 're')"]))


@setting(0.07, unless=["random_vessels"], released=True)
def engine_power(plan: Plan, rng: Generator) -> None:
    """Newer vessels have larger engines, and nothing else tells the vessels apart."""
    spread = by_level(rng, 0.4, "boat")
    plan.world.columns["kw"] = lambda h: np.round(300 * np.exp(spread(h) + 0.08 * h["entry"]))
    plan.world.catchability["vessel"] = lambda hauls: 0.6 * np.log(hauls["kw"] / 300)
    plan.add("log(kw)", "kw")


@setting(1, unless=["random_vessels", "engine_power"], released=True)
def fixed_vessels(plan: Plan, rng: Generator) -> None:
    """Vessels that enter later are better."""
    skill, gain = by_level(rng, 0.25, "boat"), rng.uniform(0, 0.08)
    plan.world.catchability["vessel"] = lambda hauls: skill(hauls) + gain * hauls["entry"]
    plan.add("vessel")


@setting(0.75, released=True)
def season(plan: Plan, rng: Generator) -> None:
    size, peak = rng.uniform(0.15, 0.4), rng.uniform(0, 12)
    plan.world.drift_season = rng.uniform(-0.6, 0.6)
    plan.world.catchability["season"] = lambda h: size * np.cos((h["month"] - peak) * np.pi / 6)
    forms = ["month", "factor(month)", "periodic(month, 1)", "s(month, bs = 'cc', period = 12)"]
    plan.add(pick(rng, ["month", *forms]))


@setting(0.3, released=True)
def gears(plan: Plan, rng: Generator) -> None:
    """The fleet takes up a better gear."""
    name, uptake = pick(rng, ["metier", "rig"]), by_level(rng, 1, "trip")
    world, gain = plan.world, either_sign(rng, 0.3, 0.6)
    world.columns[name] = lambda h: np.where(uptake(h) < 0.7 * world.progress(h), "G1", "G2")
    world.catchability["gear"] = lambda hauls: gain * ((hauls[name] == "G1") - 0.5)
    plan.add(name, name)


@setting(0.3, released=True)
def drifting_covariate(plan: Plan, rng: Generator) -> None:
    """A way of fishing that changes over the years, with a straight or a curved effect."""
    world, drift, unit = plan.world, either_sign(rng, 0.3, 0.8), 10.0 ** rng.integers(-2, 4)
    curves = ["poly(soak, 2)", "s(soak)", "soak + I(soak^2)", "s(soak, bs = 'cr', k = 6)"]
    term = pick(rng, ["soak", "scale(soak)", "ns(soak, 3)", *curves])

    def soak(hauls: pd.DataFrame) -> Array:
        return unit * (6 + drift * world.progress(hauls) + rng.normal(size=len(hauls)))

    def effect(hauls: pd.DataFrame) -> Array:
        z = hauls["soak"] / unit - 6
        return 0.25 * z - 0.06 * (term in curves) * z**2

    world.columns["soak"], world.catchability["soak"] = soak, effect
    plan.add(term, "soak")


@setting(0.15, when=lambda plan: plan.has("drifting_covariate"), released=True)
def vessel_slopes(plan: Plan, rng: Generator) -> None:
    slope = by_level(rng, 0.1, "boat")
    plan.world.noise["slope"] = lambda h: (
        slope(h) * (h["soak"] - h["soak"].mean()) / h["soak"].std()
    )
    plan.add("(0 + scale(soak) | vessel)")


@setting(0.3, when=lambda plan: plan.has("drifting_covariate", "engine_power"), released=True)
def derived_copy(plan: Plan, rng: Generator) -> None:
    name = "soak" if plan.has("drifting_covariate") else "kw"
    plan.sections["derive"]["copy"] = f"{name} * 2"
    plan.terms = [term.replace(name, "copy") for term in plan.terms]


@setting(0.05, released=True)
def gear_saturation(plan: Plan, rng: Generator) -> None:
    """Hauls lengthen over the years, and a long haul catches less in an hour."""
    world = plan.world
    world.columns["effort"] = lambda h: np.round(h["effort"] * np.exp(0.2 * world.progress(h)), 1)
    world.catchability["saturation"] = lambda hauls: -0.3 * np.log(hauls["effort"] / 4)
    plan.add("log(effort)")


@setting(0.25, released=True)
def trip_effects(plan: Plan, rng: Generator) -> None:
    plan.world.noise["trip"] = by_level(rng, rng.uniform(0.15, 0.35), "trip")
    plan.add("(1 | trip)", "trip")


@setting(0.15, released=True)
def vessel_year_effects(plan: Plan, rng: Generator) -> None:
    plan.world.noise["vessel_year"] = by_level(rng, rng.uniform(0.1, 0.2), "boat", "t")
    plan.add("(1 | year:vessel)")


@setting(0.1, released=True)
def month_year_effects(plan: Plan, rng: Generator) -> None:
    plan.world.noise["month_year"] = by_level(rng, rng.uniform(0.1, 0.2), "month", "t")
    plan.add("(1 | year:month)")


@setting(0.06, released=True)
def targeting(plan: Plan, rng: Generator) -> None:
    """The fleet turns to another target, which only the other species in the catch reveal."""
    world, choice = plan.world, by_level(rng, 1, "trip")
    world.columns["aim"] = lambda hauls: 1 * (choice(hauls) < 0.6 * world.progress(hauls))
    world.catchability["aim"] = lambda hauls: 0.4 - 0.8 * hauls["aim"]
    means = {"sp_a": (60, 3), "sp_b": (4, 50), "sp_c": (20, 6), "sp_d": (5, 25)}
    for name, mean in means.items():
        world.columns[name] = lambda h, mean=mean: rng.gamma(4, np.take(mean, h["aim"]) / 4)
    plan.logbook += [*means, "trip"]
    plan.sections["data"]["species"] = list(means)
    if rng.random() < 0.2 and "metier" not in plan.logbook:
        rule = {"name": "M1", "species": ["sp_a", "sp_c"], "min_share": 0.5}
        plan.sections["metier"] = {"rules": [rule], "otherwise": "M2"}
        plan.add("metier")
        return
    methods = [{}, {"clusters": 2, "seed": 7}, {"method": "pca", "components": 1}]
    options = [{}, {"leave_out": ["sp_d"]}, {"min_occurrence": 0.05}]
    by = {"by": pick(rng, ["record", "trip"])}
    plan.sections["targeting"] = pick(rng, methods) | pick(rng, options) | by
