"""Parquet, whose columns have Arrow's types."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import InputError
from .cells import TextColumn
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
    header = [" ".join(name.split()) for name, _ in columns]
    return Table(source, header, [cells for _, cells in columns], np.arange(len(table)) + 1, notes)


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
