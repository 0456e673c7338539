"""Several tables laid end to end, each read by its own conventions."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import InputError, listing
from ...reading.table import Table
from ...roles import ROLES
from ..records import Origin

_DISPENSABLE = frozenset(ROLES) - {"catch", "effort"}


def _joined(pieces: Sequence[Array]) -> Array:
    return np.concatenate(pieces) if pieces[1:] else pieces[0]


class Files:
    def __init__(self, tables: Sequence[Table], roles: Mapping[str, str]) -> None:
        self.tables, self.roles = tables, roles
        lengths = [len(table) for table in tables]
        self.n, self._splits = sum(lengths), np.cumsum(lengths)[:-1]
        names = [self._display_name(table) for table in tables]
        files = pd.Categorical.from_codes(
            np.repeat(np.arange(len(tables), dtype=np.int16), lengths), names
        )
        self.origin = Origin(files, _joined([table.rows for table in tables]))

    def has(self, name: str) -> bool:
        """Whether a column exists. An optional role must be in every file, unless it was named."""
        if name in _DISPENSABLE and name not in self.roles and self.lacking(name):
            return False
        return any(table.has(self._header(table, name)) for table in self.tables)

    def lacking(self, name: str) -> list[Table]:
        """The files without a column that others have."""
        without = [table for table in self.tables if not table.has(self._header(table, name))]
        return without if len(without) < len(self.tables) else []

    def names(self, tables: Sequence[Table]) -> str:
        return listing(map(self._display_name, tables))

    def read(self, name: str, reader: Callable[[Table, str], Array]) -> Array:
        return _joined([reader(table, self._header(table, name)) for table in self.tables])

    def labels(self, name: str) -> pd.Categorical:
        pieces = [table.labels(self._header(table, name)) for table in self.tables]
        return pd.api.types.union_categoricals(pieces) if pieces[1:] else pieces[0]

    def amounts_as_labels(self, name: str) -> pd.Categorical:
        """Read labels so that an expression can later convert them to numbers."""
        columns = [(table, self._header(table, name)) for table in self.tables]
        if not any(table.has_doubtful_marks(header) for table, header in columns):
            return self.labels(name)
        try:
            return pd.api.types.union_categoricals([t.plain_labels(h) for t, h in columns])
        except InputError:
            numbers, words = self.numeric_counts(name, np.ones(self.n, dtype=bool))
            if numbers > words:
                raise
            return self.labels(name)  # codes, some of which only look like numbers

    def codes(self, name: str) -> Array:
        """Integer codes that are equal where the texts are equal, without parsing them."""
        cells = [table.cells(self._header(table, name)) for table in self.tables]
        known = pd.Index(pd.concat([column.texts for column in cells]).unique())
        return _joined([c.by_row(known.get_indexer(c.texts).astype(np.int32)) for c in cells])

    def numbers(self, name: str, needed: Array) -> Array:
        units = {t.cells(self._header(t, name)).unit: t.name for t in self.tables}
        if len(units.keys() - {""}) > 1:
            found = listing(f"{unit} in {file}" for unit, file in units.items() if unit)
            raise InputError(f"Column {name} is in {found}. Save every file in the same unit.")
        return _joined([t.numbers(h, rows) for t, h, rows in self._split(name, needed)])

    def numeric_counts(self, name: str, records: Array) -> Array:
        return np.sum([t.numeric_counts(h, rows) for t, h, rows in self._split(name, records)], 0)

    def is_factor(self, name: str) -> bool:
        return any(table.cells(self._header(table, name)).is_factor for table in self.tables)

    def is_ordered(self, name: str) -> bool:
        return all(table.cells(self._header(table, name)).is_ordered for table in self.tables)

    def complaint(self, name: str, records: Array, problem: str) -> InputError:
        """An error that quotes the first of `records`."""
        table, header, rows = next(piece for piece in self._split(name, records) if piece[2].any())
        return table.complaint(header, int(rows.argmax()), problem)

    def _split(self, name: str, records: Array) -> list[tuple[Table, str, Array]]:
        pairs = zip(self.tables, np.split(records, self._splits), strict=True)
        return [(table, self._header(table, name), rows) for table, rows in pairs]

    def _header(self, table: Table, name: str) -> str:
        """A column's header. A joined table may use the logbook's header or the role's name."""
        header = self.roles.get(name, name)
        return header if table.source._is_logbook or table.has(header) else name

    def _display_name(self, table: Table) -> str:
        """The file's name, with the sheet if several sheets of one workbook are read."""
        if sum(other.name == table.name for other in self.tables) == 1:
            return table.name
        return f"{table.name} [{table.source.sheet or table.source.object}]"
