"""What every export carries: the corrected index, with an error fit to weight an assessment by."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..steps.export.settings import Export
from .lowestoft.fleet import Fleet


@dataclass(frozen=True)
class Exported:
    fleet: Fleet
    fleet_number: int
    annual: pd.DataFrame  # year, index, se_log and effort, with a row for every year
    by_period: pd.DataFrame | None = None  # year, time, index and se_log
    se_at_age: pd.DataFrame | None = None  # years down and ages across, where they differ by age

    @classmethod
    def of(cls, fleet: Fleet, tables: Mapping[str, pd.DataFrame], settings: Export) -> "Exported":
        def corrected(table: pd.DataFrame, *keys: str) -> pd.DataFrame:
            se_log = widened(table["corrected_se_log"], settings.min_cv, settings.process_error)
            return table[list(keys)].assign(index=table["corrected"], se_log=se_log)

        effort = tables["effort"]["effective_effort"]
        annual = corrected(tables["index"], "year").assign(effort=effort)
        periods = tables.get("index_by_period")
        by_period = None if periods is None else corrected(periods, "year", "time")
        se_at_age = None
        if (at_age := tables.get("index_at_age")) is not None:
            long = corrected(at_age, "year", "age")
            wide = long.pivot(index="year", columns="age", values="se_log")
            se_at_age = wide.reindex(index=fleet.years, columns=fleet.ages)
        return cls(fleet, settings.fleet_number, annual, by_period, se_at_age)

    @property
    def known(self) -> pd.DataFrame:
        return self.annual.dropna(subset="index")

    @property
    def mid_season(self) -> float:
        return sum(self.fleet.timing) / 2


def widened(se_log: pd.Series, min_cv: float, process_error: float) -> pd.Series:
    """The process error is added in quadrature, and then the floor applies."""
    return np.hypot(se_log, process_error).clip(lower=np.sqrt(np.log1p(min_cv**2)))
