"""Further indices: by period and by age."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from ..judge import with_truth
from ..plan import Estimate, Plan, either_sign, pick, setting
from ..world import Effect, Simulation, World, by_level


@setting(0.1, unless=["year_as_curve"], released=True)
def period(plan: Plan, rng: Generator) -> None:
    name = plan.model["period"] = pick(rng, ["quarter", "quarter", "quarter", "month"])
    months = {"quarter": 3, "month": 1}[name]
    # Enough that a period is seldom left with only one or two trips.
    plan.world.trips *= {"quarter": 1.8, "month": 4}[name]
    # A month's own effect is part of an index by month, and sampling error in one by quarter.
    extra = plan.world.noise.get("month_year") if name == "month" else None

    def estimates(results: Any, simulation: Simulation) -> Iterator[Estimate]:
        by_month = {m: plan.truth(simulation, extra, month=m) for m in range(1, 13)}
        table = pd.DataFrame(by_month).mul(simulation.power(), axis=0).T
        truth = table.groupby((table.index - 1) // months + 1).mean().unstack()
        truth = truth.rename_axis(["year", "period"])
        yield Estimate("period", with_truth(results.index_by_period, truth))

    plan.estimates.append(estimates)


@setting(0.05, unless=["year_as_curve", "serial_correlation", "space"], released=True)
def ages(plan: Plan, rng: Generator) -> None:
    """Each age has its own year classes, and its own side of the grounds."""
    world = plan.world
    stocks = {f"at_{age}": _age(world, rng, plan.has("areas")) for age in (1, 2, 3)}
    world.other_stocks |= stocks
    plan.logbook += stocks
    plan.sections["ages"] = {"columns": {name[-1]: name for name in stocks}, "min_records": 30}

    def estimates(results: Any, simulation: Simulation) -> Iterator[Estimate]:
        for age, table in results.index_at_age.groupby("age"):
            truth = plan.truth(simulation, stocks[f"at_{age}"]) * simulation.power()
            yield Estimate("age", with_truth(table, truth))

    plan.estimates.append(estimates)


@setting(1, when=lambda plan: plan.has("ages"))
def every_haul_sampled(plan: Plan, rng: Generator) -> None:
    """A haul with no fish of these ages had none."""
    plan.sections["ages"]["unsampled"] = "zero"


@setting(0.05)
def accepted_findings(plan: Plan, rng: Generator) -> None:
    """Accepting a finding changes no number."""
    plan.sections["screen"] = {"accept": ["incomplete years", "units"]}


@setting(0.3, when=lambda plan: plan.has("ages"), released=True)
def size_grades(plan: Plan, rng: Generator) -> None:
    """Each grade holds one age, and its fish are heavier in some years than in others."""
    world, grades = plan.world, list(plan.sections["ages"].pop("columns").values())
    key = pd.MultiIndex.from_product([world.calendar, grades], names=["year", "grade"]).to_frame()
    key = key.assign(age=key["grade"].str[-1], numbers=2.0 ** rng.integers(1, 4, len(key)))

    def weigh(logbook: pd.DataFrame) -> pd.DataFrame:
        per_kg = key["numbers"].unstack().loc[logbook.pop("landed_in")]
        logbook[grades] /= per_kg[grades].to_numpy()
        return logbook

    world.columns["landed_in"] = lambda hauls: hauls["year"]
    plan.logbook.append("landed_in")
    plan.edits.append(weigh)
    plan.files["key.csv"] = lambda _: key
    plan.sections["ages"] |= {"grades": grades, "key": "key.csv"}


@setting(0.3, when=lambda plan: plan.has("ages"), unless=["size_grades"])
def plus_group(plan: Plan, rng: Generator) -> None:
    """The oldest fish stand in two columns."""

    def divide(logbook: pd.DataFrame) -> pd.DataFrame:
        older = np.floor(logbook["at_3"] * rng.random(len(logbook)))
        return logbook.assign(at_3=logbook["at_3"] - older, at_4=older)

    plan.edits.append(divide)
    plan.sections["ages"]["columns"]["4"], plan.sections["ages"]["plus_group"] = "at_4", 3


def _age(world: World, rng: Generator, has_areas: bool) -> Effect:
    year_class, eastward = by_level(rng, 0.3, "t"), has_areas * either_sign(rng, 0, 0.2)
    return lambda rows: year_class(rows) + eastward * (rows["strip"] - len(world.areas) / 2)
