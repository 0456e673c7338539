"""What the index averages over: declared roles, changing habitat, marginal means and regions."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from ..judge import with_truth
from ..plan import Estimate, Plan, either_sign, pick, setting
from ..world import Effect, Simulation, surface
from .stock import AREAS_DIFFER

# With these, an area's density depends on where in it, or when, the fleet fished.
_UNEVEN = ["position", "depth", "warming", "season_by_year", "migration"]


def _in_formula(plan: Plan, *columns: str) -> list[str]:
    return [name for name in columns if any(name in term for term in plan.terms)]


def _in_area(area: str) -> Effect:
    return lambda cells: (cells["area"] == area).to_numpy()


@setting(0.3, when=lambda plan: plan.has("depth") and not plan.has("temperature"))
def density(plan: Plan, rng: Generator) -> None:
    plan.model["density"] = ["depth"]


@setting(0.2, when=lambda plan: _in_formula(plan, "soak", "copy", "rig", "wind"))
def catchability(plan: Plan, rng: Generator) -> None:
    plan.model["catchability"] = _in_formula(plan, "soak", "copy", "rig", "wind")


@setting(
    0.05,
    when=lambda plan: not (plan.hazard or plan.year_is_curve or "formula" in _power(plan)),
    unless=["space", "stepwise", "presence_formula"],
)
def warming(plan: Plan, rng: Generator) -> None:
    """The whole sea warms or cools, and the stock follows. The model has no fields."""
    world, pattern, change = plan.world, surface(rng, 1.0), either_sign(rng, 0.4, 1)
    world.habitat["heat"] = lambda rows: 9 + pattern(rows) + change * world.progress(rows)
    world.density["heat"] = lambda rows: -0.3 * (rows["heat"] - 9)
    plan.add("heat", "heat", "lon", "lat")
    key = pick(rng, ["density", "density_by_year"])
    plan.model[key] = [*plan.model.get(key, ()), "heat"]


@setting(1, when=lambda plan: plan.has("density") and "lon" not in plan.logbook, unless=["space"])
def lasting_habitat(plan: Plan, rng: Generator) -> None:
    """Without positions, only the analyst can say that the depths do not change by year."""
    plan.model["density_by_year"] = []


def _power(plan: Plan) -> dict[str, Any]:
    return plan.sections.get("power", {})


def _has_only_factors(plan: Plan) -> bool:
    world = plan.world
    is_monthly = "season" not in world.catchability or {"month", "factor(month)"} & {*plan.terms}
    return (
        set(world.density) <= {"trend", "recruitment", "area", "shift"}
        and set(world.catchability) <= {"vessel", "season", "gear"}
        and bool(is_monthly)
    )


def _marginal_means(sim: Simulation, extra: Effect | None = None, **held: object) -> pd.Series:
    """Each effect has one value for each level of a factor, and these count equally."""
    world, hauls = sim.world, sim.fleet.assign(**held)
    effects = [*world.density.values(), *filter(None, [extra])]
    conditions = sum(np.unique(effect(hauls)).mean() for effect in world.catchability.values())
    eta = [
        conditions + sum(np.unique(effect(hauls.assign(t=t))).mean() for effect in effects)
        for t in range(world.years)
    ]
    return pd.Series(world.catches.mean(np.array(eta)), world.calendar)


@setting(0.3, when=_has_only_factors, unless=["engine_power", "area_weights", "added_constant"])
def marginal_means(plan: Plan, rng: Generator) -> None:
    plan.model["average"], plan.truth = "marginal-means", _marginal_means


@setting(
    0.1,
    when=lambda plan: plan.has("areas") and not plan.hazard,
    unless=[*_UNEVEN, "marginal_means", "area_weights", "random_areas", "stepwise"],
)
def at_one_area(plan: Plan, rng: Generator) -> None:
    area = pick(rng, plan.world.areas)
    plan.model["at"] = {"area": area}
    plan.truth = partial(Simulation.over_grounds, weight=_in_area(area))


@setting(
    0.03,
    when=lambda plan: "vessel" in plan.terms and not plan.hazard,
    unless=["space", "at_one_area", "curve_for_each_vessel", "stepwise"],
)
def at_one_vessel(plan: Plan, rng: Generator) -> None:
    plan.model["at"] = {"vessel": "V1"}
    plan.truth = partial(plan.truth, boat=1, entry=0)


@setting(
    0.8,
    when=lambda plan: plan.has(*AREAS_DIFFER) and not plan.hazard,
    unless=[*_UNEVEN, "marginal_means", "at_one_area", "stepwise", "random_year"],
)
def regions(plan: Plan, rng: Generator) -> None:
    plan.model["regions"] = "area"

    def estimates(results: Any, simulation: Simulation) -> Iterator[Estimate]:
        totals = {
            area: plan.truth(simulation, weight=_in_area(area)) * simulation.power()
            for area in plan.world.areas
        }
        truth = pd.concat(totals).rename_axis(["region", "year"])
        yield Estimate("region", with_truth(results.index_by_region, truth))

    plan.estimates.append(estimates)
