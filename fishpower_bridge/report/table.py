"""A table rounded for reading, in parts that fit the width of a page."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import label
from ..formats.csv import is_text
from .text import sentence, visible

_SHARES = ("share", "explained", "overall", "trend", "relative_error", "relative_change")
_DIGITS = 3
_HUGE = 1e13  # beyond any catch or effort; written out, it would crowd out the other columns
# In a table of parameters each row has its own units, so no one number of decimals suits.
_UNLIKE_ROWS = ("estimate", "se", "sd", "lower", "upper")
PAGE_WIDTH = 116  # the characters of a table that go across A4
_WRAPS_AT = 18
_MAX_KEYS = 3
_BOLD = 1.2  # how much wider a head is set


@dataclass(frozen=True)
class Column:
    head: str
    cells: list[str]
    is_text: bool
    is_emphasised: bool = False

    @property
    def widest(self) -> int:
        """In characters, with its margins, no cell wrapped and its head on about two lines."""
        return max(self.narrowest, 2 + max(map(len, self.cells)), 4 + len(self.head) // 2)

    @property
    def narrowest(self) -> int:
        cell = max(map(len, self.cells))
        word = math.ceil(_BOLD * max(map(len, self.head.split()), default=0))
        return 2 + max(min(word, _WRAPS_AT), min(cell, _WRAPS_AT) if self.is_text else cell)


def formatted(
    frame: pd.DataFrame,
    head: Callable[[str], str],
    exact: bool = False,
    percentages: Collection[str] = (),
    emphasised: Collection[str] = (),
) -> list[Column]:
    """Without the empty columns. `exact` shows enough digits to compare by."""
    columns = []
    for name, column in frame.items():
        write = "{:z.1%}".format if name in percentages else _writer(str(name), column, exact)
        if "parameter" in frame and column.dtype.kind == "f" and name in _UNLIKE_ROWS:
            write = _to_digits
        cells = ["–" if pd.isna(value) else write(value) for value in column.astype(object)]
        if set(cells) - {"–", ""}:
            is_words = column.dtype.kind not in "iuf"
            columns.append(Column(visible(head(str(name))), cells, is_words, name in emphasised))
    return columns


def in_parts(columns: list[Column]) -> list[list[Column]]:
    """Each part repeats the columns that identify a row, and keeps intervals with estimates."""
    keys = next((n for n in range(1, _MAX_KEYS) if _are_keys(columns[:n])), _MAX_KEYS)
    groups: list[list[Column]] = []
    for column in columns[keys:]:
        if groups and column.head.startswith(("SE ", "Lower", "Upper")):
            groups[-1].append(column)
        else:
            groups.append([column])
    parts = [columns[:keys]]
    for group in groups:
        if len(parts[-1]) > keys and sum(c.narrowest for c in parts[-1] + group) > PAGE_WIDTH:
            parts.append(columns[:keys])
        parts[-1] += group
    return parts


def _are_keys(columns: list[Column]) -> bool:
    rows = list(zip(*(column.cells for column in columns), strict=True))
    return len(set(rows)) == len(rows)


def _writer(name: str, column: pd.Series, exact: bool) -> Callable[[Any], str]:
    if column.dtype.kind == "b":
        no = "NO" if name in ("passed", "agree", "converged") else "no"
        return lambda value: "yes" if value else no
    if name == "finding":
        return sentence
    if is_text(column) or name in ("year", "level", "month", "cohort") or _are_years(name, column):
        return lambda value: visible(label(value))
    if column.dtype.kind in "iu":
        return "{:,}".format
    if exact:
        return ("{:z.1e}" if name in ("difference", "tolerance") else "{:z.7g}").format
    if name.endswith("p_value"):
        return lambda value: "< 0.001" if value < 0.001 else f"{value:.3f}"
    if name.endswith(_SHARES):
        return "{:z.1%}".format
    # One number of decimals for the whole column, by its typical size.
    typical = typical_size(column)
    if typical < 0.005:
        return lambda value: f"{value:z.{_DIGITS}g}"
    decimals = _DIGITS - math.floor(math.log10(typical)) if typical > 1 else _DIGITS
    return lambda value: format(
        value, f"z,.{max(decimals, 0)}f" if abs(value) < _HUGE else f".{_DIGITS}g"
    )


def typical_size(column: pd.Series) -> float:
    """The median of the absolute values that are finite and not zero."""
    sizes = np.abs(column.to_numpy(float, na_value=np.nan))
    sizes = sizes[(sizes > 0) & (sizes < math.inf)]
    return float(np.median(sizes)) if len(sizes) else math.nan


def _to_digits(value: float) -> str:
    return f"{value:z,.0f}" if abs(value) >= 99.95 else f"{value:z#.{_DIGITS}g}"


def _are_years(name: str, column: pd.Series) -> bool:
    return name.endswith("_year") and bool((column.dropna() % 1 == 0).all())
