"""Our own tables: full precision, UTF-8, NA for missing."""

from pathlib import Path

import pandas as pd

# What a spreadsheet would run as a formula. A plain negative number is safe, and stays as it is.
_FORMULA = r"^(?!-[0-9.]+$)([-=+@\t\r])"


def is_text(column: pd.Series) -> bool:
    return column.dtype.kind not in "iufb"


def write_csv(table: pd.DataFrame, path: Path) -> None:
    table = pd.DataFrame({name: _written(column) for name, column in table.items()})
    header = _guarded(pd.Series(table.columns.astype(str))).tolist()
    table.to_csv(
        path, index=False, header=header, na_rep="NA", lineterminator="\n", encoding="utf-8"
    )


def _written(column: pd.Series) -> pd.Series:
    if column.dtype.kind == "b":
        return column.map({True: "TRUE", False: "FALSE"})
    if not is_text(column):
        return column
    codes, levels = pd.factorize(column)
    texts = _guarded(pd.Series(levels.astype(object)).astype(str)).to_numpy(dtype=object)
    return pd.Series(
        pd.api.extensions.take(texts, codes, allow_fill=True), column.index, dtype=object
    )


def _guarded(texts: pd.Series) -> pd.Series:
    return texts.astype(object).str.replace(_FORMULA, r"'\1", regex=True) if len(texts) else texts
