"""Further tables and files. They must not change an estimate, stop a run or raise a false alarm."""

import pandas as pd
from numpy.random import Generator

from ..plan import Plan, pick, setting

_SEVERAL = ["two_fleets", "two_species", "split_at"]


@setting(0.05, when=lambda plan: not plan.hazard)
def anonymise(plan: Plan, rng: Generator) -> None:
    plan.sections["report"]["anonymise"] = True


@setting(0.1, unless=["no_diagnostics", "space"])
def split_half(plan: Plan, rng: Generator) -> None:
    plan.model["split_half"] = True


@setting(0.1, when=lambda plan: "power" in plan.sections and "vessel" in plan.terms)
def vessel_attributes(plan: Plan, rng: Generator) -> None:
    plan.world.columns["beam"] = lambda hauls: 6 + hauls["boat"] % 5
    plan.logbook.append("beam")
    plan.sections["power"]["attributes"] = ["beam"]


@setting(0.05, when=lambda plan: "power" in plan.sections and "area" in plan.terms)
def spatial_scales(plan: Plan, rng: Generator) -> None:
    plan.world.columns["side"] = lambda hauls: (hauls["east"] > 0.5).map({False: "W", True: "E"})
    plan.logbook.append("side")
    plan.sections["power"]["spatial_scales"] = ["side"]


@setting(0.05, unless=[*_SEVERAL, "ages"])
def catch_at_age(plan: Plan, rng: Generator) -> None:
    years = plan.world.calendar
    numbers = pd.DataFrame(rng.integers(100, 999, (len(years), 4)), years.tolist(), range(1, 5))
    plan.files["numbers.csv"] = lambda _: numbers.rename_axis("year").reset_index()
    plan.sections["tuning"] |= {
        "catch_at_age": "numbers.csv",
        "ages": [2, 4],
        "covers": pick(rng, ["except_index_vessels", "all", "totals", "fitted"]),
        "missing": pick(rng, ["NA", "0"]),
        "timing": [0.0, 1.0],
    }


@setting(0.05, unless=["ss3_data", "sam_survey"])
def exports(plan: Plan, rng: Generator) -> None:
    plan.sections["export"] |= {"formats": ["ss3", "spict", "jabba"], "min_cv": 0.2}
    plan.sections["export"]["fleet_number"] = 3
