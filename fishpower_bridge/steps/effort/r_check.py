"""From the index to fishing power, effective effort and the text of tuning.txt.

R starts from Python's index with its covariance, and from the annual totals. Other cases check
those, so this one holds whatever fitted the model, and however many records there are.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ...config.analysis import Analysis
from ...formats.lowestoft.fleet import Fleet
from ...formats.lowestoft.tables import catch_at_age
from ...logbook.annual import read_abundance
from ...models.series import Z95, LogSeries
from ...rbridge.case import Question, expected, write_series, write_settings, write_table
from ...rbridge.compare import tuning_values
from ..power.annual import FishingPower
from ..power.comparison import Comparison

# Each table's estimates: the quantity, its column, and the prefix of its interval's columns.
_LIMITED = [
    ("index", "scaled_index", "index", ""),
    ("index", "corrected", "corrected", "corrected_"),
    ("power", "power", "power", ""),
    ("reference", "reference", "index", ""),
    ("effort", "conversion_factor", "conversion_factor", ""),
    ("effort", "effective_effort", "effective_effort", "effective_"),
]
# A rate in % a year, or a scatter, may be zero but for rounding.
_NEAR_ZERO = 1e-5


@dataclass(frozen=True)
class EffortCase:
    analysis: Analysis
    index: LogSeries
    index_vessels: LogSeries | None
    power: FishingPower | None
    tables: Mapping[str, pd.DataFrame]
    tuning: Fleet
    text: str
    incomplete_years: Sequence[int]

    def ask(self, folder: Path, may_subset: bool) -> Question:
        model, tuning = self.analysis.model, self.analysis.tuning
        write_series(folder, "index", self.index)
        totals = self.tables["effort"][["year", "catch", "nominal_effort"]]
        if tuning.catch_at_age:
            totals = totals.merge(self.tables["tuning_effort"][["year", "covered_catch"]])
            numbers = catch_at_age(tuning, []).rename_axis(index="year", columns="age")
            write_table(folder, "numbers", numbers.stack().rename("numbers").reset_index())
        write_table(folder, "totals", totals)
        (folder / "tuning.txt").write_bytes(self.text.encode())
        write_settings(
            folder,
            **self._write_power(folder),
            base_year=model.base_year if model else None,
            incomplete_years=list(self.incomplete_years),
            has_ages=bool(tuning.catch_at_age),
            ages=tuning.ages,
            timing=tuning.timing,
            missing=tuning.missing,
        )
        power = ["power", "creep"] if "creep" in self.tables else ["power"] * bool(self.power)
        values = list(self._annual_values())
        checked = [*power, "conversion factors", "effective effort", "limits"]
        if not self.analysis.ages:  # whose own case has the tuning file
            values += tuning_values(self.tuning, tuning.missing)
            checked.append("tuning.txt")
        return Question(
            "effort.R",
            pd.concat(values),
            checked=checked,
            unverified=list(self._unverified()),
            model="model",
            builds_on=["model", "index vessels"],
        )

    def _write_power(self, folder: Path) -> dict[str, object]:
        """R's settings for it."""
        settings = self.analysis.power
        if not settings or not self.power:
            return {"basis": "none"}
        pair, free = self.power.comparison, self.power.year_by_year
        of_index_vessels = self.index_vessels
        if pair is None or free is None:
            return {"basis": "assumed", "creep": settings.creep, "creep_sd": settings.creep_sd}
        if settings.abundance:
            basis, survey = "survey", read_abundance(settings.abundance, [])
            write_table(folder, "survey", survey.reindex(columns=["year", "index", "se_log"]))
        elif pair.cells is None and of_index_vessels:
            basis = "vessels"
            write_series(folder, "reference", of_index_vessels)
        else:
            basis = "cells"
            _write_pair(folder, "cells", pair)
        if free is not pair:
            _write_pair(folder, "free", free)
        return {
            "basis": basis,
            "trend": settings.applied_trend,
            "has_curve": free is not pair,
            "inflation": pair.inflation,
            "borrows": self.index.critical > Z95
            and bool(of_index_vessels and of_index_vessels.critical == Z95),
        }

    def _unverified(self) -> Iterator[str]:
        if self.analysis.tuning.catch_at_age:
            yield "the reading of the catch at age"
        if self.analysis.power and self.analysis.power.abundance:
            yield "the reading of the survey"
        if self.power and (pair := self.power.comparison):
            if pair.cells is not None:
                yield "the series in the cells that both fleets fished"
            if pair.inflation != 1:
                yield "the clustering of the index vessels' standard errors"
            if self.power.year_by_year is not pair:
                yield "the refit with year as a factor, from which creep is estimated"

    def _annual_values(self) -> Iterator[pd.DataFrame]:
        for name, quantity, column, prefix in _LIMITED:
            if (table := self.tables.get(name)) is not None:
                yield expected(quantity, table[column], table["year"])
                for limit in ("lower", "upper"):
                    yield expected(f"{quantity}_{limit}", table[prefix + limit], table["year"])
        index, effort = self.tables["index"], self.tables["effort"]
        yield expected("cv", index["cv"], index["year"], absolute=1e-7)
        yield expected("standardisation", effort["standardisation"], effort["year"])
        yield expected("power", effort["power"], effort["year"], part="in effort")
        if (creep := self.tables.get("creep")) is not None:
            columns = ["estimate", "lower", "upper"]
            yield expected("creep", creep[columns].iloc[0], columns, absolute=_NEAR_ZERO)
            if "scatter" in creep:
                yield expected("scatter", creep["scatter"], absolute=_NEAR_ZERO)


def _write_pair(folder: Path, name: str, pair: Comparison) -> None:
    write_series(folder, f"{name}-fleet", pair.fleet)
    write_series(folder, f"{name}-stock", pair.stock)
    write_table(folder, f"{name}-shared", pd.DataFrame(pair.shared))
