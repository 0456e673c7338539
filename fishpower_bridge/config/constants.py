"""As in R, a column named pi or Inf hides the constant of that name."""

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..reading.read import read_table
from ..reading.source import Source
from ..reading.text import opened
from ..roles import ROLES
from .formulas import Names
from .logbook import Data
from .reader import Reader

# Quoted text is matched too, so that the words inside it are skipped.
_CONSTANT = re.compile(r"""'[^']*'|"[^"]*"|`[^`]*`|(?<![\w.])(pi|Inf)(?![\w.(])""")
_HEADER_BYTES = 200_000


def with_columns_over_constants(raw: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Put backticks around each constant that is the name of a column."""
    columns: dict[str, bool] = {}

    def quoted(found: re.Match[str]) -> str:
        if (name := found[1]) and name not in columns:
            columns[name] = _is_column(name, raw, folder)
        return f"`{name}`" if name and columns[name] else found[0]

    return _in_expressions(raw, lambda text: _CONSTANT.sub(quoted, text))


def _in_expressions(value: Any, change: Callable[[str], str], is_expression: bool = False) -> Any:
    if isinstance(value, dict):
        return {
            key: _in_expressions(
                item, change, is_expression or key.endswith(("formula", "where", "derive"))
            )
            for key, item in value.items()
        }
    return change(value) if is_expression and isinstance(value, str) else value


def _is_column(name: str, raw: dict[str, Any], folder: Path) -> bool:
    if isinstance(derive := raw.get("derive"), dict) and name in derive:
        return True
    if not isinstance(section := raw.get("data"), dict):
        return False
    with suppress(InputError):  # which is raised again, in its place, when the file is read
        # The condition cannot be read before it is known which of its words are columns.
        files = {key: value for key, value in section.items() if key != "where"}
        data = Reader(folder, Names()).read(files, Data, "data").with_shared_options()
        return any(
            _may_hold(source, name) and name in read_table(source, [*ROLES, name], []).header
            for source in (data.file[0], *data.join)
        )
    return False


def _may_hold(source: Source, name: str) -> bool:
    """Avoids reading a large text file twice, if its first lines do not have the word."""
    if not source.is_file or source.path.suffix.lower() not in (".csv", ".tsv", ".txt", ".gz"):
        return True
    with opened(source.path, source.file) as file:
        head = file.read(_HEADER_BYTES)
    return b"\0" in head or bool(re.search(rb"\b%b\b" % name.encode(), head))
