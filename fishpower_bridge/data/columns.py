"""Typed columns from the logbook's files and the tables joined to them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array, label
from ..errors import InputError, count, listing, suggest
from .dates import assemble, calendar
from .labels import fold, merge_spellings
from .records import Origin
from .roles import CALENDAR_ROLES, KEY_ROLES, LABEL_ROLES, NUMBER_ROLES, ROLES
from .table import Table

_CALENDAR_READERS: dict[str, Callable[[Table, str], Array]] = {
    "date": Table.dates,
    "year": Table.years,
    "quarter": Table.quarters,
    "month": Table.months,
    "week": lambda table, name: table.whole_numbers(name, 1, 53),
    "day": lambda table, name: table.whole_numbers(name, 1, 366),
}
# From this share of numbers on, the text in a column is taken for slips and not for levels.
_MOSTLY_NUMBERS = 0.8


class Columns:
    """Columns by role or by name, over the records of several files laid end to end."""

    def __init__(self, tables: Sequence[Table], roles: Mapping[str, str], notes: list[str]) -> None:
        self.tables, self.roles, self.notes = tables, roles, notes
        lengths = [len(table) for table in tables]
        names, self.n = [_display_name(table, tables) for table in tables], sum(lengths)
        files = pd.Categorical.from_codes(np.repeat(np.arange(len(tables)), lengths), names)
        self.origin = Origin(files, np.concatenate([table.rows for table in tables]))
        self._splits = np.cumsum(lengths)[:-1]
        self._joins: list[_Join] = []
        self._cache: dict[str, Any] = {}

    def header(self, table: Table, name: str) -> str | None:
        """What `table` calls a role or column, if it has it. A register may use the role's name."""
        candidates = [self.roles[name], name] if name in self.roles else [name]
        is_logbook = table.source._is_logbook
        return next((c for c in candidates[: 1 if is_logbook else 2] if table.has(c)), None)

    def is_written(self, name: str) -> bool:
        return any(self.header(table, name) for table in self.tables)

    def has(self, name: str) -> bool:
        if name in CALENDAR_ROLES or name in ("date", "time"):
            return self._calendar(name) is not None or self._joined(name) is not None
        return self.is_written(name) or self._joined(name) is not None

    def get(self, name: str, needed: Array, kind: str = "auto") -> Any:
        """`kind` is label, number, auto (numbers if all are) or lenient (labels unless all are).

        Text that should be a number is an error only in the `needed` records.
        """
        if (name in _CALENDAR_READERS or name == "time") and (
            found := self._calendar(name)
        ) is not None:
            return found
        if not self.is_written(name):
            if (join := self._joined(name)) is None:
                raise self._no_column(name)
            return join.get(name, needed, kind)
        if name in LABEL_ROLES:
            kind = "label"
        elif name in NUMBER_ROLES:
            kind = "number"
        elif kind in ("auto", "lenient"):
            kind = self._kind(name, needed, strict=kind == "auto")
        if kind == "label":
            labels = [table.labels(header) for table, header, _ in self._pieces(name, needed)]
            return merge_spellings(pd.api.types.union_categoricals(labels), name, self.notes)
        return np.concatenate([t.numbers(h, rows) for t, h, rows in self._pieces(name, needed)])

    def blank(self, name: str) -> Array:
        """Cells with nothing at all in them, as opposed to an error or a code."""
        if not self.is_written(name):
            return np.zeros(self.n, dtype=bool)
        return np.concatenate([t.cells(h).blank() for t, h, _ in self._pieces(name)])

    def impossible_dates(self) -> Array:
        """Records where a date, or a part of one, is written but cannot be."""
        bad = np.zeros(self.n, dtype=bool)
        for name in ("date", "month", "day", "week", "quarter"):
            if (values := self._written_calendar(name)) is not None:
                absent = np.concatenate([t.absent(h) for t, h, _ in self._pieces(name)])
                bad |= pd.isna(values) & ~absent
        if (parts := self._date_parts()) is not None:
            bad |= ~np.isnan(sum(parts)) & np.isnat(assemble(*parts))
        return bad

    def join(self, table: Table) -> None:
        other = Columns([table], self.roles, self.notes)
        keys = table.source.on or [r for r in KEY_ROLES if other.is_written(r) and self.has(r)]
        if not keys:
            remedy = table.source.setting('on = ["column"]')
            raise InputError(
                f"{table.name}: it shares no role (such as vessel or year) with the logbook, so "
                f"it cannot be joined. Name its column as the logbook does, or {remedy}."
            )
        self._joins.append(_Join.build(self, other, list(keys)))

    def check_joins(self, needed: Array) -> None:
        for join in self._joins:
            join.check(self, needed)

    def _joined(self, name: str) -> "_Join | None":
        found = [join for join in self._joins if join.other.is_written(name)]
        if len(found) > 1 and not self.is_written(name):
            files = listing(join.table.name for join in found)
            raise InputError(f"Column '{name}' is in {files}. Rename it in all but one.")
        return found[0] if found else None

    def _pieces(self, name: str, needed: Array | None = None) -> list[tuple[Table, str, Array]]:
        masks = np.split(np.ones(self.n, bool) if needed is None else needed, self._splits)
        return [
            (table, self.header(table, name) or self.roles.get(name, name), mask)
            for table, mask in zip(self.tables, masks, strict=True)
        ]

    def _no_column(self, name: str) -> InputError:
        tables = [*self.tables, *(join.table for join in self._joins)]
        headers = [header for table in tables for header in table.header if header]
        written = self.roles.get(name, name)
        hint = suggest(written, [*headers, *(role for role in self.roles if role != name)])
        if name in ROLES and name not in self.roles:
            hint = f'Say which column it is under [columns], as {name} = "...". {suggest(name, headers)}'
        return InputError(f"{self.tables[0].name}: there is no column '{written}'. {hint}")

    def _kind(self, name: str, needed: Array, strict: bool) -> str:
        pieces = self._pieces(name, needed)
        numbers, words = np.sum([t.numeric_counts(h, rows) for t, h, rows in pieces], axis=0)
        if not words:
            return "number"
        if strict and numbers >= _MOSTLY_NUMBERS * (numbers + words):
            try:
                self.get(name, needed, "number")
            except InputError as error:
                raise InputError(
                    f"{error} If the column holds codes, write factor({name})."
                ) from None
        return "label"

    def _written_calendar(self, name: str) -> Array | None:
        """None if there is no such column, or one that merely has the name, such as 'day' (Mon)."""
        key = f"written {name}"
        if key not in self._cache:
            self._cache[key] = None
            if self.is_written(name):
                pieces = self._pieces(name)
                values = np.concatenate([_CALENDAR_READERS[name](t, h) for t, h, _ in pieces])
                absent = np.concatenate([t.absent(h) for t, h, _ in pieces])
                unreadable = pd.isna(values) & ~absent
                if unreadable.sum() <= (~absent).sum() / 2:
                    self._cache[key] = values
                elif name in self.roles or name == "year":
                    table, header, rows = next(
                        p for p in self._pieces(name, unreadable) if p[2].any()
                    )
                    raise table.complaint(
                        header,
                        int(rows.argmax()),
                        f"is not a {name}, nor is most of that column. Check [columns]; a column "
                        'of dates such as 2015-08-25 goes in as date = "...".',
                    )
        return self._cache[key]

    def _date_parts(self) -> tuple[Array, Array, Array] | None:
        year, month, day = map(self._written_calendar, ("year", "month", "day"))
        if year is None or month is None or day is None or (day > 31).mean() > 0.5:
            return None
        return year, month, day

    def _calendar(self, name: str) -> Array | None:
        """A calendar role as written, or else worked out from the others."""
        if name not in self._cache:
            written = self._written_time() if name == "time" else self._written_calendar(name)
            # A date that the user named outranks a column that only happens to be called 'year'.
            outranked = "date" in self.roles and name not in (*self.roles, "day")
            self._cache[name] = self._derived(name) if written is None or outranked else written
        return self._cache[name]

    def _written_time(self) -> Array | None:
        """A column called 'time' is more often the time of day than a decimal year."""
        if not self.is_written("time"):
            return None
        nowhere = np.zeros(self.n, dtype=bool)
        values = np.concatenate(
            [t.numbers(h, rows) for t, h, rows in self._pieces("time", nowhere)]
        )
        return (
            values
            if "time" in self.roles or (np.floor(values) == self._calendar("year")).mean() > 0.5
            else None
        )

    def _derived(self, name: str) -> Array | None:
        if name == "date":
            parts = self._date_parts()
            return None if parts is None else assemble(*parts)
        if name == "quarter":
            month = self._calendar("month")
            return None if month is None else np.ceil(month / 3)
        if name != "day" and (dates := self._calendar("date")) is not None:
            codes, distinct = pd.factorize(dates, use_na_sentinel=False)
            return calendar(distinct)[name][codes]
        year, month, week = map(self._written_calendar, ("year", "month", "week"))
        if name == "month" and week is not None:
            return np.ceil(np.minimum(week - 0.5, 52) * 12 / 52)
        if name == "time" and year is not None:
            if week is not None:
                return year + (np.minimum(week, 52) - 0.5) / 52
            return year + 0.5 if month is None else year + (month - 0.5) / 12
        return None


@dataclass(frozen=True)
class _Join:
    other: Columns
    keys: pd.DataFrame  # the distinct keys of the logbook's records
    key_of_record: Array
    row_of_key: Array  # in the other table, or -1
    repeated: Array  # by row of the other table

    @property
    def table(self) -> Table:
        return self.other.tables[0]

    @classmethod
    def build(cls, logbook: Columns, other: Columns, names: list[str]) -> "_Join":
        ours, theirs = (_keys(columns, names) for columns in (logbook, other))
        key_of_record = ours.groupby(names, dropna=False, sort=False).ngroup().to_numpy()
        keys = ours.drop_duplicates().reset_index(drop=True)
        folded = [frame.astype(object).map(fold, na_action="ignore") for frame in (keys, theirs)]
        lookup = folded[1].assign(_row=range(other.n)).dropna().drop_duplicates(names)
        rows = folded[0].astype(object).merge(lookup.astype(object), how="left", on=names)["_row"]
        repeated = folded[1].duplicated(keep=False).to_numpy()
        return cls(
            other, keys, key_of_record, rows.astype(float).fillna(-1).to_numpy(int), repeated
        )

    def get(self, name: str, needed: Array, kind: str) -> Any:
        rows = self.row_of_key[self.key_of_record]
        used = np.bincount(rows[needed] + 1, minlength=self.other.n + 1)[1:] > 0
        return pd.api.extensions.take(self.other.get(name, used, kind), rows, allow_fill=True)

    def check(self, logbook: Columns, needed: Array) -> None:
        """A record with a blank key is not lost here: it is dropped, and listed, if it matters."""
        used = np.bincount(self.key_of_record[needed], minlength=len(self.keys)) > 0
        lost = used & (self.row_of_key < 0) & self.keys.notna().all(axis=1).to_numpy()
        if lost.any():
            records = np.flatnonzero(needed & lost[self.key_of_record])
            raise InputError(
                f"{self.table.name} has no row for {self._describe(lost)}, so the join would lose "
                f"{count(len(records), 'record')} ({logbook.origin.place(records)}). Add the rows, "
                "with blanks if need be, or leave the records out with [data] where."
            )
        twice = used & (self.row_of_key >= 0) & self.repeated[self.row_of_key]
        if twice.any():
            raise InputError(
                f"{self.table.name} has more than one row for {self._describe(twice)} (row "
                f"{listing(self.table.rows[self.repeated])}), so the join would multiply records. "
                "Keep one row for each, or add a year column."
            )

    def _describe(self, which: Array) -> str:
        rows = self.keys[which].to_dict("records")
        return listing((", ".join(f"{k} '{label(v)}'" for k, v in r.items()) for r in rows), 5)


def _keys(columns: Columns, names: list[str]) -> pd.DataFrame:
    nowhere = np.zeros(columns.n, dtype=bool)
    return pd.DataFrame({name: columns.get(name, nowhere, "label") for name in names})


def _display_name(table: Table, tables: Sequence[Table]) -> str:
    """Sheets of one workbook are told apart by their names."""
    shared = sum(other.name == table.name for other in tables) > 1
    return f"{table.name} [{table.source.sheet or table.source.object}]" if shared else table.name
