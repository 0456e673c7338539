"""Reading tuning files as working groups keep them, with a warning for each oddity."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from math import isnan, nan
from pathlib import Path

from ...errors import InputError, count, listing, named, quoted, suggest, year_spans
from ...limits import FIRST_YEAR, LAST_YEAR, MAX_AGES
from ...reading.text import decode, read_bytes
from .fleet import Fleet
from .lines import Line, Lines

_MAX_TITLE_LINES = 10


@dataclass(frozen=True)
class TuningFile:
    name: str
    title: str
    fleets: tuple[Fleet, ...]  # the declared ones, then any parked after them
    declared: int
    rows: tuple[tuple[Line, ...], ...]  # by fleet and year
    warnings: tuple[str, ...]
    lines: tuple[str, ...]  # with their line ends
    encoding: str = "utf-8"
    byte_order_mark: bytes = b""
    has_thousands_marks: bool = False

    def as_bytes(self) -> bytes:
        return self.byte_order_mark + "".join(self.lines).encode(self.encoding)

    def find(self, name: str) -> int:
        """The position of a fleet, given its name or number."""
        names = [fleet.label for fleet in self.fleets]
        found = [i for i, fleet in enumerate(self.fleets) if fleet.is_called(name)]
        if not found and name.isdecimal() and 1 <= int(name) <= len(names):
            return int(name) - 1
        if len(found) > 1:
            numbers = listing(i + 1 for i in found)
            raise InputError(
                f"{self.name}: fleets {numbers} are all named '{name}'. Give the number."
            )
        if not found:
            start = " ".join(name.casefold().split())
            starts = [full for full in names if full.casefold().startswith(start)]
            hint = f"Perhaps you meant {quoted(starts)}." if starts else suggest(name, names)
            raise InputError(f"{self.name}: there is no fleet '{name}'. {hint}")
        return found[0]


def read_tuning(path: Path, name: str | None = None) -> TuningFile:
    name = name or path.name
    return parse_tuning(*decode(read_bytes(path, name), name), name=name)


def is_tuning_file(path: Path, name: str) -> bool:
    """Whether the second line is a fleet count, which no table's is."""
    try:
        text = decode(read_bytes(path, name), name)[0]
    except InputError:
        return False
    return bool(re.match(r'[^\r\n]*[\r\n]+\s*"?1\d\d"?[ \t,;]*[\r\n]+[^\r\n]*[^\W\d]', text))


def parse_tuning(text: str, encoding: str = "utf-8", mark: bytes = b"", *, name: str) -> TuningFile:
    raw = re.findall(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+", text)
    parser = _TuningParser(name, raw)
    title, declared = parser.heading()
    fleets, rows = parser.fleets(declared)
    words = (word for fleet in rows for row in fleet for word in row.words)
    grouped = any(map(parser.file.numbers.has_thousands_mark, words))
    return TuningFile(
        name, title, fleets, declared, rows, parser.warnings(), tuple(raw), encoding, mark, grouped
    )


class _TuningParser:
    def __init__(self, name: str, raw: list[str]) -> None:
        self.name, self.at = name, 0
        self.oddities: dict[str, list[int]] = defaultdict(list)
        self.file = Lines(name, raw)
        lines, separator = self.file.all, self.file.separator
        self.lines = [line for line in lines if line.text]
        if not self.lines:
            raise InputError(f"{name}, line 1: the file is empty. Copy it again.")
        for line in lines[1 : self.lines[-1].number]:
            if not line.text:
                self.odd(line, "blank line, skipped")
        if separator:
            self.odd(self.lines[0], f"fields are separated by '{separator}'")
        if not raw[-1].endswith(("\n", "\r")) and lines[-1].text:
            self.odd(lines[-1], "no final newline; check that the last number is whole")

    def odd(self, line: Line, what: str) -> None:
        self.oddities[what].append(line.number)

    def warnings(self) -> tuple[str, ...]:
        ordered = sorted(self.oddities.items(), key=lambda item: min(item[1]))
        return tuple(
            f"{self.name}, line {listing(sorted(lines), 4)}: {what}." for what, lines in ordered
        )

    def error(self, line: Line, problem: str) -> InputError:
        return InputError(f"{self.name}, line {line.number}: {problem}")

    def heading(self) -> tuple[str, int]:
        # The second line is tried first, since a title can look like a count.
        for i, line in sorted(enumerate(self.lines[:_MAX_TITLE_LINES]), key=lambda x: x[0] != 1):
            numbers = [value for value in line.values if not isnan(value)]
            if len(numbers) == 1 and numbers[0] in range(101, 1000) and (i or not line.rest):
                if i != 1:
                    self.odd(line, "the count of fleets should follow exactly one title line")
                self.at = i + 1
                return _label(self.lines[0]) if i else "", int(numbers[0]) - 100
        raise self.error(
            self.lines[min(1, len(self.lines) - 1)],
            "expected 100 plus the number of fleets, such as 102. Check that this is a Lowestoft "
            "tuning file.",
        )

    def fleets(self, declared: int) -> tuple[tuple[Fleet, ...], tuple[tuple[Line, ...], ...]]:
        starts = [i for i in range(self.at, len(self.lines)) if self.starts_fleet(i)]
        for line in self.lines[self.at : starts[0] if starts else None]:
            self.stray(line)
        found = []
        for start, stop in zip(starts, [*starts[1:], None], strict=False):
            try:
                found.append(self.fleet(self.lines[start:stop]))
            except InputError as error:
                if len(found) < declared:
                    raise
                self.odd(self.lines[start], f"this parked fleet cannot be read ({error})")
        if len(found) < declared:
            raise self.error(
                self.lines[-1],
                f"the file ends after {count(len(found), 'fleet')} of the {declared} that it "
                "declares. It may be cut short; if not, correct the count.",
            )
        if parked := [fleet.name for fleet, _ in found[declared:]]:
            self.odd(
                self.lines[starts[declared]],
                f"{count(len(parked), 'parked fleet')} beyond the declared {declared} "
                f"({quoted(parked, 3)}). FLCore ignores these and SAM reads them; "
                "`fishpower tuning show --all` lists them",
            )
        return tuple(fleet for fleet, _ in found), tuple(rows for _, rows in found)

    def starts_fleet(self, i: int) -> bool:
        """Whether this line is a fleet's name: it has a word, and two years follow it."""
        if i + 1 >= len(self.lines) or _years(self.lines[i + 1]) is None:
            return False
        line, after = self.lines[i], self.lines[i + 2 : i + 3]
        if not line.values and not line.rest.startswith("#"):
            return True
        # "2010 survey" and "NA" may be names or rows; a timing line two below decides.
        has_word = isnan(line.values[0]) if line.values and not line.rest else len(line.values) < 2
        return has_word and all(len(a.values) in (2, 4) and max(a.values) <= 1 for a in after)

    def stray(self, line: Line) -> None:
        if len(line.values) > 1:
            raise self.error(
                line,
                "these numbers belong to no fleet. A fleet begins with a line for its name and one "
                "with its first and last year; check those above this line.",
            )
        self.odd(line, "stray text, skipped")

    def fleet(self, lines: list[Line]) -> tuple[Fleet, tuple[Line, ...]]:
        name = _label(lines[0])
        if len(lines) < 4:
            raise self.error(
                lines[-1], f"fleet '{name}' stops within its heading. The file may be cut short."
            )
        years, timing, ages = _years(lines[1]), self.timing(lines[2]), self.ages(lines[3])
        assert years is not None
        for line in lines[1:4]:
            if line.rest:
                self.odd(line, "text after the numbers, ignored")
        width = ages[1] - ages[0] + 2
        rows = self.rows(lines, name, years, width)
        table = [self.values(row, year, width) for row, year in zip(rows, years, strict=True)]
        for row, year in zip(rows, years, strict=True):
            if empty := [ages[0] + i for i, word in enumerate(row.words[1:width]) if not word]:
                self.odd(row, f"an empty cell at {named('age', empty)} in {year}, taken as missing")
        effort, numbers = tuple(row[0] for row in table), tuple(row[1:] for row in table)
        return Fleet(name, years[0], timing, ages, effort, numbers), tuple(rows)

    def timing(self, line: Line) -> tuple[float, float]:
        if len(line.values) not in (2, 4) or any(map(isnan, line.values)):
            raise self.error(line, "expected the timing, such as 1 1 0.25 0.5. Correct the line.")
        if len(line.values) == 2:
            self.odd(line, "two timing fields where four are usual, read as start and end")
        alpha, beta = line.values[-2:]
        if not 0 <= alpha <= beta <= 1:
            self.odd(line, "the timing is not a start and an end between 0 and 1")
        return alpha, beta

    def ages(self, line: Line) -> tuple[int, int]:
        first, last = (*line.values, nan, nan)[:2]
        if not (first in range(-9, MAX_AGES) and last in range(int(first), MAX_AGES)):
            raise self.error(
                line, "expected the first and last age, such as 1 10. Correct the line."
            )
        if len(line.values) > 2:
            self.odd(line, "numbers after the first and last age, ignored")
        return int(first), int(last)

    def rows(self, lines: list[Line], name: str, years: range, width: int) -> list[Line]:
        rows: list[Line] = []
        after = []
        for line in lines[4:]:
            if len(rows) == len(years):
                after.append(line)
            elif line.values or not line.rest.startswith("#"):
                rows.append(line)
            else:
                self.stray(line)
        rows = self.file.table(rows, width)
        for row in rows:
            if len(row.values) < width:
                self.check_short_row(row, name, width)
        if len(rows) < len(years):
            raise self.error(
                lines[-1],
                f"fleet '{name}' has {count(len(rows), 'row')} for the "
                f"{count(len(years), 'year')} {year_spans(years)}. The file may be cut short; if "
                "not, correct the years.",
            )
        for line in after:
            self.odd(
                line,
                f"a row beyond {years[-1]}, the last year of '{name}', ignored"
                if len(line.values) > 1
                else "stray text, skipped",
            )
        return self.without_years(rows, years, width)

    def check_short_row(self, row: Line, name: str, width: int) -> None:
        """Raise if a word or the end of the file cuts a row short. It may lack its oldest ages."""
        if row.rest[:1] in ("", "#") and row is not self.lines[-1]:
            return
        found = (
            f"'{row.rest.split()[0]}' is not a number" if row.rest else "the file seems cut short"
        )
        raise self.error(
            row, f"fleet '{name}' needs {width} numbers a row, and {found}. Correct the row."
        )

    def without_years(self, rows: list[Line], years: range, width: int) -> list[Line]:
        pairs = zip(rows, years, strict=True)
        if not all(len(row.values) > width and row.values[0] == year for row, year in pairs):
            return rows
        self.odd(rows[0], "rows begin with their year, which other programs would take as effort")
        return [replace(row, values=row.values[1:], spans=row.spans[1:]) for row in rows]

    def values(self, row: Line, year: int, width: int) -> tuple[float, ...]:
        label = re.fullmatch(r"#\s*(\d{4})", row.rest)
        if not label and row.values[width:] == (year,):
            self.odd(row, "the year after the row, ignored")
        elif len(row.values) > width:
            self.odd(row, "more columns than ages; the extra ones are ignored")
        elif len(row.values) < width:
            self.odd(row, "fewer columns than ages; the oldest ages are taken as missing")
        if label and int(label[1]) != year:
            self.odd(row, "the year in the comment is not the one that the row's position gives")
        elif row.rest:
            self.odd(row, "text after the numbers, ignored")
        values = (*row.values, *[nan] * width)[:width]
        if not values[0] > 0:
            self.odd(row, "effort is missing or not above zero, so the year is missing")
        elif any(value < 0 for value in values):
            self.odd(row, "negative numbers, taken as missing")
        for what in self.file.oddities(row):
            self.odd(row, what)
        return values


def _label(line: Line) -> str:
    text = line.text.strip()
    return text[1:-1].strip() if len(text) > 1 and text[0] == text[-1] == '"' else text


def _years(line: Line) -> range | None:
    if len(line.values) != 2 or not all(value.is_integer() for value in line.values):
        return None
    first, last = (int(v) + 1900 * (50 <= v < 100) for v in line.values)
    return range(first, last + 1) if FIRST_YEAR <= first <= last <= LAST_YEAR else None
