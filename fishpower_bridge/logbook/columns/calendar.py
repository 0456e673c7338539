"""The calendar roles, each as it is written or else computed from the others."""

import re
from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import InputError, count
from ...reading.cells import header_key
from ...reading.dates import assemble, calendar_of, month_of_week
from ...reading.table import Table
from ...roles import TRIP_ROLES
from .files import Files

_READERS: dict[str, Callable[[Table, str], Array]] = {
    "date": Table.dates,
    "year": Table.years,
    "quarter": Table.quarters,
    "month": Table.months,
    "week": lambda table, name: table.whole_numbers(name, 0, 53),
    "day": lambda table, name: table.whole_numbers(name, 1, 366),
    "departure_date": Table.days,
    "return_date": Table.days,
    "departure_time": Table.times_of_day,
    "return_time": Table.times_of_day,
}
_FISHING_YEAR = re.compile("season|saison|seizoen|sesong|temporada|campa|fish|^fy")


class Calendar:
    """The calendar roles. `year` and `time` are of the fishing year, from `year_starts`."""

    def __init__(self, files: Files, notes: list[str], year_starts: int = 1) -> None:
        self._files, self._notes, self.year_starts = files, notes, year_starts
        self._as_written: dict[str, Array | None] = {}
        self._resolved: dict[str, Array | None] = {}

    def get(self, name: str) -> Array | None:
        """A calendar role's values; None if `name` is no such role or the files do not give it."""
        if name not in self._resolved and name in (*_READERS, "time"):
            shifted = name in ("year", "time") and self.year_starts > 1
            self._resolved[name] = self._fishing(name) if shifted else self._resolve(name)
        return self._resolved.get(name)

    def forget(self) -> None:
        """Clear the cache, after the files have gained a column."""
        self._as_written, self._resolved = {}, {}
        vars(self).pop("has_fishing_years", None)

    def impossible(self) -> Array:
        """Records where a date, or a part of one, is written but is impossible."""
        bad = np.zeros(self._files.n, dtype=bool)
        for name in ("date", "month", "day", "week", "quarter"):
            if (values := self._written(name)) is not None:
                bad |= pd.isna(values) & ~self._files.read(name, Table.absent)
        if (parts := self._date_parts()) is not None:
            bad |= ~np.isnan(sum(parts)) & np.isnat(assemble(*parts))
        return bad

    def assumes_fishing_years(self) -> bool:
        """Whether year_starts leaves the years as they are only because there are no months."""
        return self.year_starts > 1 and self._months() is None and not self.has_fishing_years

    def unreadable(self, name: str) -> InputError:
        """The error for a column in which most values are not valid for its role."""
        bad = pd.isna(self._files.read(name, _READERS[name])) & ~self._files.read(
            name, Table.absent
        )
        remedy = 'if the column holds dates such as 2015-08-25, name it as date = "..."'
        if name.endswith("date"):
            remedy = "write a date as 2015-08-25" + ", or a month as 2015-08" * (name == "date")
        problem = f"is not a {name.replace('_', ' ')}, and neither are most values in that column"
        return self._files.complaint(name, bad, f"{problem}. Check [columns]; {remedy}.")

    def _resolve(self, name: str) -> Array | None:
        written, named = self._time() if name == "time" else self._written(name), self._files.roles
        if written is None:
            return self._derived(name)
        has_named_date = "date" in named and self._files.has("date")  # a joined table may not
        if not has_named_date or name in (*named, "day", *TRIP_ROLES):
            return written
        if name == "year" and self.has_fishing_years:
            return written
        # A date that the user named outranks a column that only happens to be called 'year'.
        derived = self._derived(name)
        if name == "year" and (differing := int(np.sum(np.abs(derived - written) > 0))):
            self._notes.append(
                f"The year comes from the date, and differs from the year column in "
                f'{count(differing, "record")}. To use that column, set year = "year" too.'
            )
        return derived

    @cached_property
    def has_fishing_years(self) -> bool:
        """Whether the year column is of fishing years already, by its labels or by its name."""
        if not self._files.has("year"):
            return False
        labelled = self._files.read("year", lambda table, name: np.array([table.has_seasons(name)]))
        if self.year_starts == 1:
            return bool(labelled.any())
        if labelled.any() != labelled.all():
            raise InputError(
                "[data] year_starts: some files write the year as 2019/20 and others as 2019, "
                "which could be either kind of year. Write them all alike."
            )
        name = header_key(self._files.roles.get("year", ""))
        return bool(labelled.any() or _FISHING_YEAR.search(name))

    def _fishing(self, name: str) -> Array | None:
        if name == "time":
            year, time = self.get("year"), self._resolve("time")
            if year is None or time is None or self._months() is None:
                return None if year is None else year + 0.5
            return np.clip(time - (self.year_starts - 1) / 12, year, year + 1 - 1e-9)
        year, month = self._written("year"), self._months()
        dated = self._written("date") is not None or year is None
        if self.has_fishing_years and not dated:
            return year
        if (calendar := self._derived("year") if dated else year) is None:
            return None
        if (month := self._derived("month") if dated else month) is None:
            return self._undated(calendar)
        fishing = np.where(np.isnan(month), np.nan, calendar - (month < self.year_starts))
        if self.has_fishing_years and (differing := int(np.sum(np.abs(fishing - year) > 0))):
            self._notes.append(
                f"The fishing year comes from the date, and differs from the year column in "
                f"{count(differing, 'record')}. Check [data] year_starts."
            )
        return fishing

    def _months(self) -> Array | None:
        """The months, or else each quarter's first month if the year starts with a quarter."""
        month, quarter = self.get("month"), self.get("quarter")
        if month is None and quarter is not None and self.year_starts % 3 == 1:
            return 3 * quarter - 2
        return month

    def _undated(self, years: Array) -> Array:
        """Take undated years as fishing years in a joined table; in a logbook they are an error."""
        if (table := self._files.tables[0]).source._is_logbook:
            raise InputError(
                f"{table.name}: [data] year_starts needs each record's date or month. Name one "
                "under [columns] or, if the years are fishing years already, remove year_starts. "
                'For a date in a joined table, set month = "month(date)" under [derive].'
            )
        return years

    def _calendar_years(self) -> Array | None:
        """The calendar years; None where only the fishing year is known."""
        year = self._written("year")
        if year is None or not self.has_fishing_years:
            return year
        week = self._written("week")
        if (month := self._written("month")) is None and week is not None:
            month = month_of_week(week)
        return None if month is None or self.year_starts == 1 else year + (month < self.year_starts)

    def _written(self, name: str) -> Array | None:
        if name not in self._as_written:
            self._as_written[name] = self._read(name) if self._files.has(name) else None
        return self._as_written[name]

    def _read(self, name: str) -> Array | None:
        """Parse a role's column; None if it only has the name, as a 'day' of Mon and Tue does."""
        values = self._files.read(name, _READERS[name])
        present = ~self._files.read(name, Table.absent)
        if (pd.isna(values) & present).sum() <= present.sum() / 2:
            return values
        if name in self._files.roles or name == "year":
            raise self.unreadable(name)
        return None

    def _time(self) -> Array | None:
        """The decimal year, unless the column called 'time' is the time of day, as is more
        usual."""
        if not self._files.has("time"):
            return None
        values = self._files.numbers("time", needed=np.zeros(self._files.n, dtype=bool))
        year = np.nan if self.get("year") is None else self.get("year")
        is_decimal_year = np.mean(np.abs(np.floor(values) - year) <= (self.year_starts > 1)) > 0.5
        return values if is_decimal_year or "time" in self._files.roles else None

    def _date_parts(self) -> tuple[Array, Array, Array] | None:
        year, month, day = self._calendar_years(), self._written("month"), self._written("day")
        if year is None or month is None or day is None or (day > 31).mean() > 0.5:
            return None
        return year, month, day

    def _derived(self, name: str) -> Array | None:
        if name == "date":
            if (parts := self._date_parts()) is not None:
                return assemble(*parts)
            # Without a better date, a trip's catch is dated by its landing.
            return None if self._files.has("year") else self._written("return_date")
        if name in TRIP_ROLES:
            return None
        if name == "quarter":
            month = self.get("month")
            return None if month is None else np.ceil(month / 3)
        if name != "day" and (dates := self.get("date")) is not None:
            codes, distinct = pd.factorize(dates, use_na_sentinel=False)
            return calendar_of(distinct)[name][codes]
        year, month, week = map(self._written, ("year", "month", "week"))
        if name == "month" and week is not None:
            return month_of_week(week)
        if name != "time" or year is None:
            return None
        if (calendar := self._calendar_years()) is None:
            return year + 0.5
        year = calendar
        if week is not None:
            return year + (np.clip(week, 1, 52) - 0.5) / 52
        return year + 0.5 if month is None else year + (month - 0.5) / 12
