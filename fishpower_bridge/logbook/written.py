"""A sample of the logbook's rows as they are written, with the columns that no step reads."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Array
from ..reading.cells import matches
from ..reading.table import Table

_MAX_ROWS = 12_000
_PLAIN_NUMBER = r"-?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?"


@dataclass(frozen=True)
class Written:
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)  # texts, indexed as the records are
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
