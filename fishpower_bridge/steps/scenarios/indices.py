"""The annual indices that an advice rule or an assessment is given, in each scenario."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...config.analysis import Analysis
from ...errors import InputError, quoted, suggest
from ...logbook.annual import read_index
from ...models.series import all_years
from ...reading.source import Source
from ..context import FleetRun, StockRun
from .method import COMBINED, Scenario, counts_fish, scenarios_of, series_under
from .settings import MID_YEAR, Scenarios

_ANNUAL = ["year", "index", "se_log"]


@dataclass(frozen=True)
class AnnualIndex:
    name: str
    annual: pd.DataFrame  # year, index and se_log, with a row for every year
    timing: float  # as a fraction of the year
    base_year: int | None  # of its creep; a combined index has none, since each fleet has its own

    @classmethod
    def read(cls, source: Source, timing: float, notes: list[str]) -> "AnnualIndex":
        table = read_index(source, notes).set_index("year").reindex(columns=["index", "se_log"])
        if (years := table["index"].dropna().index).empty:
            raise InputError(f"{source.file}: column index has no values. Fill it in.")
        return cls(source.file, table.reindex(all_years(years)).reset_index(), timing, years.min())

    def named(self, name: str) -> "AnnualIndex":
        return replace(self, name=name)

    def under(self, scenario: Scenario) -> "AnnualIndex":
        assert self.base_year is not None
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


def given_indices(source: Source, timing: float, analysis: Analysis, notes: list[str]) -> Indices:
    index = AnnualIndex.read(source, timing, notes)
    return {s: [index.under(s)] for s in scenarios_of(creep_rates(analysis), is_given=True)}


def logbook_indices(
    stock: StockRun, names: Sequence[str], key: str, notes: list[str], *, combined: bool = False
) -> Indices:
    """Those of the fleets that the setting `key` names, or their one index from [combine]."""
    known = {fleet.analysis.name: fleet for fleet in stock.fleets}
    fleets = [known[name] for name in chosen_names([f.analysis for f in stock.fleets], names, key)]
    notes += _notes_on_numbers(fleets, section=key.split()[0])
    return {
        s: [_combined(s, stock)] if combined else [_of_fleet(s, fleet) for fleet in fleets]
        for s in scenarios_of(creep_rates(stock.analysis), is_given=False)
    }


def chosen_names(fleets: Sequence[Analysis], names: Sequence[str], key: str) -> list[str]:
    """All the fleets with a model, if no name is given. They must be of one species."""
    known = {fleet.name: fleet for fleet in fleets if fleet.model}
    if unknown := [name for name in names if name not in known]:
        hint = suggest(unknown[0], known)
        raise InputError(f"{key}: there is no fleet '{unknown[0]}' with an index. {hint}")
    chosen = list(dict.fromkeys(names or known))
    if len({known[name]._species for name in chosen} - {""}) > 1:
        raise InputError(
            f"{quoted(chosen)} are of different species, so they cannot be indices of one stock. "
            f"Choose among them with {key}."
        )
    return chosen


def _of_fleet(scenario: Scenario, fleet: FleetRun) -> AnnualIndex:
    series = series_under(scenario, fleet)
    annual = series.annual[_ANNUAL].astype({"year": np.int64})
    return AnnualIndex(series.name, annual, series.mid_season, fleet.found.facts["base_year"])


def _combined(scenario: Scenario, stock: StockRun) -> AnnualIndex:
    table = stock.found.tables["combined_scenarios"]
    return AnnualIndex(
        COMBINED, table.loc[table["scenario"] == scenario.name, _ANNUAL], MID_YEAR, None
    )


def _notes_on_numbers(fleets: Sequence[FleetRun], section: str) -> Iterator[str]:
    if counted := [fleet.analysis.name for fleet in fleets if counts_fish(fleet)]:
        yield (
            f"{section} needs an index of biomass, and the catch of {quoted(counted)} is a count. "
            "If it counts fish, name the catch in weight under [columns]."
        )
