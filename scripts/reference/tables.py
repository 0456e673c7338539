"""The tables of a result folder, from the report's sections and columns.toml."""

import tomllib
from collections.abc import Iterator
from pathlib import Path

from fishpower_bridge.report.outline import SECTIONS

from .markdown import code, table

SOURCE = "the tables' titles or scripts/reference/columns.toml"
COLUMNS = tomllib.loads(Path(__file__).with_name("columns.toml").read_text("utf-8"))
_INTRODUCTION = """\
This page lists every table that a run can write. A run writes only the tables and columns that
apply to it. Each table is a CSV file in [the result folder](../outputs.md), an element of the
results in R, and an attribute of the results in Python.

`dropped.csv` belongs to the first analysis of the run. Each later analysis, each named model and
the index vessels' model have a table with the same columns, such as `catchability_dropped.csv`."""


def page() -> Iterator[str]:
    yield from ("# Tables and columns", _INTRODUCTION)
    for section in SECTIONS:
        yield f"## {section.title}"
        for name, title in section.tables.items():
            yield from (f"### {name}.csv", f"{title}.")
            if rows := list(_rows(name)):
                yield table(["Column", "Meaning"], rows)
            if like := COLUMNS[name].get("_like"):
                yield f"It {'also ' * bool(rows)}has the columns of [{like}.csv](#{like}csv)."


def names(table: str) -> set[str]:
    """The columns that are described for a table itself."""
    return {name for key in COLUMNS[table] if key != "_like" for name in key.split()}


def _rows(table: str) -> Iterator[list[str]]:
    for key, meaning in COLUMNS[table].items():
        if key != "_like":
            heads = (
                "(named by the analysis)" if key.isupper() else ", ".join(map(code, key.split()))
            )
            yield [heads, COLUMNS["common"][key] if meaning is True else meaning]
