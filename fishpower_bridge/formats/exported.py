"""What every export carries: an index, with an error fit to weight an assessment by."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
import pandas as pd

from ..errors import year_spans
from ..steps.export.settings import Export
from .lowestoft.fleet import Fleet
from .lowestoft.write import safe_name


@dataclass(frozen=True)
class Exported:
    """One series: that of a fleet, or of a part of its years."""

    fleet: Fleet
    fleet_number: int  # in Stock Synthesis
    annual: pd.DataFrame  # year, index, se_log and effort, with a row for every year
    by_period: pd.DataFrame | None = None  # year, time, index and se_log
    se_at_age: pd.DataFrame | None = None  # years down and ages across, where they differ by age

    @classmethod
    def of(cls, fleet: Fleet, tables: Mapping[str, pd.DataFrame], settings: Export) -> "Exported":
        """The corrected index of a fleet's tables."""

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
    def name(self) -> str:
        return self.fleet.name

    @property
    def known(self) -> pd.DataFrame:
        return self.annual.dropna(subset="index")

    @property
    def mid_season(self) -> float:
        return sum(self.fleet.timing) / 2

    @property
    def se_by_age(self) -> pd.DataFrame:
        """Years down and ages across, as in the tuning file."""
        if self.se_at_age is not None:
            return self.se_at_age
        se_log = self.annual.set_index("year")["se_log"]
        return pd.DataFrame(dict.fromkeys(self.fleet.ages, se_log))

    def part(self, name: str, first: int, last: int) -> "Exported":
        """The years from `first` to `last`, as a series of their own."""

        def within(table: pd.DataFrame) -> pd.DataFrame:
            return table[table["year"].between(first, last)].reset_index(drop=True)

        start = max(first, self.fleet.first_year)
        rows = slice(start - self.fleet.first_year, last + 1 - self.fleet.first_year)
        effort, numbers = self.fleet.effort[rows], self.fleet.numbers[rows]
        return Exported(
            replace(self.fleet, name=name, first_year=start, effort=effort, numbers=numbers),
            self.fleet_number,
            within(self.annual),
            None if self.by_period is None else within(self.by_period),
            None if self.se_at_age is None else self.se_at_age.loc[first:last],
        )


def widened(se_log: pd.Series, min_cv: float, process_error: float) -> pd.Series:
    """The process error is added in quadrature, and then the floor applies."""
    return np.hypot(se_log, process_error).clip(lower=np.sqrt(np.log1p(min_cv**2)))


def fleet_numbers(asked: Sequence[int]) -> list[int]:
    """A series whose number an earlier one has gets the next number that none asks for."""
    numbers = list[int]()
    for number in asked:
        free = (n for n in count(number) if n not in asked and n not in numbers)
        numbers.append(next(free) if number in numbers else number)
    return numbers


def plain_names(series: Sequence[Exported]) -> list[str]:
    """Distinct names that R keeps as they are, and that need no quotes in a CSV file."""
    names = [re.sub(r"\W+", "_", safe_name(one.name), flags=re.ASCII) for one in series]
    if len({"Year", *names}) > len(names):
        return names
    return [f"{name}_{position}" for position, name in enumerate(names, 1)]


def changes_of_years(place: str, old: Iterable[int], new: Iterable[int]) -> Iterator[str]:
    """Warns that a copy of the group's file differs from it by more than the fleet's values."""
    before, after = set(old), set(new)
    changes = [f"add {year_spans(after - before)}"] * bool(after - before)
    changes += [f"lose {year_spans(before - after)}"] * bool(before - after)
    if changes:
        yield (
            f"{place} does not have the same years as the new index: the copies "
            f"{', and '.join(changes)}. Compare the scenarios with each other, and not with the "
            "original run."
        )
