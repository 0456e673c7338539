"""Creep, and the three sources of fishing power."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from ..plan import Plan, either_sign, pick, setting
from ..world import INDEX_VESSELS, Simulation, by_level


def _with_creep(plan: Plan, rng: Generator, **keys: object) -> None:
    plan.world.creep = round(rng.uniform(0, 0.05), 3)
    plan.sections["power"] = keys


@setting(0.2, released=True)
def index_vessels(plan: Plan, rng: Generator) -> None:
    trend = pick(rng, ["linear", "linear", "annual"])
    _with_creep(plan, rng, index_vessels=list(INDEX_VESSELS), trend=trend)
    plan.world.has_index_vessels = True
    plan.world.index_vessels_east = either_sign(rng, 0, 0.6)


@setting(0.25, when=lambda plan: plan.has("index_vessels"), unless=["space"], released=True)
def index_vessel_formula(plan: Plan, rng: Generator) -> None:
    """The fleet's fixed terms, written out again."""
    fixed = [t for t in plan.terms if "|" not in t and "'re'" not in t and "offset" not in t]
    lasting = ["vessel"] * plan.has("random_vessels", "serial_correlation") + ["area"] * plan.has(
        "random_areas"
    )
    plan.sections["power"]["formula"] = " + ".join([*fixed, *lasting])


def _covers_the_grounds(plan: Plan) -> bool:
    """Without a grid, fields are summed over the fished cells, which are not the survey's area."""
    return plan.has("grid") or not plan.has("space")


@setting(0.1, when=_covers_the_grounds, unless=["index_vessels"], released=True)
def survey(plan: Plan, rng: Generator) -> None:
    se = rng.uniform(0.05, 0.15)

    def table(simulation: Simulation) -> pd.DataFrame:
        stock = plan.truth(simulation)
        index = stock.to_numpy() * rng.lognormal(0, se, len(stock))
        return pd.DataFrame({"year": stock.index, "index": index, "se_log": np.round(se, 4)})

    plan.files["survey.csv"] = table
    _with_creep(plan, rng, abundance="survey.csv", trend=pick(rng, ["linear", "linear", "annual"]))


@setting(0.8, when=lambda plan: plan.has("index_vessels", "survey"), unless=["year_as_curve"])
def power_scatter(plan: Plan, rng: Generator) -> None:
    """Fishing power has good and bad years, and does not follow its trend exactly."""
    plan.world.power_scatter = by_level(rng, rng.uniform(0, 0.2), "t")


@setting(0.05, unless=["index_vessels", "survey"], released=True)
def assumed_creep(plan: Plan, rng: Generator) -> None:
    _with_creep(plan, rng)
    plan.sections["power"]["creep"] = plan.world.creep


@setting(0.5, when=lambda plan: plan.has("assumed_creep"))
def creep_sd(plan: Plan, rng: Generator) -> None:
    """The true rate is drawn from the distribution that the analysis states."""
    sd = plan.sections["power"]["creep_sd"] = round(rng.uniform(0.003, 0.015), 3)
    plan.world.creep += rng.normal(0, sd)
