"""A result folder's files for programs: the tables, the exports and the records in JSON."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..formats.csv import is_text, write_csv
from ..report import start_here
from ..report.content import Content
from ..report.outline import title
from ..steps.findings import Findings
from .folder import RECORD, checksum, files_in


def save_tables(content: Content, found: Findings, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in content.tables.items():
        write_csv(table, folder / f"{name}.csv")
    write_csv(_catalogue(content.tables), folder / "tables.csv")
    for name, text in found.texts.items():
        _write_text(text, folder / name)
    for write in found.writers:
        write(folder, content.tables)
    _write_json(content.r_check, folder / "r_check.json")


def save_record(content: Content, folder: Path) -> None:
    """Call it once the folder has its other files, since run.json lists them all."""
    if not content.folder:
        _write_text(start_here.page(content, files_in(folder)), folder / start_here.FILE)
    outputs = {name: checksum(folder / name) for name in files_in(folder)}
    _write_json({**content.record, "outputs": outputs}, folder / RECORD)


def _catalogue(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """With the positions of the text columns, so that a reader keeps vessel 007 as it is."""
    rows = [
        (
            name,
            title(name, tables),
            " ".join(str(i) for i, (_, c) in enumerate(t.items(), 1) if is_text(c)),
        )
        for name, t in tables.items()
    ]
    return pd.DataFrame(rows, columns=["table", "title", "text_columns"])


def _write_text(text: str, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8", newline="\n")


def _write_json(value: Any, path: Path) -> None:
    text = json.dumps(_plain(value), indent=2, ensure_ascii=False, allow_nan=False)
    _write_text(text + "\n", path)


def _plain(value: Any) -> Any:
    """JSON has no NaN, and knows no NumPy."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
