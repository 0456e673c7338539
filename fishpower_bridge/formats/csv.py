"""Our own tables: full precision, UTF-8, NA for missing."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Array

# What a spreadsheet would run as a formula. A plain negative number is safe, and stays as it is.
_FORMULA = re.compile(r"(?!-[0-9.]+$)[-=+@\t\r]")
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')
_ROWS_AT_A_TIME = 100_000


def is_text(column: pd.Series) -> bool:
    return column.dtype.kind not in "iufb"


def write_csv(table: pd.DataFrame, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        file.writelines(_pieces(table))


def csv_text(table: pd.DataFrame) -> str:
    return "".join(_pieces(table))


def _pieces(table: pd.DataFrame) -> Iterator[str]:
    """Arrow turns numbers into text several times faster than pandas' own writer."""
    yield ",".join(map(_field, table)) + "\n"
    for start in range(0, len(table), _ROWS_AT_A_TIME):
        rows = table.iloc[start : start + _ROWS_AT_A_TIME]
        fields = (_fields(column).fill_null("NA") for _, column in rows.items())
        lines = pc.binary_join_element_wise(*fields, ",").to_pylist()
        yield "".join(f"{line}\n" if line else '""\n' for line in lines)  # readers skip a blank


def _fields(column: pd.Series) -> pa.Array:
    if column.dtype.kind == "f":
        return _decimals(column.to_numpy(float, na_value=np.nan))
    if column.dtype.kind == "b":
        return pc.if_else(pa.array(column), "TRUE", "FALSE")
    if not is_text(column):
        return pa.array(column).cast(pa.string())
    codes, levels = pd.factorize(column)
    texts = pa.array([_field(level) for level in levels.tolist()], pa.string())
    return texts.take(pa.array(codes, mask=codes < 0))


def _decimals(values: Array) -> pa.Array:
    """As Python prints them. Arrow would drop the point of 2.0, and has other exponents."""
    sizes = np.abs(values)
    differ = (sizes < 1e-4) | (sizes >= 1e10) | (values == np.trunc(values))
    printed = pa.array(map(repr, values[differ].tolist()), pa.string())
    texts = pa.array(values, mask=np.isnan(values)).cast(pa.string())
    return pc.replace_with_mask(texts, differ, printed)


def _field(value: object) -> str:
    text = str(value)
    text = f"'{text}" if _FORMULA.match(text) else text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
