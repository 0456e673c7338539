"""What a scenario is, and a fleet's series under one."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...formats.exported import Exported, widened
from ...formats.lowestoft.fleet import Fleet
from ...formats.lowestoft.tables import biomass_fleet
from ...models.families.base import Support
from ..context import FleetRun

NOMINAL, STANDARDISED, CORRECTED = "nominal", "standardised", "corrected"
BASE = "base"  # an index that the user gives, as it is
COMBINED = "Combined index"
_COLUMNS = {NOMINAL: "nominal", STANDARDISED: "index", CORRECTED: "corrected"}


@dataclass(frozen=True)
class Scenario:
    form: str
    creep: float | None = None

    @property
    def name(self) -> str:
        return self.form if self.creep is None else f"creep {self.creep:z.10g}"

    @property
    def folder(self) -> str:
        return f"scenarios/{self.name.replace(' ', '-')}"

    @property
    def se_column(self) -> str:
        """The other scenarios share the standardised errors, so that only their index differs."""
        return "corrected_se_log" if self.form == CORRECTED else "se_log"

    def gain(self, years: Iterable[int], base_year: int) -> np.ndarray:
        return (1 + (self.creep or 0)) ** (np.fromiter(years, float) - base_year)


def scenarios_of(rates: Iterable[float], is_given: bool) -> list[Scenario]:
    """Those of an index that the user gives, or else those of the logbook's."""
    forms, crept = ([BASE], BASE) if is_given else (list(_COLUMNS), STANDARDISED)
    scenarios = [*map(Scenario, forms), *(Scenario(crept, rate) for rate in rates)]
    return list({scenario.name: scenario for scenario in scenarios}.values())


def counts_fish(fleet: FleetRun) -> bool:
    """Whether the catch is the sum of the numbers at age, or is modelled as a count."""
    is_count = fleet.main.model.spec.main_family.support is Support.COUNTS
    return is_count or "catch_is_numbers" in fleet.found.facts


def series_under(scenario: Scenario, fleet: FleetRun) -> Exported:
    tables, settings, tuning = fleet.found.tables, fleet.analysis.export, fleet.found.tuning
    assert tuning
    if scenario.form == CORRECTED:
        return Exported.of(tuning, tables, settings)

    def chosen(table: pd.DataFrame, *keys: str) -> pd.DataFrame:
        # A scenario has the cells that the model estimated, even where nominal CPUE has more.
        index = table[_COLUMNS[scenario.form]].where(table["index"].notna())
        index = index / scenario.gain(table["year"], fleet.found.facts["base_year"])
        se_log = widened(table["se_log"], settings.min_cv, settings.process_error)
        return table[list(keys)].assign(index=index, se_log=se_log)

    annual = chosen(tables["index"], "year")
    annual = annual.assign(effort=_effort(scenario, fleet).where(annual["index"].notna()))
    by_period = se_at_age = None
    if "index_by_period" in tables:
        by_period = chosen(_by_period(fleet), "year", "time")
    if "index_at_age" in tables:
        wide = chosen(tables["index_at_age"], "year", "age").pivot(index="year", columns="age")
        index, se_at_age = (
            wide[name].reindex(index=tuning.years, columns=tuning.ages)
            for name in ("index", "se_log")
        )
        tuning = replace(tuning, numbers=tuple(map(tuple, index.to_numpy().tolist())))
    else:
        tuning = _with_annual(tuning, annual, tables.get("tuning_effort"))
    return Exported(tuning, settings.fleet_number, annual, by_period, se_at_age)


def _effort(scenario: Scenario, fleet: FleetRun) -> pd.Series:
    table = fleet.found.tables["effort"]
    factor = 1 if scenario.form == NOMINAL else table["standardisation"]
    gain = scenario.gain(table["year"], fleet.found.facts["base_year"])
    return table["nominal_effort"] * factor * gain


def _with_annual(tuning: Fleet, annual: pd.DataFrame, coverage: pd.DataFrame | None) -> Fleet:
    """A fleet with catch at age keeps its numbers, and takes the effort that those represent."""
    if coverage is None:
        index = annual.rename(columns={"index": "corrected"})
        return biomass_fleet(tuning.name, index, tuning.timing)
    effort = annual.set_index("year")["effort"] * coverage.set_index("year")["raising"]
    return replace(tuning, effort=tuple(effort.reindex(tuning.years)))


def _by_period(fleet: FleetRun) -> pd.DataFrame:
    """With nominal CPUE, and at a geometric mean of 1 like the corrected index by period."""
    table, data = fleet.found.tables["index_by_period"], fleet.main.model.data
    records = pd.DataFrame({"catch": data.amount, "effort": data.exposure})
    cells = [data.frame[name].to_numpy(dtype=float) for name in ("year", fleet.model.period)]
    sums = records.groupby(cells).sum().reindex(pd.MultiIndex.from_frame(table[["year", "period"]]))
    both = table[["index"]].assign(nominal=(sums["catch"] / sums["effort"]).to_numpy())
    return table.assign(**both / np.exp(np.log(both.dropna()).mean()))
