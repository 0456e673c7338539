"""The shape of the logbook's file, and which of its records are fitted."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from ..plan import Plan, pick, setting


@setting(0.05, released=True)
def fishing_year(plan: Plan, rng: Generator) -> None:
    plan.world.first_month = plan.sections["data"]["year_starts"] = pick(rng, [4, 7, 10])


@setting(0.3, unless=["fishing_year", "serial_correlation"], released=True)
def year_and_month(plan: Plan, rng: Generator) -> None:
    plan.logbook = [*(name for name in plan.logbook if name != "date"), "year", "month"]


@setting(0.5, when=lambda plan: plan.has("engine_power"), unless=["derived_copy"], released=True)
def vessel_register(plan: Plan, rng: Generator) -> None:
    plan.logbook.remove("kw")
    plan.files["register.csv"] = lambda sim: sim.hauls[["vessel", "kw"]].drop_duplicates()
    plan.sections["data"]["join"] = ["register.csv"]


@setting(0.1, released=True)
def selection(plan: Plan, rng: Generator) -> None:
    rules = [{"min_years": 3}, {"min_records": 30}, {"min_catch_share": 0.02}]
    rules += [{"where": "effort < 7"}, *[{"every_year": True}] * (not plan.has("turnover"))]
    plan.sections["select"] |= pick(rng, rules)


@setting(0.08, unless=["two_fleets"], released=True)
def another_fleet(plan: Plan, rng: Generator) -> None:
    """The file also holds a fleet whose catches rise."""

    def add(logbook: pd.DataFrame) -> pd.DataFrame:
        other = logbook.iloc[::3].assign(flag="F2", vessel="W1")
        other["catch"] *= np.arange(len(other)) // 20 + 1
        return pd.concat([logbook.assign(flag="F1"), other], ignore_index=True)

    plan.edits.append(add)
    plan.sections["data"]["where"] = "flag == 'F1'"


@setting(
    0.05, unless=["left_side", "added_constant", "ages", "targeting", "two_species"], released=True
)
def catch_rate_column(plan: Plan, rng: Generator) -> None:
    plan.edits.append(lambda log: log.assign(cpue=log.pop("catch") / log["effort"]))


@setting(0.08, unless=["catch_rate_column"], released=True)
def blank_zeros(plan: Plan, rng: Generator) -> None:
    plan.edits.append(lambda log: log.assign(catch=log["catch"].replace(0, np.nan)))
    plan.sections["data"]["blank_catch"] = "zero"


@setting(0.05, released=True)
def missing_code(plan: Plan, rng: Generator) -> None:
    plan.edits.append(lambda log: log.assign(effort=log["effort"].mask(log.index % 97 == 5, -9)))
    plan.sections["data"]["missing"] = ["-9"]


_RESHAPED = ["catch_rate_column", "blank_zeros", "ages", "targeting", "left_side", "added_constant"]
_RESHAPED += ["two_species"]


@setting(0.05, unless=_RESHAPED, released=True)
def long_format(plan: Plan, rng: Generator) -> None:
    """A row for each species that was caught."""

    def lengthen(logbook: pd.DataFrame) -> pd.DataFrame:
        logbook["haul"] = np.arange(len(logbook))
        target = logbook[logbook["catch"] > 0].assign(taxon="S1")
        other = logbook.assign(taxon="S2", catch=rng.gamma(2, 30, len(logbook)))
        return pd.concat([target, other]).sort_values("haul", kind="stable")

    plan.edits.append(lengthen)
    plan.sections["data"] |= {"species_column": "taxon", "target": "S1", "record": ["haul"]}


@setting(0.05, unless=[*_RESHAPED, "long_format"], released=True)
def rows_by_grade(plan: Plan, rng: Generator) -> None:
    """Each haul's catch is spread over two rows, and its effort is repeated on both."""

    def split(logbook: pd.DataFrame) -> pd.DataFrame:
        logbook["haul"] = np.arange(len(logbook))
        small = np.floor(logbook["catch"] / 3)
        rows = [logbook.assign(catch=small), logbook.assign(catch=logbook["catch"] - small)]
        return pd.concat(rows).sort_values("haul", kind="stable")

    plan.edits.append(split)
    plan.sections["data"] |= {"record": ["haul"], "effort_per": ["haul"]}


@setting(
    0.5,
    when=lambda plan: plan.has("rows_by_grade") and "soak" in plan.logbook,
    unless=["derived_copy"],
)
def summed_covariate(plan: Plan, rng: Generator) -> None:
    def share(logbook: pd.DataFrame) -> pd.DataFrame:
        parts = pd.Series(rng.uniform(0.1, 1, len(logbook)))
        logbook = logbook.reset_index(drop=True)
        logbook["soak"] *= parts / parts.groupby(logbook["haul"]).transform("sum")
        return logbook

    plan.edits.append(share)
    plan.sections["data"]["sum"] = ["soak"]


@setting(0.1)
def continental_file(plan: Plan, rng: Generator) -> None:
    """As Excel saves it in much of Europe. The analysis file may say so, or leave it to be seen."""
    plan.csv |= {"sep": ";", "decimal": ",", "date_format": "%d/%m/%Y", "encoding": "cp1252"}
    keys = {"delimiter": ";", "decimal": ",", "date_order": "dmy", "encoding": "cp1252"}
    if rng.random() < 0.5:
        plan.sections["data"] |= keys | {"header_row": 1, "effort_unit": "hours"}


@setting(0.3, released=True)
def shuffled_rows(plan: Plan, rng: Generator) -> None:
    plan.edits.append(lambda logbook: logbook.sample(frac=1, random_state=rng))
