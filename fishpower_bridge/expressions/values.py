"""The types that expressions compute with, and R's conversions between them.

A value is a Series with an entry for each record: floats, nullable Booleans, dates, or
categories for text. Ordered categories are R's factors. Its name is the text that made it.
"""

from collections.abc import Callable, Sequence
from typing import Annotated, Any

import numpy as np
import pandas as pd

from ..reading.labels import fold
from ..reading.numbers import Ambiguous, numbers_in

_LOGICAL = {"true": 1.0, "false": 0.0}


class Unfit(Exception):
    """An expression cannot be computed. The message gives the cause and the remedy."""


def is_text(value: pd.Series) -> bool:
    return value.dtype.kind not in "iufbM"


def is_date(value: pd.Series) -> bool:
    return value.dtype.kind == "M"


def is_factor(value: pd.Series) -> bool:
    return isinstance(value.dtype, pd.CategoricalDtype) and bool(value.cat.ordered)


def by_level(value: pd.Series, convert: Callable[[list[Any]], Any], missing: Any) -> pd.Series:
    """Converts each distinct value once."""
    codes, levels = pd.factorize(value)
    return pd.Series(np.array([*convert(levels.tolist()), missing])[codes], name=value.name)


def read_numbers(items: Sequence[Any], name: object) -> list[float]:
    """Convert to numbers, parsing text as in a file. NaN for text that is not a number."""
    texts = [item for item in items if isinstance(item, str)]
    try:
        read = dict(zip(texts, numbers_in(texts), strict=True)) if texts else {}
    except Ambiguous as text:
        raise Unfit(
            f"'{text}' in {name} is ambiguous: the mark could be a decimal mark or separate "
            "thousands. Remove thousands separators with gsub(',', '', x), or change a decimal "
            "comma to a point with sub(',', '.', x)."
        ) from None
    read |= {text: _LOGICAL[key] for text in texts if (key := fold(text)) in _LOGICAL}
    return [float(read.get(item, item)) for item in items]


def as_numbers(value: pd.Series) -> pd.Series:
    """Convert to numbers. Text that is not a number becomes missing."""
    if is_text(value):
        return by_level(value, lambda levels: read_numbers(levels, value.name), np.nan)
    if is_date(value):
        return (value - pd.Timestamp(0)) / pd.Timedelta(days=1)
    return pd.Series(value.to_numpy(dtype=float, na_value=np.nan), name=value.name)


def numbers(value: pd.Series) -> pd.Series:
    if is_date(value):
        raise Unfit(f"{value.name} is a date. Use year(), month() or yday() of it.")
    found = as_numbers(value)
    if is_text(value) and found.isna().all() and value.notna().any():
        raise Unfit(
            f"{value.name} is text, so it cannot be used in arithmetic. Compare it with ==, != or "
            "%in%."
        )
    return found


def truth(value: pd.Series) -> pd.Series:
    if value.dtype.kind == "b":
        return value.astype("boolean")
    found = numbers(value)
    return known(found != 0, found)


def known(result: pd.Series, *operands: pd.Series) -> pd.Series:
    """A Boolean that is missing wherever an operand is."""
    missing = np.logical_or.reduce([operand.isna().to_numpy() for operand in operands])
    return pd.Series(pd.arrays.BooleanArray(result.to_numpy(dtype=bool, copy=True), missing))


def spelt(level: object) -> str:
    """Format a value as R's as.character() does."""
    if isinstance(level, bool | np.bool_):
        return str(level).upper()
    if isinstance(level, float):
        return f"{level + 0.0:.15g}".replace("inf", "Inf")
    return str(level).removesuffix(" 00:00:00")


def relabelled(value: pd.Series, rename: Callable[[list[Any]], Sequence[str | None]]) -> pd.Series:
    codes, levels = pd.factorize(value)
    merged, names = pd.factorize(np.array([*rename(levels.tolist()), None], dtype=object))
    return pd.Series(pd.Categorical.from_codes(merged[codes], names), name=value.name)


def text(value: pd.Series) -> pd.Series:
    return relabelled(value, lambda levels: [spelt(level) for level in levels])


def factor_of(codes: Any, labels: Sequence[str]) -> pd.Series:
    """Build a factor. Code -1 is missing, and equal labels are one level."""
    merged, levels = pd.factorize(np.array([*labels, None], dtype=object))
    return pd.Series(pd.Categorical.from_codes(merged[codes], levels, ordered=True))


def dates(value: pd.Series, format: str = "ISO8601") -> pd.Series:
    if is_date(value):
        return value
    codes, levels = pd.factorize(text(value))
    try:
        # Without its zone, a time is the local one, as in the logbook's own dates.
        found = pd.to_datetime(list(levels), format=format, errors="coerce").tz_localize(None)
    except ValueError as error:
        raise Unfit(f"the dates in {value.name} cannot be read ({error}).") from None
    if len(found) and (found.isna().all() or (format == "ISO8601" and not is_text(value))):
        raise Unfit(
            f"{value.name} is not a date such as '2010-12-31'. For another format, write "
            "as.Date(x, format = '%d/%m/%Y')."
        )
    return pd.Series(found.take(codes, fill_value=pd.NaT), name=value.name)


def as_column(value: pd.Series) -> Any:
    """Convert to a logbook column: TRUE and FALSE are levels, and Inf and NaN are missing."""
    if value.dtype.kind == "b":
        return factor_of(as_numbers(value).fillna(-1).to_numpy(dtype=int), ["FALSE", "TRUE"]).array
    if is_text(value):
        return value.astype("category").array
    return (value if is_date(value) else value.where(np.isfinite(value))).to_numpy()


# A function's annotations say what each of its arguments is converted to.
Value = pd.Series
Numbers = Annotated[pd.Series, numbers]
Truth = Annotated[pd.Series, truth]
Text = Annotated[pd.Series, text]
Dates = Annotated[pd.Series, dates]
Vector = Sequence[Any]  # c(...), 1:3, seq() or quantile(): the same for every record
Case = tuple[pd.Series, pd.Series]  # test ~ value, in case_when()
