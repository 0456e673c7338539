"""Several series from one analysis file: fleets, species or periods, and their combined index."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from ..judge import with_truth
from ..plan import Estimate, Plan, pick, setting
from ..world import Simulation, by_level

_FLAGS = ("F1", "F2")
# These name one fleet, or one of its vessels.
_OF_ONE_FLEET = ["scenarios", "at_one_vessel"]
_SEVERAL = [*_OF_ONE_FLEET, "two_fleets", "two_species"]


@setting(0.15, unless=_OF_ONE_FLEET)
def two_fleets(plan: Plan, rng: Generator) -> None:
    """Every other vessel has the other flag. Any index vessels serve both fleets."""
    plan.world.vessels *= 2
    plan.world.columns["flag"] = lambda hauls: np.where(
        hauls["is_index_vessel"], "both", np.take(_FLAGS, hauls["boat"] % 2)
    )
    plan.logbook.append("flag")
    if plan.has("index_vessels") or rng.random() < 0.4:
        for name in _FLAGS:
            where = f"flag == '{name}'" + " | flag == 'both'" * plan.has("index_vessels")
            plan.sections[f"fleets.{name}"]["data.where"] = where
    else:
        plan.sections["data"]["by"] = "flag"
    plan.series = lambda sim: [sim.only(sim.hauls["flag"].isin([f, "both"])) for f in _FLAGS]


def _are_independent(plan: Plan) -> bool:
    """Whether the fleets share no error, such as that of an estimate of creep."""
    shared = ("index_vessels", "survey", "creep_sd", "month_year_effects")
    return plan.has("two_fleets") and not (plan.has(*shared) or plan.hazard or plan.year_is_curve)


@setting(0.8, when=_are_independent)
def combine(plan: Plan, rng: Generator) -> None:
    keys = plan.sections["combine"]
    keys["weights"] = pick(rng, ["inverse-variance", "equal", "catch", {"F1": 2, "F2": 1}])

    def survey(simulation: Simulation) -> pd.DataFrame:
        """It starts late, and is on another scale."""
        stock = plan.truth(simulation).iloc[2:]
        index = 1000 * stock.to_numpy() * rng.lognormal(0, 0.1, len(stock))
        return pd.DataFrame({"year": stock.index, "index": index, "se_log": 0.1})

    def estimates(results: Any, simulation: Simulation) -> Iterator[Estimate]:
        yield Estimate("combined", with_truth(results.combined, plan.truth(simulation)))

    if keys["weights"] in ("inverse-variance", "equal") and rng.random() < 0.5:
        keys["series"], plan.files["other.csv"] = {"Survey": "other.csv"}, survey
    plan.joint_estimates.append(estimates)


@setting(
    0.02,
    when=lambda plan: not plan.has("year_as_curve"),  # the other species follows no curve
    unless=[*_SEVERAL, "ages", "survey", "targeting", "left_side", "added_constant"],
)
def two_species(plan: Plan, rng: Generator) -> None:
    own = plan.world.other_stocks["bycatch"] = by_level(rng, 0.3, "t")
    plan.logbook.append("bycatch")
    plan.sections["columns"]["catch"] = ["catch", "bycatch"]

    def series(sim: Simulation) -> list[Simulation]:
        other = replace(sim.world, density=sim.world.density | {"own": own})
        return [sim, replace(sim, world=other)]

    plan.series = series


def _may_be_split(plan: Plan) -> bool:
    return plan.world.years >= 9 and not plan.year_is_curve


@setting(0.05, when=_may_be_split, unless=[*_SEVERAL, "moving_surface", "closed_year"])
def split_at(plan: Plan, rng: Generator) -> None:
    """A new rule changes the whole fleet's catchability from the fifth year."""
    plan.world.catchability["rule"] = lambda h: -0.4 * (h["t"] >= 4) * ~h["is_index_vessel"]
    plan.model["split_at"] = [plan.world.first_year + 4]
    plan.series = lambda sim: [sim.only(sim.hauls["t"] < 4), sim.only(sim.hauls["t"] >= 4)]
