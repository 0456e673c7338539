"""The annual indices that an advice rule or an assessment is given, in each scenario."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...config.analysis import Analysis
from ...errors import InputError, quoted, suggest
from ...logbook.annual import read_index
from ...models.series import all_years
from ...reading.source import Source
from ..context import FleetRun, StockRun
from .method import Scenario, counts_fish, scenarios_of, series_under
from .settings import Scenarios


@dataclass(frozen=True)
class AnnualIndex:
    name: str
    annual: pd.DataFrame  # year, index and se_log, with a row for every year
    timing: float  # as a fraction of the year
    base_year: int

    @classmethod
    def read(cls, source: Source, timing: float, notes: list[str]) -> "AnnualIndex":
        table = read_index(source, notes).set_index("year").reindex(columns=["index", "se_log"])
        if (years := table["index"].dropna().index).empty:
            raise InputError(f"{source.file}: column index has no values. Fill it in.")
        return cls(source.file, table.reindex(all_years(years)).reset_index(), timing, years.min())

    def named(self, name: str) -> "AnnualIndex":
        return replace(self, name=name)

    def under(self, scenario: Scenario) -> "AnnualIndex":
        gain = scenario.gain(self.annual["year"], self.base_year)
        return replace(self, annual=self.annual.assign(index=self.annual["index"] / gain))


Indices = dict[Scenario, list[AnnualIndex]]


def with_scenarios(analysis: Analysis) -> Analysis:
    """For the sections that work on the scenarios, and so need no [scenarios] of their own."""
    return replace(analysis, scenarios=analysis.scenarios or Scenarios())


def creep_rates(analysis: Analysis) -> tuple[float, ...]:
    return analysis.scenarios.creep if analysis.scenarios else ()


def require_an_index(analysis: Analysis, given: Source | None, section: str) -> None:
    if not (given or analysis.model):
        raise InputError(
            f'[{section}] needs an index. Name its file, as index = "index.csv", or add [data] '
            "and [model] to estimate one from a logbook."
        )


def given_indices(index: AnnualIndex, analysis: Analysis) -> Indices:
    return {s: [index.under(s)] for s in scenarios_of(creep_rates(analysis), is_given=True)}


def own_indices(fleets: Sequence[FleetRun], analysis: Analysis) -> Indices:
    return {
        scenario: [_of_fleet(scenario, fleet) for fleet in fleets]
        for scenario in scenarios_of(creep_rates(analysis), is_given=False)
    }


def chosen_fleets(stock: StockRun, names: Sequence[str], key: str) -> list[FleetRun]:
    """All of them, if no name is given."""
    known = {fleet.analysis.name: fleet for fleet in stock.fleets}
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"{key}: there is no fleet '{unknown[0]}'. {suggest(unknown[0], known)}")
    return [known[name] for name in dict.fromkeys(names or known)]


def _of_fleet(scenario: Scenario, fleet: FleetRun) -> AnnualIndex:
    series = series_under(scenario, fleet)
    annual = series.annual[["year", "index", "se_log"]].astype({"year": np.int64})
    return AnnualIndex(series.name, annual, series.mid_season, fleet.found.facts["base_year"])


def notes_on_numbers(fleets: Sequence[FleetRun], section: str) -> list[str]:
    counted = [fleet.analysis.name for fleet in fleets if counts_fish(fleet)]
    note = (
        f"{section} needs an index of biomass, and the catch of {quoted(counted)} is a count. If "
        "it counts fish, name the catch in weight under [columns]."
    )
    return [note] * bool(counted)
