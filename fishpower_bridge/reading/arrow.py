"""Parquet files and DataFrames, whose columns have types already."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import InputError
from .cells import TextColumn, text_of
from .source import Source
from .table import Table
from .text import check_record_count

_IN_AN_HOUR = {"s": 3.6e3, "ms": 3.6e6, "us": 3.6e9, "ns": 3.6e12}


def read_parquet(source: Source, notes: list[str]) -> Table:
    import pyarrow.parquet

    pa.array(pd.PeriodIndex([], freq="Y"))  # teaches Arrow the periods that pandas writes
    try:
        with pyarrow.parquet.ParquetFile(source.path) as file:
            check_record_count(source.file, file.metadata.num_rows)
            table = file.read()
        named = zip(table.column_names, table.columns, strict=True)
        columns = [part for name, column in named for part in _columns(name, column)]
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"{source.file}: cannot be read as Parquet ({error}). Save it again."
        ) from None
    return _table(source, columns, len(table), notes)


def read_frame(frame: pd.DataFrame, source: Source, notes: list[str]) -> Table:
    """Rows are numbered by position, from 1. A named index is read as columns."""
    check_record_count(source.file, len(frame))
    levels = [name for name in frame.index.names if name is not None and name not in frame]
    named = [*((name, frame.index.get_level_values(name)) for name in levels), *frame.items()]
    columns = [part for name, values in named for part in _of_pandas(text_of(name), values)]
    return _table(source, columns, len(frame), notes)


def _of_pandas(name: str, values: pd.Series | pd.Index) -> list[tuple[str, TextColumn]]:
    try:
        return list(_columns(name, pa.table({name: pa.array(values)})[name]))
    except (pa.ArrowException, TypeError, OverflowError):  # such as numbers among text
        filled = values.astype(object).where(pd.notna(values), "")
        return [(name, TextColumn.from_values(list(filled)))]


def _table(
    source: Source, columns: list[tuple[str, TextColumn]], length: int, notes: list[str]
) -> Table:
    header = [" ".join(name.split()) for name, _ in columns]
    return Table(source, header, [cells for _, cells in columns], np.arange(length) + 1, notes)


def _columns(name: str, column: pa.ChunkedArray) -> Iterator[tuple[str, TextColumn]]:
    kind = column.type
    if isinstance(kind, pa.BaseExtensionType):
        is_period = kind.extension_name == "pandas.period"  # stored as a count from 1970
        plain = pa.array(column.to_pandas().astype("str")) if is_period else None
        chunks = [plain] if is_period else [chunk.storage for chunk in column.chunks]
        yield from _columns(name, pa.chunked_array(chunks))
    elif pa.types.is_struct(kind):
        for field, part in zip(kind, column.flatten(), strict=True):
            yield from _columns(f"{name}.{field.name}", part)
    elif pa.types.is_nested(kind):
        yield name, TextColumn.unreadable(len(column), "lists")
    elif pa.types.is_duration(kind):
        ticks = column.cast(pa.int64()).cast(pa.float64(), safe=False)
        hours = TextColumn.from_arrow(pc.divide(ticks, _IN_AN_HOUR[kind.unit]))
        yield name, replace(hours, unit="hours")
    elif pa.types.is_float16(kind) or pa.types.is_null(kind):
        yield name, TextColumn.from_arrow(column.cast(pa.float32()))
    else:
        yield name, replace(TextColumn.from_arrow(column), is_factor=pa.types.is_dictionary(kind))
