"""The logbook's numbers, read again by R from the lines of a delimited file.

Nothing of the package's own reader is used here, so only plain files qualify.
"""

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ...logbook.records import Records
from ...rbridge.case import Question, Unverified, expected, write_columns, write_settings
from ...reading.source import Source

_MAX_LINES = 100_000
_MAX_BYTES = 2**24
_MAX_HEADER = 100_000
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
# A year, or a date as 2015-08-25, that fills a cell. R reads no other kind of date.
_YEAR = re.compile(rb'(^|[,;|\t"]) *(19|20)\d\d(-\d\d-\d\d)? *($|[,;|\t"])')
_SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ","}
# R needs only the numbers and their separators, so names are masked.
_BLOTTED = bytes(b if b in b'0123456789+-.,eE\t;| "\n' else ord("x") for b in range(256))


@dataclass(frozen=True)
class _PlainFile:
    lines: list[bytes]
    positions: dict[str, int]  # of the columns that R is to read, from 1
    layout: dict[str, object]  # for R


@dataclass(frozen=True)
class ReadingCase:
    model: str  # the first that the records go to
    records: Records
    sources: Sequence[Source]
    roles: Mapping[str, str]
    columns: Sequence[str]  # those that should hold just what a cell of the file does

    def ask(self, folder: Path, may_subset: bool) -> Question:
        frame, origin = self.records.frame, self.records.origin
        aliases = {column: f"x{j}" for j, column in enumerate(self.columns)}
        files, tables, read, seen = [], [], dict[str, int](), 0
        for i, source in enumerate(self.sources):
            positions = np.flatnonzero(origin.files.codes == i)[:_MAX_LINES]
            if not (file := self._plain(source, int(origin.rows[positions[0]]))):
                continue
            positions = positions[origin.rows[positions] <= len(file.lines)]
            of_file, name = frame[frame.index.isin(positions)], f"file{i + 1}"
            numbers = {
                aliases[column]: of_file[column].to_numpy(float) for column in file.positions
            }
            write_columns(folder, name, numbers | {"line": origin.rows[of_file.index]})
            write_columns(folder, f"{name}-read", {"line": origin.rows[positions]})
            (folder / f"{name}.txt").write_bytes(b"\n".join([*file.lines, b""]).translate(_BLOTTED))
            places = {aliases[column]: at for column, at in file.positions.items()}
            files.append(file.layout | {"name": name, "at": places, "year": aliases.get("year")})
            sums, names = [np.nansum(np.abs(v)) for v in numbers.values()], list(file.positions)
            tables += [
                expected("cells_misread", np.zeros(len(names)), names, part=name),
                expected("sum_as_read", sums, names, part=name, relative=1e-9),
                expected("rows_missed", 0, part=name),
            ]
            read, seen = read | file.positions, seen + len(of_file)
        if not seen:
            raise Unverified(
                "the reading of the logbook (R needs plain CSV, with one line for each record)"
            )
        write_settings(folder, files=files)
        *others, last = read
        share = f" in {seen:,} of {len(frame):,} records" if seen < len(frame) else ""
        return Question(
            "reading.R",
            pd.concat(tables),
            checked=[*others, last + share],
            unverified=["the reading of other columns"],
            model=self.model,
            names={alias: (column, "") for column, alias in aliases.items()},
        )

    def _plain(self, source: Source, first_row: int) -> _PlainFile | None:
        """None unless the line above the first record names some of the columns."""
        if not source.is_file:
            return None
        share = len(self.sources)
        lines = _first_lines(source.path, _MAX_BYTES // share)[: _MAX_LINES // share]
        above = [i for i, line in enumerate(lines[: first_row - 1]) if line.strip()]
        if not above or len(lines) < first_row:
            return None
        text = lines[above[-1]][:_MAX_HEADER].decode("utf-8-sig", errors="replace")
        for name, separator in _SEPARATORS.items():
            (fields,) = csv.reader([text], delimiter=separator, skipinitialspace=True)
            fields = [field.strip().casefold() for field in fields]
            headers = {column: self._header(column, fields) for column in self.columns}
            found = {
                c: fields.index(h) + 1 for c, h in headers.items() if h and fields.count(h) == 1
            }
            if not _YEAR.search(lines[first_row - 1]):
                found.pop("year", None)
            if found and len(fields) > 1 and source.delimiter in (None, separator):
                codes = [code.strip().replace(",", ".") for code in source.missing]
                layout: dict[str, object] = {
                    "header_line": above[-1] + 1,
                    "separator": name,
                    "width": len(fields),
                    "decimal": {".": "point", ",": "comma", None: None}[source.decimal],
                    "missing": [float(code) for code in codes if _NUMBER.fullmatch(code)],
                }
                return _PlainFile(lines, found, layout)
        return None

    def _header(self, column: str, fields: list[str]) -> str | None:
        if column != "year" or "year" in self.roles:
            return self.roles.get(column, column).casefold()
        if "year" not in fields:
            return self.roles.get("date", "date").casefold()
        return None if "date" in self.roles else "year"  # which of the two holds is a judgement


def _first_lines(path: Path, size: int) -> list[bytes]:
    """None of a binary file, or of one in UTF-16."""
    try:
        with path.open("rb") as file:
            head = file.read(size)
    except OSError:
        return []
    if b"\0" in head:
        return []
    return head.splitlines()[: -1 if len(head) == size else None]
