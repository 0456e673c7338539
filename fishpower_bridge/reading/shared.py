"""Files that several fleets use, each of which is read only once."""

from collections.abc import Callable, Collection
from copy import copy
from threading import Lock

from .read import read_table
from .source import Source
from .table import Table

TableReader = Callable[[Source, Collection[str], list[str]], Table]


class SharedTables:
    def __init__(self) -> None:
        self._read: list[tuple[Table, set[str], list[str]]] = []
        self._lock = Lock()

    def __call__(self, source: Source, wanted: Collection[str], notes: list[str]) -> Table:
        """As `read_table`. The caller may add columns to its table without affecting others."""
        with self._lock:
            table, of_reading = self._find(source, set(wanted))
            table = copy(table)
        notes += of_reading
        table.header, table.columns, table.notes = list(table.header), list(table.columns), notes
        return table

    def _find(self, source: Source, wanted: set[str]) -> tuple[Table, list[str]]:
        for table, sought, notes in self._read:
            # The wanted columns choose the sheet, so other columns may lie on another one.
            if table.source == source and all(map(table.has, wanted - sought)):
                return table, notes
        notes = []
        table = read_table(source, wanted, notes)
        self._read.append((table, wanted, notes))
        return table, notes

    def clear(self) -> None:
        self._read.clear()
