"""Typed columns, by role or by name, from the logbook and the tables joined to it."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import InputError, listing, quoted, suggest
from ...reading.labels import merge_spellings
from ...reading.table import Table
from ...roles import (
    CALENDAR_ROLES,
    KEY_ROLES,
    LABEL_ROLES,
    NUMBER_ROLES,
    ROLES,
    TRIP_ROLES,
    role_or_name,
)
from ..guess import guess_roles
from ..vocabulary import AMOUNT_NAMES
from .calendar import Calendar
from .files import Files
from .implied import implied, is_implied
from .join import Join

# "auto" and "lenient" are numbers if all the values are, and labels otherwise. With "auto", a
# little text among many numbers is an error, and what the file stores as a factor stays one.
Kind = Literal["label", "lenient", "auto", "number"]

_MOSTLY_NUMBERS = 0.8
_OF_A_DATE = ("date", "year", "quarter", "month", "week", "time")


class Columns:
    def __init__(
        self,
        tables: Sequence[Table],
        roles: Mapping[str, str],
        notes: list[str],
        year_starts: int = 1,
    ) -> None:
        self.files, self.notes = Files(tables, roles), notes
        self.calendar = Calendar(self.files, notes, year_starts)
        self._joins: list[tuple[Columns, Join]] = []

    def has(self, name: str) -> bool:
        if name in ("date", "time", *CALENDAR_ROLES, *TRIP_ROLES):
            return self.calendar.get(name) is not None or bool(self._providers(name))
        return self.files.has(name) or bool(self._providers(name)) or self.implies(name)

    def implies(self, name: str) -> bool:
        """Whether a column that no table has follows from others, as lat does from rectangle."""
        return not (self.files.has(name) or self._providers(name)) and is_implied(name, self)

    def get(self, name: str, needed: Array, kind: Kind = "auto") -> Any:
        """A column's values. Text in a column of numbers is an error only in `needed` records."""
        if (found := self.calendar.get(name)) is not None:
            return found
        if self.implies(name):
            return implied(name, self, needed)
        if not self.files.has(name):
            return self._from_join(name, needed, kind)
        if shadowed := [j.table.name for _, j in self._providers(name) if name not in j.keys]:
            self.notes.append(f"Column {name} is taken from the logbook, not {listing(shadowed)}.")
        if name in LABEL_ROLES or (name not in NUMBER_ROLES and self._is_text(name, needed, kind)):
            is_identifier = kind == "label" or (name in LABEL_ROLES and kind != "number")
            read = self.files.labels if is_identifier else self.files.amounts_as_labels
            labels = merge_spellings(read(name), name, self.notes)
            return labels.as_ordered() if self.files.is_ordered(name) else labels
        if name == "order":
            times = self.files.read(name, Table.times)
            return np.fmin(times, self.files.numbers(name, needed & np.isnan(times)))
        return self.files.numbers(name, needed)

    def blank(self, name: str) -> Array:
        """Cells with nothing at all in them, as opposed to an error or a code."""
        if self.files.has(name):
            return self.files.read(name, lambda table, header: table.cells(header).blank())
        if providers := self._providers(name):
            other, join = providers[0]
            return np.append(other.blank(name), False)[join.rows]  # -1 where no row matches
        return np.zeros(self.files.n, dtype=bool)

    def source_of(self, name: str) -> tuple["Columns", Join] | None:
        """The joined table that gives a column, unless the logbook does."""
        if self.files.has(name) or self.calendar.get(name) is not None:
            return None
        return next((pair for pair in self._providers(name) if name not in pair[1].keys), None)

    def join(self, table: Table) -> None:
        other = Columns([table], self.files.roles, self.notes, self.calendar.year_starts)
        offered = filter(other.files.has, KEY_ROLES)
        shared = [role for role in offered if self.has(role) or self.files.lacking(role)]
        if not (keys := [role_or_name(n, self.files.roles) for n in table.source.on] or shared):
            remedy = table.source.setting('on = ["column"]')
            raise InputError(
                f"{table.name}: it shares no role (such as vessel or year) with the logbook, so "
                f"it cannot be joined. Name its column as the logbook does, or {remedy}."
            )
        ours, theirs = self._keys(keys), other._keys(keys)
        # A table with a row for each day serves every hour of that day.
        is_dated = "date" in keys and ours["date"].dtype.kind == theirs["date"].dtype.kind == "M"
        if is_dated and theirs["date"].dt.normalize().equals(theirs["date"]):
            ours["date"] = ours["date"].dt.normalize()
        self._joins.append((other, Join.match(table, ours, theirs)))

    def check_joins(self, needed: Array) -> None:
        for _, join in self._joins:
            join.check(needed, self.files.origin)

    def no_column(self, name: str) -> InputError:
        if lacking := self.files.lacking(name):
            return InputError(
                f"{self.files.names(lacking)}: there is no column "
                f"'{self.files.roles.get(name, name)}', which another file has. Give it one name "
                "in every file."
            )
        if name in _OF_A_DATE and self.files.lacking("date"):
            return self.no_column("date")
        if name == "year" and (unread := self._with_unreadable_date()):
            return unread.calendar.unreadable("date")
        tables = [*self.files.tables, *(join.table for _, join in self._joins)]
        headers = [header for table in tables for header in table.header if header]
        roles = self.files.roles
        written = roles.get(name, name)
        if name in ("quarter", "month") and name not in roles and self._providers("date"):
            hint = f'To take it from the joined date, set {name} = "{name}(date)" under [derive].'
        elif name in ROLES and name not in roles:
            hint = (
                f'Say which it is under [columns], as {name} = "...". {self._likely(name, headers)}'
            )
        else:
            hint = suggest(written, [*headers, *(role for role in roles if role != name)])
        return InputError(f"{tables[0].name}: there is no column '{written}'. {hint}")

    def _with_unreadable_date(self) -> "Columns | None":
        every = [self, *(other for other, _ in self._joins)]
        found = (c for c in every if c.files.has("date") and c.calendar.get("date") is None)
        return next(found, None)

    def _likely(self, role: str, headers: list[str]) -> str:
        if role not in AMOUNT_NAMES:
            return suggest(role, headers)
        likely = guess_roles(self.files.tables[0], self.files.roles).open.get(role)
        return (
            f"It could be {quoted(likely, last='or')}."
            if likely
            else f"The columns are {quoted(headers, 30)}."
        )

    def _keys(self, names: list[str]) -> pd.DataFrame:
        nowhere = np.zeros(self.files.n, dtype=bool)
        return pd.DataFrame({name: self.get(name, nowhere, "label") for name in names})

    def _providers(self, name: str) -> list[tuple["Columns", Join]]:
        written = [(other, join) for other, join in self._joins if other.files.has(name)]
        if name in _OF_A_DATE and all(name in join.keys for _, join in written):
            return self._dating_joins() or written
        return written

    def _dating_joins(self) -> list[tuple["Columns", Join]]:
        """The table that dates records which have no year, as one of trips does its hauls.

        Where the year is known otherwise, a joined date may be of anything, such as a refit.
        """
        if not self._joins or self.files.has("year") or self.calendar.get("date") is not None:
            return []
        free = [(other, join) for other, join in self._joins if "year" not in join.keys]
        if any(other.files.has("year") for other, _ in free):
            return []
        dated = (pair for pair in free if pair[0].calendar.get("date") is not None)
        return [(other, join) for other, join in dated if "date" not in join.keys]

    def _from_join(self, name: str, needed: Array, kind: Kind) -> Any:
        providers = [pair for pair in self._providers(name) if name not in pair[1].keys]
        if not providers:
            raise self.no_column(name)
        if len(providers) > 1:
            files = listing(join.table.name for _, join in providers)
            raise InputError(f"Column '{name}' is in {files}. Rename it in all but one.")
        ((other, join),) = providers
        used = np.isin(np.arange(len(join.table)), join.rows[needed])
        return pd.api.extensions.take(other.get(name, used, kind), join.rows, allow_fill=True)

    def _is_text(self, name: str, needed: Array, kind: Kind) -> bool:
        if kind in ("label", "number"):
            return kind == "label"
        if kind == "auto" and self.files.is_factor(name):
            return True
        numbers, words = self.files.numeric_counts(name, needed)
        if words and kind == "auto" and numbers >= _MOSTLY_NUMBERS * (numbers + words):
            try:
                self.files.numbers(name, needed)
            except InputError as error:
                raise InputError(f"{error} If it holds codes, write factor({name}).") from None
        return bool(words)
