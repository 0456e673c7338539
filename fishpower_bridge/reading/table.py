"""A table of any format, whose columns are parsed when they are asked for."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..arrays import Array
from ..errors import InputError, count, quoted, suggest
from ..limits import FIRST_YEAR, LAST_YEAR
from .cells import TextColumn, header_key, matches, text_of
from .dates import (
    SEASON,
    full_year,
    month_number,
    read_dates,
    read_months,
    read_seasons,
    read_times,
)
from .labels import read_labels
from .numbers import Readings
from .source import Source

HEADER_SEARCH_ROWS = 60
_EVIDENCE_TEXTS = 2_000


@dataclass
class Table:
    source: Source
    header: list[str]
    columns: list[TextColumn]
    rows: Array  # each record's row number, as an editor shows it
    notes: list[str]
    comma_separated: bool = False
    errors_are_blank: bool = False  # a cell of #N/A looks the same as an empty one

    def __post_init__(self) -> None:
        filled = np.zeros(len(self.rows), dtype=bool)
        for column in self.columns:
            if not filled.all():
                filled |= ~column.blank()
        if not filled.any():
            raise InputError(f"{self.name}: there are no rows below the header. Export it again.")
        if not filled.all():
            self.columns = [column.take(filled) for column in self.columns]
            self.rows = self.rows[filled]

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def name(self) -> str:
        return self.source.file

    def find(self, name: str) -> int | None:
        """The column of that name, failing which the one that differs only in its spelling."""
        for key in (str, str.casefold, header_key):
            found = [i for i, have in enumerate(self.header) if have and key(have) == key(name)]
            if len(found) > 1:
                raise InputError(
                    f"{self.name}: more than one column could be '{name}' "
                    f"({quoted(self.header[i] for i in found)}). Rename all but one."
                )
            if found:
                return found[0]
        return None

    def has(self, name: str) -> bool:
        return self.find(name) is not None

    def cells(self, name: str) -> TextColumn:
        if (position := self.find(name)) is None:
            hint = suggest(name, filter(None, self.header))
            raise InputError(f"{self.name}: there is no column '{name}'. {hint}")
        if fault := self.columns[position].fault:
            raise InputError(
                f"{self.name}: column {name} holds {fault}, which cannot be used. Save it with one "
                "number, date or text in each row."
            )
        return self.columns[position]

    def complaint(self, name: str, record: int, problem: str) -> InputError:
        cells = self.cells(name)
        text = cells.texts.iloc[cells.codes[record]][:60]
        place = f"{self.name}, row {self.rows[record]}, column {name}"
        return InputError(f"{place}: '{text}' {problem}")

    def absent(self, name: str) -> Array:
        """Which records hold a blank or a code for a missing number."""
        cells = self.cells(name)
        return cells.by_row(cells.missing(self.source.missing, numeric=True))

    def numbers(self, name: str, needed: Array | None = None) -> Array:
        """Parse numbers, with NaN for missing. Text is an error in `needed` (default: all) rows."""
        cells = self.cells(name)
        if cells.unit and (needed is None or needed.any()):
            self.notes.append(f"{self.name}: column {name} is a duration, read in {cells.unit}.")
        values, is_text = self._parsed(name)
        if is_text.any() and (bad := cells.by_row(is_text) & (needed is None or needed)).any():
            raise self.complaint(
                name,
                int(bad.argmax()),
                "is not a number. Correct it or, if it means that the value is missing, "
                + self.source.setting('missing = ["..."]')
                + ".",
            )
        return cells.by_row(values)

    def any_numbers(self, name: str) -> Array:
        """Parse numbers, with NaN for any other text."""
        return self.cells(name).by_row(self._parsed(name)[0])

    def _parsed(self, name: str) -> tuple[Array, Array]:
        """By distinct text: its number, and whether it is neither a number nor a missing value."""
        absent = self.cells(name).missing(self.source.missing, numeric=True)
        values = np.where(absent, np.nan, self._distinct_numbers(name, ~absent))
        is_text = np.isnan(values) & ~absent
        values[np.isin(values, self.source.missing_numbers)] = np.nan  # -99.9 written as -99,90
        return values, is_text

    def _distinct_numbers(self, name: str, present: Array) -> Array:
        cells = self.cells(name)
        readings, used = Readings(cells), present & (cells.counts > 0)
        mark: str | None = self.source.decimal
        if mark is None and (doubtful := used & readings.ambiguous).any():
            mark = readings.infer(used, self._decimal_marks, self.comma_separated)
            if mark is None:
                raise self.complaint(
                    name,
                    int(cells.by_row(doubtful).argmax()),
                    "is ambiguous: the mark could be a decimal mark or separate thousands. To say "
                    f"""which, {self.source.setting('decimal = "."')} (or decimal = ",").""",
                )
        return readings.values(mark or ".", only=self.source.decimal is not None)

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks that the table's numeric columns leave no doubt about."""
        marks: set[str] = set()
        for column in self.columns:
            head = slice(_EVIDENCE_TEXTS)
            readings = Readings(TextColumn(column.codes, column.texts[head], column.stored[head]))
            if readings.is_number.mean() >= 0.5:
                marks |= readings.evidence(readings.is_number)
        return marks

    def numeric_counts(self, name: str, records: Array) -> tuple[int, int]:
        """How many records hold a number, and how many other text. 007 and 25E4 are codes."""
        cells = self.cells(name)
        counts = cells.counts_among(records) * ~cells.missing(self.source.missing, numeric=True)
        if counts[matches(cells.texts, r"0\d+|\d\dE\d")].any():
            return 0, int(counts.sum())
        is_number = Readings(cells).is_number
        return int(counts[is_number].sum()), int(counts[~is_number].sum())

    def labels(self, name: str) -> pd.Categorical:
        return read_labels(self.cells(name), name, self.source.missing, self.notes)

    def has_doubtful_marks(self, name: str) -> bool:
        """Whether a text, such as 1,250, is a number that is ambiguous on its own."""
        return bool(matches(self.cells(name).texts, r"[-−+]?[1-9]\d{0,2}[.,]\d{3}").any())

    def plain_labels(self, name: str) -> pd.Categorical:
        """Read labels, with each number rewritten as R would write it."""
        cells = self.cells(name)
        values = self._parsed(name)[0]
        plain = ["" if np.isnan(value) else text_of(value) for value in values.tolist()]
        texts = cells.texts.mask(Readings(cells).is_number, pd.Series(plain, dtype="str"))
        return read_labels(replace(cells, texts=texts), name, self.source.missing, self.notes)

    def whole_numbers(self, name: str, low: int, high: int) -> Array:
        """Parse whole numbers from `low` to `high`, with NaN for anything else."""
        return self.cells(name).by_row(self._whole(name, low, high))

    def _whole(self, name: str, low: int, high: int) -> Array:
        values = self._parsed(name)[0]
        return np.where((values >= low) & (values <= high) & (values % 1 == 0), values, np.nan)

    def years(self, name: str) -> Array:
        """Parse years. A fishing year, such as 2019/20, is given its first calendar year."""
        cells, years = self.cells(name), self._whole(name, 0, LAST_YEAR)
        if self.has_seasons(name):
            years = np.fmin(years, read_seasons(cells.texts))
        # Among four-digit years, a stray 0 or 99 is a code or a typing error, not a year.
        if cells.counts[years < 100].sum() > cells.counts[years >= FIRST_YEAR].sum():
            years = full_year(years)
            self._note_short_years(name)
        return cells.by_row(np.where(years >= FIRST_YEAR, years, np.nan))

    def has_seasons(self, name: str) -> bool:
        """Whether years are written as 2019/20. If 2011-11 also occurs, 2011-12 is a month."""
        cells = self.cells(name)
        counts = cells.counts
        seasons = counts[~np.isnan(read_seasons(cells.texts))].sum()
        return bool(seasons > counts[matches(cells.texts, SEASON)].sum() / 2)

    def months(self, name: str) -> Array:
        cells = self.cells(name)
        named = np.full(len(cells.texts), np.nan)
        words = matches(cells.texts, r"[\pL\pM]{3,}\.?")
        named[words] = [month_number(word) for word in cells.texts[words]]
        return cells.by_row(np.fmin(named, self._whole(name, 1, 12)))

    def quarters(self, name: str) -> Array:
        cells = self.cells(name)
        digit = cells.texts.str.extract(r"^[QqTtKk]?\s*([1-4])(?:[.,]0+)?$")[0]
        return cells.by_row(digit.astype(float).to_numpy())

    def dates(self, name: str) -> Array:
        """Parse dates, taking a year and month without a day as the middle of that month."""
        cells, days = self.cells(name), self.days(name)
        if not (unread := np.isnat(days) & ~self.absent(name)).any() or self.has_seasons(name):
            return days
        months = cells.by_row(read_months(cells.texts))
        if (found := unread & ~np.isnat(months)).any():
            first = int(found.argmax())
            self.notes.append(
                f"{self.name}: column {name} gives a month without its day in "
                f"{count(int(found.sum()), 'row')}. '{cells.texts.iloc[cells.codes[first]]}' is "
                f"read as {months[first].astype('datetime64[D]')}, so do not use the week or day."
            )
        return np.where(found, months, days)

    def days(self, name: str) -> Array:
        """Parse only the dates that are written in full."""
        cells = self.cells(name)
        absent = cells.missing(self.source.missing, numeric=True)
        readings, counts = read_dates(cells.texts.mask(absent, "")), cells.counts
        order = self.source.date_order or readings.infer(counts)
        if order is None:
            raise self.complaint(
                name,
                int(cells.by_row(readings.differing(counts)).argmax()),
                "is ambiguous: the column does not show whether the day or the month comes first. "
                f"""To say which, {self.source.setting('date_order = "dmy"')} (or "mdy").""",
            )
        if self.source.date_order is None and counts[readings.short_years].any():
            self._note_short_years(name, ' If the year comes first, set date_order = "ymd".')
        return cells.by_row(readings.by_order[order])

    def times(self, name: str) -> Array:
        cells = self.cells(name)
        if cells.unit == "seconds":  # since midnight, as hms and data.table keep a time of day
            return self.any_numbers(name) / 86400
        return cells.by_row(read_times(cells.texts))

    def times_of_day(self, name: str) -> Array:
        """Times of day, which may also be written as 0630, or as Excel's fraction of a day."""
        cells = self.cells(name)
        numbers = self.any_numbers(name)
        if cells.unit or not matches(cells.texts, r"\d{3,4}").any():
            return np.fmin(
                self.times(name), np.where((numbers >= 0) & (numbers < 1), numbers, np.nan)
            )
        hours, minutes = np.divmod(numbers, 100)
        valid = (numbers >= 0) & (numbers <= 2400) & (minutes < 60)
        return np.fmin(self.times(name), np.where(valid, (hours + minutes / 60) / 24, np.nan))

    def _note_short_years(self, name: str, more: str = "") -> None:
        self.notes.append(
            f"{self.name}: two-digit years in column {name} are read as 1950-2049.{more}"
        )


def header_score(row: Sequence[str], wanted: Collection[str]) -> tuple[int, bool]:
    """How many of the wanted names a row holds, and whether it is all words, each different."""
    keys = {header_key(cell) for cell in row} - {""}
    filled = [cell for cell in row if cell]
    words = [cell for cell in filled if any(map(str.isalpha, cell))]
    plausible = len(set(words)) == len(filled) > 1
    return len(keys & {header_key(name) for name in wanted}), plausible


def find_header(rows: Sequence[Sequence[str]], wanted: Collection[str], source: Source) -> int:
    """The position of the header among the first rows, below any titles."""
    widths = [sum(map(bool, row)) for row in rows]
    if not any(widths):
        raise InputError(f"{source.file}: the file is empty. Export it again.")
    full = 0.6 * np.median([width for width in widths if width])

    def merit(i: int) -> tuple[object, ...]:
        found, plausible = header_score(rows[i], wanted)
        # A title may hold one wanted word, as in "Year: 2020".
        return found > 1 and found, widths[i] >= full, found, plausible and widths[i], -i

    return max(range(len(rows)), key=merit)
