"""Dates and times, with lubridate's names for their parts."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from ...errors import suggest
from ..values import Dates, Unfit, Value, dates, relabelled

# The parts that come round again each year.
SEASONS = {
    "quarter": "quarter",
    "month": "month",
    "yday": "day_of_year",
    "day": "day",
    "hour": "hour",
    "minute": "minute",
}
_SECONDS = {"secs": 1, "mins": 60, "hours": 3_600, "days": 86_400, "weeks": 604_800}


def _part(name: str) -> Callable[..., Value]:
    def apply(x: Dates) -> Value:
        return getattr(x.dt, name).astype(float)

    return apply


def _as_time(x: Value, *, format: str = "ISO8601") -> Value:
    return dates(x, format)


def _as_date(x: Value, format: str = "ISO8601") -> Value:
    return dates(x, format).dt.normalize()


def difftime(time1: Dates, time2: Dates, *, units: str = "days") -> Value:
    if units not in _SECONDS:
        raise Unfit(f"the units cannot be '{units}'. {suggest(units, _SECONDS)}")
    return (time1 - time2) / pd.Timedelta(seconds=_SECONDS[units])


def _format(x: Dates, format: str) -> Value:
    try:
        return relabelled(x, lambda moments: [moment.strftime(format) for moment in moments])
    except ValueError:  # Windows rejects a code that it does not know, such as %-d
        raise Unfit(f"'{format}' is not a supported date format. Use %Y, %m, %d and %j.") from None


FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _part(part) for name, part in (SEASONS | {"year": "year"}).items()},
    "as.Date": _as_date,
    "as.POSIXct": _as_time,
    "difftime": difftime,
    "format": _format,
}
