"""Long format: a row for each record and species."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...arrays import Array, natural_key
from ...errors import InputError, count, listing, suggest
from ...reading.cells import header_key
from ...reading.labels import fold
from ...roles import role_or_name
from ..columns.typed import Columns
from ..vocabulary import holds_species
from .operations import CONTEXT, FEW, RowGroups, by_all, find_operations

# Among the optional columns, this asks for a column of each species.
EVERY_SPECIES = "(every species)"
_SAMPLE_ROWS = 100_000


@dataclass(frozen=True)
class Species:
    """The species of each of the fleet's rows."""

    column: str
    labels: pd.Categorical
    target: str

    @classmethod
    def read(cls, columns: Columns, column: str, target: str, needed: Array) -> "Species":
        labels = columns.get(column, needed, "label")
        found = cls(column, labels[needed], target)
        if not found.rows_of(target).any():
            fleet = found.labels.remove_unused_categories().categories
            raise InputError(
                f"[data] target: no row of the fleet has '{target}' in column {column}. "
                f"{suggest(target, fleet)}"
            )
        return found

    @property
    def others(self) -> list[str]:
        levels = self.labels.remove_unused_categories().categories
        return sorted((name for name in levels if fold(name) != fold(self.target)), key=natural_key)

    def among(self, names: Iterable[str]) -> list[str]:
        known = set(map(fold, self.labels.categories))
        return [name for name in names if fold(name) in known]

    def rows_of(self, name: str) -> Array:
        is_it = [fold(level) == fold(name) for level in self.labels.categories]
        return np.array([*is_it, False])[self.labels.codes]


def operations_of(
    columns: Columns, needed: Array, species: Species, effort: Array, records: Array | None
) -> Array:
    """For each of the fleet's rows, the haul or day whose effort it repeats."""
    codes, place = species.labels.codes, columns.files.origin.place
    positions = np.flatnonzero(needed)
    found = None if records is None else RowGroups.of(records, codes, effort)
    if found is None or (found.repeats.mean() > FEW and not _one_effort_each(found, effort)):
        found, chosen = _search(columns, needed, species.column, codes, effort, records, _as_read)
        if found.repeats.mean() > FEW:
            rows = positions[found.groups == found.repeats.argmax()]
            raise InputError(
                f"{place(rows)}: a species appears twice in rows that are otherwise the same. "
                f"This happens in {found.repeats.mean():.0%} of the records, so it is unclear how "
                "often to count their effort. Under [data], name the columns that identify one "
                f"haul, day or trip as {'record' if records is None else 'effort_per'} = "
                '["..."].'
            )
        if chosen:
            columns.notes.append(
                "The effort is counted once for rows that share a time, a location and "
                f"{listing(chosen)}. To confirm or change that, name the columns of one haul as "
                f'{"record" if records is None else "effort_per"} = ["..."] under [data].'
            )
    if 0 < found.repeats.mean() <= FEW:
        columns.notes.append(
            f"A species appears twice in {count(int(found.repeats.sum()), 'record')} "
            f"({place(positions[found.repeats[found.groups]])}). Its catches are added, and the "
            "effort is counted once. If these are duplicates, remove them."
        )
    return found.groups


def _one_effort_each(records: RowGroups, effort: Array) -> bool:
    """Whether each record has one effort, so that species repeat by grade and not by haul."""
    return records.conflicts.mean() <= FEW and np.nanmin(effort) < np.nanmax(effort)


def _search(
    columns: Columns,
    rows: Array,
    column: str,
    species: Array,
    effort: Array,
    start: Array | None,
    read_context: Callable[[Columns, str], Array],
) -> tuple[RowGroups, list[str]]:
    """Group rows into hauls. Cells are compared as text, so an unused column raises no error."""
    context = _role_keys(columns, CONTEXT)
    headers = _headers(columns, [column, *_role_keys(columns, ("catch", "cpue"))])
    shared = [name for name in headers if header_key(name) in context]
    codes = {name: _as_written(columns, name)[rows] for name in headers if name not in shared}
    start = np.zeros(len(species), dtype=np.intp) if start is None else start
    start = by_all(start, (read_context(columns, name)[rows] for name in shared))
    return find_operations(start, species, effort, codes)


def _as_written(columns: Columns, name: str) -> Array:
    return columns.files.codes(name)


def _as_read(columns: Columns, name: str) -> Array:
    """Codes of the parsed values, since two files may spell one date or vessel differently."""
    written, role = _as_written(columns, name), role_or_name(name, columns.files.roles)
    try:
        codes = pd.factorize(columns.get(role, np.zeros(len(written), dtype=bool), "label"))[0]
    except InputError:
        return written
    return np.where(codes < 0, -1 - written, codes)


def _role_keys(columns: Columns, roles: Iterable[str]) -> list[str]:
    return [header_key(columns.files.roles.get(role, role)) for role in roles]


def _headers(columns: Columns, taken: Collection[str]) -> list[str]:
    """The columns that every file has, less those `taken`."""
    tables, keys = columns.files.tables, [header_key(name) for name in taken]
    keys_by_table = [[header_key(name) for name in table.header] for table in tables]
    return [
        name
        for name, cells in zip(tables[0].header, tables[0].columns, strict=True)
        if name and not cells.fault and header_key(name) not in keys
        if all(have.count(header_key(name)) == 1 for have in keys_by_table)
    ]


def undeclared_species(columns: Columns, needed: Array, effort: Array) -> str | None:
    """The column of species in a table that looks long. `effort` is of the `needed` rows."""
    table = columns.files.tables[0]
    for name in _headers(columns, list(columns.files.roles.values())):
        texts = table.cells(name).texts
        if not holds_species(name, texts) or (len(texts) < 3 and len(columns.files.tables) == 1):
            continue
        rows = _sample(columns, needed)
        species = columns.files.codes(name)[rows]
        if np.ptp(species) > 0:
            found, chosen = _search(
                columns, rows, name, species, effort[rows[needed]], None, _as_written
            )
            repeated = (found.mixed & ~found.conflicts)[found.groups].mean()
            # Where only the effort distinguishes hauls, some rows share it by chance.
            (effort_key,) = _role_keys(columns, ["effort"])
            if repeated > (0.5 if effort_key in map(header_key, chosen) else 0.2):
                return name
    return None


def _sample(columns: Columns, needed: Array) -> Array:
    """Sample whole years, trips or vessels, since a table may be sorted by species."""
    rows = needed
    for name in _headers(columns, ()):
        if header_key(name) in _role_keys(columns, CONTEXT) and rows.sum() > _SAMPLE_ROWS:
            values = columns.files.codes(name)
            counts = np.bincount(values[rows])
            rows = rows & (values <= np.searchsorted(counts.cumsum(), _SAMPLE_ROWS))
    return rows
