"""Further tables and files. They must not change an estimate, stop a run or raise a false alarm."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
from numpy.random import Generator

import fishpower_bridge as fp

from ..plan import Plan, as_toml, pick, setting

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
    years = plan.analysed_years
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


@setting(0.05, unless=["two_species"])
def document(plan: Plan, rng: Generator) -> None:
    landings = pd.DataFrame({"year": plan.world.calendar, "landings": 1e12})
    plan.files |= {"landings.csv": lambda _: landings, "intro.md": lambda _: "A *simulated* fleet."}
    plan.sections["data"]["catch_unit"] = "kg"
    plan.sections["report"] |= {"title": "Title", "authors": ["A", "B"], "meeting": "Benchmark"}
    plan.sections["report"] |= {"date": "today", "word": True, "landings": "landings.csv"}
    plan.sections["report"]["text"] = {"introduction": "intro.md"}


@setting(0.03, when=lambda plan: not plan.hazard)
def previous(plan: Plan, rng: Generator) -> None:
    """The previous run differs by a rule that removes nothing, so its model is fitted again."""

    def run_previous(folder: Path, sections: dict[str, Any]) -> None:
        report = {key: value for key, value in sections["report"].items() if key != "previous"}
        select = {"min_records": 1} | sections.get("select", {})
        text = as_toml(sections | {"report": report, "select": select})
        # Fleets are matched by name, and the file's name is the default one.
        (path := folder / "previous.toml").write_text(f'name = "analysis"\n{text}', "utf-8")
        with suppress(fp.InputError):  # then the analysis itself is refused too
            fp.run(path, r_check="off").write(folder / "previous", report=False)

    plan.sections["report"]["previous"] = "previous"
    plan.preparations.append(run_previous)
