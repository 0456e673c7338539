"""Columns that a logbook need not have, because others imply them."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import count, quoted
from ...reading.labels import fold
from .sea_days import ACTIVITY, DAYS_AT_SEA, LONGEST_TRIP, shares, trip_days, with_time_of_day

if TYPE_CHECKING:
    from .typed import Columns
# The western edge of each letter's columns. There is no I, and A has only four columns.
_WEST = {"a": -44} | {letter: 10 * i - 40 for i, letter in enumerate("bcdefghjklm")}
_CODE = re.compile(r"(?!00)(\d\d)(a[0-3]|[b-hj-l]\d|m[0-8])[1-9]?")


def is_implied(name: str, columns: "Columns") -> bool:
    """Whether a column that the files lack can be computed from others."""
    if name in ("lat", "lon"):
        return name not in columns.files.roles and columns.has("rectangle")
    if name == "effort":
        return columns.files.roles.get(name, DAYS_AT_SEA) == DAYS_AT_SEA and _has_trips(columns)
    return name == DAYS_AT_SEA and _has_trips(columns)


def implied(name: str, columns: "Columns", needed: Array) -> Array:
    return (_position if name in ("lat", "lon") else _days_at_sea)(name, columns, needed)


def _position(name: str, columns: "Columns", needed: Array) -> Array:
    rectangles = columns.get("rectangle", needed)
    values = centres(rectangles, name)
    if (bad := needed & np.isnan(values) & (rectangles.codes >= 0)).any():
        columns.notes.append(
            f"{count(int(bad.sum()), 'record')} cannot be given a position "
            f"({columns.files.origin.place(np.flatnonzero(bad))}): "
            f"{quoted(rectangles[bad].unique(), 5)} is not an ICES rectangle. Write rectangles in "
            "the form 37F3."
        )
    return values


def _has_trips(columns: "Columns") -> bool:
    dated = columns.has("departure_date") and columns.has("return_date")
    return dated and (columns.has("trip") or columns.has("vessel"))


def _days_at_sea(name: str, columns: "Columns", needed: Array) -> Array:
    """Share each trip's days among all its rows, so a fleet gets only its part of a trip."""

    def keys(names: Iterable[str]) -> pd.DataFrame:
        found = {n: columns.get(n, np.zeros_like(needed)) for n in names if columns.has(n)}
        return pd.DataFrame(found, pd.RangeIndex(len(needed)))

    (departure, timed), (back, back_timed) = (_moment(columns, e) for e in ("departure", "return"))
    days = trip_days(departure, back, timed & back_timed)
    if (bad := needed & np.isnan(days) & ~np.isnat(departure) & ~np.isnat(back)).any():
        columns.notes.append(
            f"There are no days at sea for {count(int(bad.sum()), 'row')} "
            f"({columns.files.origin.place(np.flatnonzero(bad))}): the trip ends before it begins, "
            f"or lasts over {LONGEST_TRIP} days. Correct its dates."
        )
    trips = keys(["vessel", "trip"]).assign(departure=departure, back=back)
    dates = keys(["date"]).apply(lambda date: date.dt.floor("D"))
    return days * shares(trips, dates, keys(ACTIVITY))


def _moment(columns: "Columns", end: str) -> tuple[Array, Array]:
    """The date with its time, and whether that is known."""
    nowhere = np.zeros(columns.files.n, dtype=bool)
    dates = columns.get(f"{end}_date", nowhere)
    time_of_day = np.full(len(dates), np.nan)
    if columns.has(f"{end}_time"):
        time_of_day = columns.get(f"{end}_time", nowhere)
    # In a column of dates with times, midnight is a time like any other.
    with_times = (dates > dates.astype("datetime64[D]")).any()
    return with_time_of_day(dates, time_of_day), with_times | ~np.isnan(time_of_day)


def centre(code: object) -> tuple[float, float]:
    """Latitude and longitude; NaN for an invalid rectangle. A sub-rectangle counts as its whole."""
    if not (found := _CODE.fullmatch(fold(code).replace("-", ""))):
        return np.nan, np.nan
    row, letter, digit = int(found[1]), found[2][0], found[2][1]
    return 35.75 + row / 2, _WEST[letter] + int(digit) + 0.5


def centres(rectangles: pd.Categorical, name: str) -> Array:
    """The latitude or longitude, as `name` says, of each rectangle's centre."""
    positions = [*map(centre, rectangles.categories), (np.nan, np.nan)]
    return np.array(positions)[:, ("lat", "lon").index(name)][rectangles.codes]
