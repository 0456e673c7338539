"""Scenarios, and what takes them: the rules for category 3, and copies of the group's files.

[spict] is not drawn, since it needs an R package that may be missing.
"""

from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from ..judge import with_truth
from ..plan import Estimate, Plan, pick, setting
from ..world import Simulation

_SS3 = """{first} {last} 1 12 2 1 2 20 1 1
1 -1 1 1 0 Fleet
-9999 0 0 0 0
1 {units} 0 0
{rows}-9999 1 1 1 1
"""
_SAM = "Stock\n101\nFleet\n{first} {last}\n1 1 0 1\n-1 -1\n{rows}"


def _is_not_the_survey(plan: Plan) -> bool:
    """Corrected year by year, the index is the survey, which no assessment should get twice."""
    return not (plan.has("survey") and plan.sections["power"]["trend"] == "annual")


@setting(0.4, when=_is_not_the_survey)
def scenarios(plan: Plan, rng: Generator) -> None:
    """The scenario with the true rate of creep is an index of the stock."""
    plan.sections["scenarios"]["creep"] = [plan.world.creep]

    def crept(results: Any) -> pd.Series:
        table = results.scenarios[results.scenarios["scenario"].str.startswith("creep")]
        return table.set_index("year")["index"]

    _compare(plan, "scenario", crept)


@setting(0.2, when=lambda plan: plan.has("scenarios") and not _counts_fish(plan))
def advice_rule(plan: Plan, rng: Generator) -> None:
    """The rule has no truth of its own, so R is its only judge."""
    rule, years = pick(rng, ["rfb", "rb", "chr"]), plan.analysed_years
    keys = {"rule": rule, "previous": 1000, "stability_clause": bool(rng.random() < 0.7)}
    if rng.random() < 0.7:
        keys["trigger_year"] = years[0]
    if rule == "rfb":
        keys |= {"lengths": "lengths.csv", "lc": 24, "linf": 60, "multiplier": 0.95}
        lengths = pd.MultiIndex.from_product([years, range(20, 50, 2)], names=["year", "length"])
        numbers = lengths.to_frame().assign(numbers=rng.integers(0, 100, len(lengths)))
        plan.files["lengths.csv"] = lambda _: numbers
    elif rule == "chr":
        keys |= {"catch": "stock.csv", "harvest_years": [years[0], years[3]]}
        keys["index_years"] = pick(rng, [1, 2])
        catch = pd.DataFrame({"year": years, "catch": rng.uniform(1000, 3000, len(years))})
        plan.files["stock.csv"] = lambda _: catch
    plan.sections["advice"] |= keys


@setting(0.4, when=lambda plan: plan.has("advice_rule"))
def advice_options(plan: Plan, rng: Generator) -> None:
    keys = plan.sections["advice"]
    keys |= {"trigger_multiplier": 1.2, "discard_rate": 0.25}
    if keys.pop("linf", None):
        keys["reference_length"] = 33
    if keys["rule"] == "chr":
        keys["harvest_multiplier"] = 0.8


@setting(0.4, when=lambda plan: plan.has("scenarios"), unless=["period"])
def ss3_data(plan: Plan, rng: Generator) -> None:
    plan.sections["export"] |= {"ss3_data": "data.ss", "keep_scale": bool(rng.random() < 0.5)}
    plan.sections["export"][pick(rng, ["min_cv", "process_error"])] = 0.2
    plan.files["data.ss"] = lambda _: _group_file(plan, _SS3, "{} 7 1 500 0.2\n", "")

    def copied(results: Any) -> pd.Series:
        rows = np.loadtxt(_copy(results, "ss3/data.ss")[4:-1])
        return pd.Series(rows[:, 3], rows[:, 0].astype(int))

    _compare(plan, "copy", copied)


@setting(0.4, when=lambda plan: plan.has("scenarios"))
def sam_survey(plan: Plan, rng: Generator) -> None:
    plan.sections["export"] |= {"sam_survey": "survey.dat", "fleet_name": "Fleet"}
    plan.files["survey.dat"] = lambda _: _group_file(plan, _SAM, "1 500\n", "1 -1\n")

    def copied(results: Any) -> pd.Series:
        lines = _copy(results, "sam/survey.dat")
        effort, catch = np.genfromtxt(lines[6:]).T
        return pd.Series(catch / effort, int(lines[3].split()[0]) + np.arange(len(catch)))

    _compare(plan, "copy", copied)


def _compare(plan: Plan, kind: str, index_of: Callable[[Any], pd.Series]) -> None:
    """A series by year is compared with the stock, within the standardised index's interval."""

    def estimates(results: Any, simulation: Simulation) -> Iterator[Estimate]:
        table = results.index
        factor = table["year"].map(index_of(results)) / table["index"]
        moved = {name: table[name] * factor for name in ("index", "lower", "upper")}
        # A constant rate cannot remove the scatter of fishing power.
        scatter = simulation.power() / (1 + plan.world.creep) ** np.arange(plan.world.years)
        yield Estimate(kind, with_truth(table.assign(**moved), plan.truth(simulation) * scatter))

    plan.estimates.append(estimates)


def _group_file(plan: Plan, layout: str, row: str, unfished: str) -> str:
    years, units = plan.analysed_years, int(not _counts_fish(plan))
    closed = plan.world.closed_year
    rows = "".join(unfished if t == closed else row.format(year) for t, year in enumerate(years))
    return layout.format(first=years[0], last=years[-1], units=units, rows=rows)


def _counts_fish(plan: Plan) -> bool:
    return plan.world.catches.is_count


def _copy(results: Any, name: str) -> list[str]:
    with TemporaryDirectory() as folder:
        results.write(Path(folder, "out"), report=False)
        (path,) = Path(folder).glob(f"out/scenarios/creep-*/{name}")
        return path.read_text("utf-8").splitlines()
