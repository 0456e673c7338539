"""Our own tables: full precision, UTF-8, NA for missing."""

import re
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd

# What a spreadsheet would run as a formula. A plain negative number is safe, and stays as it is.
_FORMULA = re.compile(r"(?!-[0-9.]+$)[-=+@\t\r]")


def is_text(column: pd.Series) -> bool:
    return column.dtype.kind not in "iufb"


def write_csv(table: pd.DataFrame, path: Path | StringIO) -> None:
    header = [_guarded(name) for name in table]
    table = pd.DataFrame({name: _written(column) for name, column in table.items()}, copy=False)
    table.to_csv(
        path, index=False, header=header, na_rep="NA", lineterminator="\n", encoding="utf-8"
    )


def csv_text(table: pd.DataFrame) -> str:
    write_csv(table, text := StringIO())
    return text.getvalue()


def _written(column: pd.Series) -> pd.Series:
    if column.dtype.kind == "b":
        return column.map({True: "TRUE", False: "FALSE"})
    if not is_text(column):
        return column
    codes, levels = pd.factorize(column)
    texts = np.array([*map(_guarded, levels.tolist()), None], dtype=object)  # a blank's code is -1
    return pd.Series(texts[codes], column.index, dtype=object)


def _guarded(value: object) -> str:
    text = str(value)
    return f"'{text}" if _FORMULA.match(text) else text
