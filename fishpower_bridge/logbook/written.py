"""A sample of the logbook's rows as they are written, with the columns that no step reads."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Array
from ..config.analysis import Analysis
from ..config.formulas import made_from
from ..reading.cells import header_key, matches
from ..reading.table import Table
from ..roles import ROLES, role_or_name
from .derived import DerivedColumns

_MAX_ROWS = 12_000
_PLAIN_NUMBER = r"-?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?"


@dataclass(frozen=True)
class Written:
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)  # texts, indexed as the records are
    # The numbers from which [derive] makes the records' columns, for all the records.
    inputs: pd.DataFrame = field(default_factory=pd.DataFrame)
    has_seasons: bool = False  # the years are written as 2019/20
    # A column of species by which the hauls are repeated, though none is declared; and its levels.
    species: tuple[str, list[str]] | None = None

    def numbers(self, name: str, rows: pd.Index | None = None) -> pd.Series:
        """A column's plain numbers, with NaN for any other text."""
        texts = self.rows[name] if rows is None else self.rows[name].loc[rows]
        plain = pc.if_else(matches(texts, _PLAIN_NUMBER), pa.array(texts), None)
        values = pc.replace_substring(plain, ",", ".").cast(pa.float64())
        return pd.Series(values.to_numpy(zero_copy_only=False), texts.index)


def sample_of_rows(tables: Sequence[Table], frame: pd.DataFrame) -> pd.DataFrame:
    """The texts of the columns that every file has. `frame` has a row for each row of the fleet."""
    positions = frame.index.to_numpy()[_whole_hauls(frame)]
    starts = np.cumsum([0, *map(len, tables)])
    pieces = []
    for table, start in zip(tables, starts, strict=False):
        rows = positions[(positions >= start) & (positions < start + len(table))]
        texts = {
            name: column.texts.array.take(column.codes[rows - start])
            for name, column in zip(table.header, table.columns, strict=True)
            if name and not column.fault
        }
        pieces.append(pd.DataFrame(texts, rows))
    return pd.concat(pieces, join="inner")


def inputs_of_derived(
    columns: DerivedColumns, analysis: Analysis, frame: pd.DataFrame, needed: Array
) -> pd.DataFrame:
    """A code for missing no longer stands out in log(depth) or in a band of depths.

    A value is left out if it does not reach the records, reaches them unchanged, or is named in
    an expression, which then deals with it.
    """
    trees, inputs = analysis.derive.values(), {}
    named = [float(text) for tree in trees for text in re.findall(r"\d+(?:\.\d+)?", str(tree))]
    for name in dict.fromkeys(used for tree in trees for used in tree.columns):
        made = [column for column in frame if header_key(column) in made_from(name, analysis)]
        is_input = name not in analysis.derive and role_or_name(name, analysis.columns) not in ROLES
        if not (made and is_input) or name in frame:
            continue
        values = pd.Series(columns.get(name, needed, "lenient")[needed], frame.index)
        if values.dtype.kind == "f":
            numbers = frame[made].select_dtypes("number")
            is_seen = frame[made].isna().any(axis=1) | numbers.eq(values, axis=0).any(axis=1)
            inputs[name] = values.mask(is_seen | values.abs().isin(named))
    return pd.DataFrame(inputs)


def _whole_hauls(frame: pd.DataFrame) -> Array:
    """Sample by time, vessel and area, so that the rows of a haul stay together in any order."""
    if len(frame) <= _MAX_ROWS:
        return np.arange(len(frame))
    cells = np.zeros(len(frame), dtype=np.uint32)
    for name in filter(frame.__contains__, ("year", "month", "vessel", "area")):
        column = frame[name]
        codes = column.cat.codes if column.dtype == "category" else column.fillna(0)
        cells = (cells + codes.to_numpy().astype(np.uint32)) * np.uint32(2654435761)
        cells ^= cells >> 15
    cells >>= 16
    last = np.searchsorted(np.bincount(cells).cumsum(), _MAX_ROWS)
    return np.flatnonzero(cells <= last)[: 5 * _MAX_ROWS]
