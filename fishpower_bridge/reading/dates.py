"""Dates, years and month names."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Array
from ..limits import FIRST_YEAR, LAST_YEAR
from .cells import header_key, matches

# The languages of the ICES members, without accents. Any unambiguous beginning will do.
_MONTHS = (
    "january janvier enero januar januari janeiro gennaio tammikuu styczen jaanuar",
    "february fevrier febrero februar februari fevereiro febbraio helmikuu luty veebruar",
    "march mars marzo marz maerz mrz maart mrt marco marts maaliskuu marzec",
    "april avril abril aprile huhtikuu kwiecien aprill",
    "may mai mayo mei maio maggio maj toukokuu",
    "june juin junio juni junho giugno kesakuu czerwiec juuni",
    "july juillet julio juli julho luglio heinakuu lipiec juuli",
    "august aout agosto augustus augusti elokuu sierpien",
    "september septembre septiembre setembro settembre syyskuu wrzesien",
    "october octobre octubre oktober outubro ottobre lokakuu pazdziernik oktoober",
    "november novembre noviembre novembro marraskuu listopad",
    "december decembre diciembre dezember dezembro dicembre desember joulukuu grudzien detsember",
)
_CENTURY_PIVOT = 50
_CLOCK = (
    r"(?P<hour>\d{1,2})[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,]\d+)?)?"
    r"\s*(?P<noon>[ap]m)?\s*(?:Z|UTC|GMT|[+-]\d\d:?\d*)?"
)
_DATE = (
    r"(?i)^(?:\pL+\.?,\s*)?(?P<a>\d{1,4}|\pL{3,})(?:st|nd|rd|th)?(?P<separator>[-/., ]*)"
    r"(?P<b>\d{1,2}|\pL{3,})(?:st|nd|rd|th)?(?P<later_separator>[-/., ]*)(?P<c>\d{1,4})\.?"
    rf"(?:(?:T|[ :,]+){_CLOCK})?$"
)
# Not 2015.1 or 2015-1, which may be a decimal year or a quarter, nor Mar-15, which may be a day.
_MONTH_OF_YEAR = (
    r"^(?P<month>\d\d?|\pL{3,})[-/_., ]+(?P<year>\d{4})$",
    r"^(?P<year>\d{4})[-/_ Mm]+(?P<month>\d\d)$",
    r"^(?P<year>\d{4})[-/_., ]+(?P<month>\pL{3,})\.?$",
)
_MID_MONTH = 15
SEASON = r"(?P<first>\d{4}|\d\d) ?[-/_–—] ?(?P<second>\d{4}|\d\d?)"
_EXCEL_EPOCH = np.datetime64("1899-12-30T00:00:00")


def month_number(name: str) -> float:
    key = header_key(name)
    found = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if len(key) >= 3 and any(full.startswith(key) for full in names.split())
    ]
    # "Mar" begins the Finnish for November too; English goes first.
    english = [number for number in found if _MONTHS[number - 1].startswith(key)]
    return (english or found)[0] if len(english or found) == 1 else np.nan


def full_year(year: Array) -> Array:
    return np.where(year < _CENTURY_PIVOT, year + 2000, np.where(year < 100, year + 1900, year))


def read_seasons(texts: pd.Series) -> Array:
    """The first year of 2019/20, 2019-2020 or 19/20; NaN unless the second follows it."""
    parts = _parts(texts, f"^{SEASON}$")
    first, second = _field(parts["first"]), _field(parts["second"])
    modulus = 10.0 ** parts["second"].str.len().to_numpy()
    return np.where((full_year(first) + 1) % modulus == second, first, np.nan)


def assemble(year: Array, month: Array, day: Array) -> Array:
    """Dates to the second; NaT where the parts make none."""
    valid = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(int).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + np.where(valid, day - 1, 0).astype("timedelta64[D]")
    valid &= dates.astype("datetime64[M]") == months
    return np.where(valid, dates.astype("datetime64[s]"), np.datetime64("NaT", "s"))


@dataclass(frozen=True)
class DateReadings:
    """Each distinct text as read in each order. The orders agree where the text is explicit."""

    by_order: dict[str, Array]
    dotted: bool
    short_years: Array

    def infer(self, counts: Array) -> str | None:
        """Infer the order of day and month; None if the column shows both orders or neither."""
        day_first, month_first = self.by_order["dmy"], self.by_order["mdy"]
        only_dmy = counts[~np.isnat(day_first) & np.isnat(month_first)].sum()
        only_mdy = counts[np.isnat(day_first) & ~np.isnat(month_first)].sum()
        if not self.differing(counts).any() and not (only_dmy and only_mdy):
            return "mdy" if only_mdy else "dmy"
        # A few dates in the other order are typing errors, and are dropped as impossible.
        if only_dmy > 10 * only_mdy or (self.dotted and not only_mdy):
            return "dmy"
        return "mdy" if only_mdy > 10 * max(only_dmy, 0.25) else None

    def differing(self, counts: Array) -> Array:
        day_first, month_first = self.by_order["dmy"], self.by_order["mdy"]
        both = ~np.isnat(day_first) & ~np.isnat(month_first)
        return (counts > 0) & both & (day_first != month_first)


def read_dates(texts: pd.Series) -> DateReadings:
    texts = texts.str.replace(r"^((?:19|20)\d\d)(\d\d)(\d\d)(?:\.0+)?$", r"\1-\2-\3", regex=True)
    parts = _parts(texts, _DATE)
    a, b, c = (_field(parts[name]) for name in "abc")
    named_first, named_second = (matches(parts[name], r"\pL+") for name in "ab")
    year_first = matches(parts["a"], r"\d{4}")
    # Digits that run together, as in 150825, are not three fields.
    whole = ((parts["separator"] != "").to_numpy() | named_second) & (
        matches(parts["c"], r"\d\d|\d{4}") | year_first
    )
    # Nor is the month 2015-11 the 1st of January, or 03/2015 the 20th of March.
    whole &= (parts["later_separator"] != "").to_numpy() | named_second
    clock, serial = _seconds(parts), _excel_serial(texts)

    def read(order: str) -> Array:
        ymd = year_first | ((order == "ymd") & ~named_first & (c < 100))
        mdy = ~ymd & (named_first | ((order == "mdy") & ~named_second))
        year, month = np.where(ymd, a, c), np.where(mdy, a, b)
        dates = assemble(full_year(year), month, np.where(ymd, c, np.where(mdy, b, a))) + clock
        return np.where(whole, dates, serial)

    dotted = (parts["separator"].str.startswith(".") | ~whole | year_first).all()
    orders = {order: read(order) for order in ("dmy", "mdy", "ymd")}
    return DateReadings(orders, bool(dotted), whole & ~year_first & (c < 100))


def read_months(texts: pd.Series) -> Array:
    """A year and a month, as the middle of that month; NaT for anything else."""
    layouts = (_parts(texts, pattern) for pattern in _MONTH_OF_YEAR)
    day = np.full(len(texts), _MID_MONTH)
    return np.fmin.reduce([assemble(_field(p["year"]), _field(p["month"]), day) for p in layouts])


def read_times(texts: pd.Series) -> Array:
    """Parse clock times as fractions of a day, as Excel stores them. 14.30 is a number."""
    is_time = matches(texts, f"(?i){_CLOCK}") & matches(texts, "(?i).*[:hm].*")
    seconds = _seconds(_parts(texts, f"(?i)^{_CLOCK}$"))
    return np.where(is_time, seconds / np.timedelta64(1, "D"), np.nan)


def _parts(texts: pd.Series, pattern: str) -> dict[str, pd.Series]:
    """What each named group matches; blank where it does not."""
    found = pc.extract_regex(pa.array(texts), pattern)
    if isinstance(found, pa.ChunkedArray):
        found = found.combine_chunks()
    groups = zip(found.type, found.flatten(), strict=True)
    return {field.name: pd.Series(values, dtype="str").fillna("") for field, values in groups}


def _field(texts: pd.Series) -> Array:
    codes, distinct = pd.factorize(texts)
    return np.array([float(t) if t.isdecimal() else month_number(t) for t in distinct])[codes]


def _seconds(parts: dict[str, pd.Series]) -> Array:
    hour, minute, second = (np.nan_to_num(_field(parts[n])) for n in ("hour", "minute", "second"))
    noon = parts["noon"].str.lower().to_numpy()
    hour = np.where(noon == "", hour, hour % 12 + 12 * (noon == "pm"))
    seconds = (3600 * hour + 60 * minute + second).astype("timedelta64[s]")
    return np.where((hour <= 24) & (minute < 60), seconds, np.timedelta64("NaT", "s"))


def _excel_serial(texts: pd.Series) -> Array:
    """Parse Excel's serial dates, from 1927 on. A smaller number is probably a year or a day."""
    serial = matches(texts, r"[1-7]\d{4}(?:[.,]\d+)?")
    days = texts[serial].str.replace(",", ".").astype(float).to_numpy()
    dates = np.full(len(texts), np.datetime64("NaT", "s"), dtype="datetime64[s]")
    dates[serial] = _EXCEL_EPOCH + np.round(days * 86400).astype("timedelta64[s]")
    return dates


def month_of_week(week: Array) -> Array:
    """The month that holds the middle of the week, near enough."""
    return np.ceil(np.clip(week - 0.5, 0.5, 52) * 12 / 52)


def calendar_of(dates: Array) -> dict[str, Array]:
    """Year, month, week and decimal year. Weeks count from 1 January; the 52nd ends the year."""
    known = ~np.isnat(dates)
    years = dates.astype("datetime64[Y]")
    start, end = years.astype(dates.dtype), (years + np.timedelta64(1, "Y")).astype(dates.dtype)
    year = np.where(known, years.astype(int) + 1970, np.nan)
    days = (dates - start) / np.timedelta64(1, "D")
    return {
        "year": year,
        "month": np.where(known, dates.astype("datetime64[M]").astype(int) % 12 + 1, np.nan),
        "week": np.minimum(np.floor(days / 7) + 1, 52),
        "time": year + (dates - start) / (end - start),
    }
