"""A table rounded for reading."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..arrays import label
from ..formats.csv import is_text

_SHARES = ("share", "explained", "overall", "trend", "relative_error")
_DIGITS = 3


@dataclass(frozen=True)
class Table:
    caption: str
    header: list[tuple[str, bool]]  # each name, and whether the column is text
    rows: list[tuple[str, ...]]
    omitted: int
    file: str


def formatted(
    frame: pd.DataFrame, caption: str, file: str, most: int, exact: bool = False
) -> Table:
    """The first rows, without the empty columns. `exact` shows enough digits to compare by."""
    header, columns = [], []
    for name, column in frame.head(most).items():
        write = _writer(str(name), column, exact)
        cells = ["–" if pd.isna(value) else write(value) for value in column.astype(object)]
        if set(cells) - {"–", ""}:
            header.append((str(name).replace("_", " "), column.dtype.kind not in "iuf"))
            columns.append(cells)
    return Table(caption, header, list(zip(*columns, strict=True)), max(len(frame) - most, 0), file)


def _writer(name: str, column: pd.Series, exact: bool) -> Callable[[Any], str]:
    if column.dtype.kind == "b":
        return lambda value: "yes" if value else "NO"
    if is_text(column) or name in ("year", "level", "month"):
        return label
    if column.dtype.kind in "iu":
        return "{:,}".format
    if exact:
        return ("{:.1e}" if name in ("difference", "tolerance") else "{:.7g}").format
    if name.endswith("p_value"):
        return lambda value: "< 0.001" if value < 0.001 else f"{value:.3f}"
    if name.endswith(_SHARES):
        return "{:z.1%}".format
    # One number of decimals for the whole column, by its typical size.
    sizes = column.abs()
    typical = sizes[(sizes > 0) & (sizes < math.inf)].median()
    if typical < 0.005:
        return lambda value: f"{value:.{_DIGITS}g}"
    decimals = _DIGITS - math.floor(math.log10(typical)) if typical > 1 else _DIGITS
    return lambda value: f"{value:z,.{max(decimals, 0)}f}"
