"""One quantity by year and age: a title, four lines of codes, then the numbers."""

import re
from dataclasses import dataclass, replace
from math import isnan
from pathlib import Path

import numpy as np
import pandas as pd

from ....errors import InputError, count, listing, year_spans
from ....formats.lowestoft.lines import Line, Lines
from ....limits import FIRST_YEAR, LAST_YEAR, MAX_AGES
from ....reading.source import Source
from ....reading.text import decode, read_bytes

# For each data format code, whether the numbers differ by year and by age.
_FORMATS = {1: (True, True), 2: (False, True), 3: (False, False), 5: (True, False)}
_MAX_HEADING_LINES = 10


@dataclass(frozen=True, kw_only=True, eq=False)
class StockFile:
    name: str
    code: float  # of the quantity that the file says it holds
    by_year: bool
    by_age: bool
    values: pd.DataFrame  # years down and ages across; NaN where missing or negative
    has_extra_columns: bool
    warnings: tuple[str, ...]

    def at(self, years: range, ages: range) -> pd.DataFrame:
        """Select years and ages. A constant holds beyond its heading, which is seldom updated."""
        table = self.values
        if self.by_year and (lacking := set(years) - set(table.index)):
            raise InputError(
                f"{self.name} does not cover {year_spans(lacking)}. Add those rows, or set "
                "[xsa] years."
            )
        if self.by_age and (lacking := set(ages) - set(table.columns)):
            raise InputError(
                f"{self.name} does not cover age {year_spans(lacking)}. Add those columns, or set "
                "[xsa] first_age and plus_group."
            )
        return table.reindex(years, method="nearest").reindex(columns=ages, method="nearest")


def in_any_case(source: Source) -> Source:
    """Find a file whatever its letter case, as Windows does."""
    if source.path.exists():
        return source
    found: list[str] = []
    for part in Path(source.file.replace("\\", "/")).parts:
        folder = replace(source, file=str(Path(*found))).path
        names = [p.name for p in folder.iterdir()] if folder.is_dir() else []
        alike = [name for name in names if name.casefold() == part.casefold()]
        found.append(alike[0] if len(alike) == 1 else part)
    matched = replace(source, file=Path(*found).as_posix())
    return matched if matched.path.exists() else source


def text_lines(source: Source) -> list[str]:
    return re.split(r"\r\n|\r|\n", decode(read_bytes(source.path, source.file), source.file)[0])


def read_stock_file(source: Source) -> StockFile:
    name, file = source.file, Lines(source.file, text_lines(source))
    lines = [line for line in file.all if line.text and not line.text.lstrip().startswith("#")]
    at = next((i for i, line in enumerate(lines[:_MAX_HEADING_LINES]) if i and _years(line)), None)
    if at is None or len(lines) < at + 4:
        raise InputError(
            f"{name}: expected a title, the sex and type codes, the first and last year, the "
            "first and last age, the data format code and then numbers. Check that this is a "
            "complete Lowestoft file."
        )
    years, ages = _years(lines[at]), _span(lines[at + 1], 0, MAX_AGES)
    if not ages:
        raise _error(name, lines[at + 1], "expected the first and last age, such as 1 10.")
    code, warnings = _format_code(name, lines[at + 2 :], years, ages)
    by_year, by_age = _FORMATS[code]
    width = len(ages) if by_age else 1
    height, body = len(years) if by_year else 1, lines[at + 3 :]
    rows, after = _rows(name, file.table(body[:height], width) + body[height:], height, width)
    if by_year:
        rows = _without_years(name, rows, years, width)
    cells = np.broadcast_to([row.values[:width] for row in rows], (len(years), len(ages)))
    unread = [
        line
        for line in after
        if len(line.values) >= width and (by_year or line.values[:width] != rows[0].values[:width])
    ]
    warnings += [
        f"{name}, line {line.number}: the heading declares {count(len(rows), 'row')}, so the "
        "numbers from here on are not read. If they are data, correct the years or the format "
        "code."
        for line in unread[:1]
    ]
    warnings += _uneven(name, rows, years, width) if by_year and by_age else []
    return StockFile(
        name=name,
        code=(*lines[at - 1].values, 0, 0)[1],
        by_year=by_year,
        by_age=by_age,
        values=pd.DataFrame(np.where(cells >= 0, cells, np.nan), years, ages),
        has_extra_columns=all(len(row.values) > width for row in rows)
        and any(row.values[width] > 0 for row in rows),
        warnings=tuple(warnings),
    )


def _uneven(name: str, rows: list[Line], years: range, width: int) -> list[str]:
    """Warn if only some rows have extra numbers, as a number split by a space gives."""
    longer = [
        row
        for row, year in zip(rows, years, strict=True)
        if any(0 < value != year for value in row.values[width:])
    ]
    if not longer or all(len(row.values) == len(longer[0].values) for row in rows):
        return []
    return [
        f"{name}, line {listing((row.number for row in longer), 4)}: there are more numbers than "
        f"the {width} ages, and the rows differ in length. The first {width} are read. Check that "
        "no number is split by a space, and that no cell is left out."
    ]


def _format_code(name: str, lines: list[Line], years: range, ages: range) -> tuple[int, list[str]]:
    """Read the data format code. Neither FLCore nor SAM defines code 4, so such a file is read by
    its shape, if that is exactly another code's."""
    code = (*lines[0].values, 0)[0]
    if code in _FORMATS:
        return int(code), []
    shape = [len(line.values) for line in lines[1:] if line.values]
    for other, (by_year, by_age) in _FORMATS.items():
        if code == 4 and shape == [len(ages) if by_age else 1] * (len(years) if by_year else 1):
            return other, [
                f"{name} has data format code 4, and is read as code {other}, whose shape it has. "
                f"Write {other} on line {lines[0].number} if that is right."
            ]
    raise _error(
        name,
        lines[0],
        "expected the data format code: 1 for years by ages, 2 for one row of ages, 3 for one "
        "number, or 5 for one number a year.",
    )


def _error(name: str, line: Line, problem: str) -> InputError:
    return InputError(f"{name}, line {line.number}: {problem} Correct the file.")


def _span(line: Line, low: int, high: int) -> range:
    first, last = (*line.values, np.nan, np.nan)[:2]
    is_span = low <= first <= last <= high and first % 1 == last % 1 == 0
    return range(int(first), int(last) + 1) if is_span else range(0)


def _years(line: Line) -> range:
    short = _span(line, 50, 99)
    return _span(line, FIRST_YEAR, LAST_YEAR) or range(short.start + 1900, short.stop + 1900)


def _rows(name: str, lines: list[Line], wanted: int, width: int) -> tuple[list[Line], list[Line]]:
    """The rows, and the lines after them. As in Fortran, a row may run on over several lines."""
    rows: list[Line] = []
    rest = iter(lines)
    for line in rest:
        row = line
        while len(row.values) < width and not row.rest and (more := next(rest, None)):
            row = replace(row, values=row.values + more.values, rest=more.rest)
        if len(row.values) < width or (row is not line and len(row.values) > width):
            word = f", then '{line.rest.split()[0]}'" if line.rest else ""
            found = f"{count(len(line.values), 'number')}{word}"
            raise _error(name, line, f"the heading declares {width} a row, and this has {found}.")
        rows.append(row)
        if len(rows) == wanted:
            return rows, list(rest)
    raise _error(name, lines[-1], f"it ends after {count(len(rows), 'row')} of {wanted}.")


def _without_years(name: str, rows: list[Line], years: range, width: int) -> list[Line]:
    """Remove a year that is noted before or after each row, so that it is not read as data."""
    for end, data in ((0, slice(1, None)), (-1, slice(-1))):
        labels = [row.values[end] for row in rows]
        steps = np.diff(labels) == 1
        if not (FIRST_YEAR <= labels[0] <= LAST_YEAR and steps.any() and steps.mean() > 0.5):
            continue
        if end == 0 and all(len(row.values) == width for row in rows) and labels[0] != years[0]:
            continue
        bare = []
        for row, year, label in zip(rows, years, labels, strict=True):
            if label == year and len(row.values) == width:
                raise _error(name, row, f"without its year, the row has fewer than {width} ages.")
            if label != year and (end == 0 or (len(row.values) > width and label in years)):
                marked = "no year" if isnan(label) else f"{label:g}"
                raise _error(name, row, f"this is the row for {year}, but it is marked {marked}.")
            bare.append(replace(row, values=row.values[data]) if label == year else row)
        return bare
    return rows
