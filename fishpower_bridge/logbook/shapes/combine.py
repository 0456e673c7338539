"""[data] record and species_column: the fleet's rows as records."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...arrays import Array, first_rows
from ...config.logbook import Data
from ...errors import InputError, count, listing
from ..columns.typed import Columns, Kind
from ..records import IMPOSSIBLE_DATE, Records
from . import summing
from .long import Species, operations_of
from .operations import FEW, by_all, disagree, refined

# These all come from one row, so that they agree. They are listed in the order that finds it.
_WHEN = ("date", "year", "time", "quarter", "month", "week", "day", "order")
_SELDOM = 0.2
_MAX_CELLS = 2_000_000


@dataclass(frozen=True)
class Shape:
    data: Data
    summed: Collection[str]  # the columns that add up as the catch does
    required: Collection[str]
    species: Species | None = None
    shared: Collection[str] = ()  # the columns that are shared among the rows, as days at sea are
    by_species: Sequence[str] = ()  # the species that get a column of their own
    effort_is_one: bool = False  # for each record
    from_rate: bool = False  # the catch is a column of CPUE times the effort
    # Those of `by_species` that are wanted only if they are common, and what makes them so.
    dispensable: Collection[str] = ()
    min_occurrence: float = 0
    unit: Sequence[str] = ()  # the columns that identify a trip or month; none for a record

    @property
    def effort_is_shared(self) -> bool:
        return "effort" in self.shared

    @property
    def catch_is_rate(self) -> bool:
        return self.from_rate and self.effort_is_one

    @property
    def catch_columns(self) -> tuple[str, ...]:
        """In long format, the catch and each other species that gets a column."""
        if self.species is None:
            return ()
        return ("catch", *(name for name in self.species.others if name in self.by_species))

    def check(self) -> None:
        parts_hauls = self.species and self.catch_is_rate  # whose rates are then averaged
        if (
            self.data.effort_per
            and not parts_hauls
            and (self.effort_is_shared or self.effort_is_one)
        ):
            raise InputError(
                "[data] effort_per is for an effort that is repeated on several rows. It does not "
                "apply to days at sea or to effort = 1. Remove it."
            )
        if self.from_rate and (self.effort_is_shared if self.species else self.data.effort_per):
            raise InputError(
                "To sum these rows, their cpue must be converted to a catch. That needs each "
                "row's own effort, but the rows share one. Compute the catch under [derive], and "
                "name it in place of cpue."
            )

    def of_rows(self, kinds: Mapping[str, Kind], columns: Columns) -> dict[str, Kind]:
        """The columns to read from the rows, given those that the records need."""
        made = [*self.by_species, *(["total_catch"] if self.species else [])]
        read = {name: kind for name, kind in kinds.items() if name not in made or columns.has(name)}
        return read | dict.fromkeys(self.data.sum, "number")


def combine(rows: Records, columns: Columns, shape: Shape) -> tuple[Records, pd.DataFrame]:
    """The records, and a table of what became of each column."""
    frame, notes = rows.frame, columns.notes
    shape.check()
    groups, operations = _groups(rows, columns, shape)
    parents = first_rows(operations)
    shape = _without_rare_species(frame, groups, shape)
    amounts = _amounts(rows, operations, shape, notes)
    groups = groups[parents]
    _check_spans(rows, groups[operations], shape, notes)
    if shape.catch_is_rate or not shape.effort_is_one:
        groups = _unusable_apart(rows, groups, operations, amounts, notes)

    effort = np.where(amounts["effort"] > 0, amounts["effort"], 1)
    weights = (effort / np.bincount(operations))[operations]
    values: dict[str, Any] = {name: summing.totals(groups, v) for name, v in amounts.items()}
    rules = dict.fromkeys(values, "sum")
    if shape.effort_is_one:
        values["effort"], rules["effort"] = np.ones(groups.max() + 1), "one for each record"
    elif len(parents) < len(frame) and not shape.effort_is_shared:
        rules["effort"] = "sum, counting a repeated effort once"
    if shape.catch_is_rate and "cpue" not in shape.data.sum:
        for name in amounts.keys() - {"effort", *shape.data.sum}:
            values[name], rules[name] = values[name] / np.bincount(groups), "mean"
    groups = groups[operations]
    earliest = summing.earliest_rows(groups, frame[[name for name in _WHEN if name in frame]])
    for name in frame.columns.difference(list(values), sort=False):
        values[name], rules[name] = _other(frame[name], groups, weights, earliest)
    if "vessel" in frame and not _is_one_vessel(rows, groups, shape, notes):
        del values["vessel"]
        rules["vessel"] = "left out"

    return _as_records(rows, groups, values), _account(frame, groups, rules)


def _without_rare_species(frame: pd.DataFrame, groups: Array, shape: Shape) -> Shape:
    """Give the rarest species no column, if a column for every species would take much memory."""
    if not shape.species or (groups.max() + 1) * len(shape.dispensable) <= _MAX_CELLS:
        return shape
    unit = [frame[name].array for name in shape.unit if name in frame]
    units = by_all(np.zeros_like(groups), unit) if unit else groups
    labels = shape.species.labels
    caught = (frame["catch"].to_numpy() > 0) & (labels.codes >= 0)
    codes = labels.codes[caught]
    found = codes[first_rows(refined(units[caught], codes))]
    occurrence = np.bincount(found, minlength=len(labels.categories)) / (units.max() + 1)
    # With a margin, since [targeting] counts only the units whose composition is known.
    rare = set(labels.categories[occurrence < 0.8 * shape.min_occurrence]) & set(shape.dispensable)
    return replace(shape, by_species=[name for name in shape.by_species if name not in rare])


def _as_records(rows: Records, groups: Array, values: dict[str, Any]) -> Records:
    """Build the records, each indexed by the position of its first row."""
    positions = rows.frame.index.to_numpy()
    leads = positions[first_rows(groups)]
    record_of_row = np.arange(len(rows.origin.rows))
    record_of_row[positions] = leads[groups]
    origin = replace(rows.origin, record_of_row=record_of_row)
    return Records(pd.DataFrame(values, leads, copy=False), origin, rows.dropped)


def _account(frame: pd.DataFrame, groups: Array, rules: Mapping[str, str]) -> pd.DataFrame:
    def varying(name: str) -> int | None:
        return int(summing.varies(groups, frame[name].array).sum()) if name in frame else None

    rows = [(name, rule, varying(name)) for name, rule in rules.items() if name != IMPOSSIBLE_DATE]
    account = pd.DataFrame(rows, columns=["column", "rule", "records_that_vary"])
    return account.astype({"records_that_vary": "Int64"})


def _groups(rows: Records, columns: Columns, shape: Shape) -> tuple[Array, Array]:
    """Each row's record and, within that, the operation whose effort it gives."""
    data, n, effort = shape.data, len(rows.frame), rows.frame["effort"].to_numpy()
    needed = np.zeros(columns.files.n, dtype=bool)
    needed[rows.frame.index] = True

    def by(groups: Array, names: Sequence[str]) -> Array:
        return by_all(groups, (key_values(columns, name)[needed] for name in names))

    records = by(np.zeros(n, dtype=np.intp), data.record) if data.record else None
    if records is not None and (data.effort_per or (shape.effort_is_one and not shape.from_rate)):
        return records, by(records, data.effort_per)
    if shape.species is None:
        assert records is not None
        if not (shape.effort_is_shared or shape.from_rate):
            _note_repeated_effort(records, effort, data, columns.notes)
        return records, np.arange(n)
    if shape.effort_is_shared and records is not None:
        return records, records
    telling = np.ones(n) if shape.effort_is_shared else effort
    operations = operations_of(columns, needed, shape.species, telling, records)
    return operations if records is None else records, operations


def key_values(columns: Columns, name: str) -> Any:
    """A key column's values. A date with a time of day identifies its day."""
    if not columns.has(name):
        raise columns.no_column(name)
    values = columns.get(name, np.zeros(columns.files.n, dtype=bool), "label")
    return values.astype("datetime64[D]") if name == "date" else values


def _amounts(rows: Records, operations: Array, shape: Shape, notes: list[str]) -> dict[str, Array]:
    """Effort and catches, for each operation."""
    frame, species = rows.frame, shape.species
    names = ("catch", "effort", "total_catch", *shape.summed, *shape.shared)
    amounts = {name: frame[name].to_numpy(float) for name in names if name in frame}
    repeated = [] if shape.effort_is_shared else ["effort"]
    if species:
        catch = _known_catches(rows, species, notes)
        targeted = species.rows_of(species.target)
        for name in amounts.keys() - {"effort", *shape.shared}:
            amounts[name] = np.where(targeted, amounts[name], 0)
        if "total_catch" in frame:
            amounts["total_catch"] = frame["total_catch"].to_numpy()
            repeated.append("total_catch")
        elif not shape.data.species:
            amounts["total_catch"] = catch
    for name in repeated:
        if (bad := disagree(operations, amounts[name])).any():
            raise InputError(
                f"{rows.place(operations == bad.argmax())}: these rows should all have the same "
                f"{name}, but it differs. This happens in {count(int(bad.sum()), 'record')}. "
                "Correct it or, if they are different hauls, name the columns of one haul as "
                'effort_per = ["..."] under [data].'
            )
    found = {
        name: (summing.once if name in repeated else summing.totals)(operations, values)
        for name, values in amounts.items()
    }
    if species:
        for name in shape.by_species:
            found[name] = summing.totals(operations, np.where(species.rows_of(name), catch, 0))
    return found


def _known_catches(rows: Records, species: Species, notes: list[str]) -> Array:
    """The catches, with zero for an empty haul: a row with neither species nor catch."""
    catch, unnamed = rows.frame["catch"].to_numpy(), species.labels.codes < 0
    if (caught := unnamed & (catch > 0)).any():
        notes.append(
            f"The catch has no species in {count(int(caught.sum()), 'row')} ({rows.place(caught)})"
            f", and is not counted as {species.target}. Fill in column {species.column}."
        )
    return np.where(unnamed & np.isnan(catch), 0, catch)


def _unusable_apart(
    rows: Records, groups: Array, operations: Array, amounts: dict[str, Array], notes: list[str]
) -> Array:
    """Keep each haul without a catch or an effort as a separate record, to be dropped later. The
    rest of its record then has a matching catch and effort, and the totals are unchanged."""
    unusable = ~(amounts["effort"] > 0)
    if "catch" in amounts:
        unusable |= ~(amounts["catch"] >= 0)
    partly = unusable & (np.bincount(groups, ~unusable) > 0)[groups]
    if partly.any():
        notes.append(
            f"{count(int(partly[operations].sum()), 'row')} without a usable catch or effort "
            f"({rows.place(partly[operations])}) could not be summed, so only the other rows of "
            "each record were summed. If a record's effort is written on only one of its rows, "
            "set effort_per to the same columns as record."
        )
    return refined(groups, np.where(unusable, np.arange(len(groups)), -1))


def _other(column: pd.Series, groups: Array, weights: Array, earliest: Array) -> tuple[Any, str]:
    if column.name == IMPOSSIBLE_DATE:
        return np.bincount(groups, column) > 0, ""
    if isinstance(column.array, pd.Categorical):
        return summing.main_levels(groups, column.array, weights), "the level with most effort"
    if column.name in _WHEN or column.dtype.kind == "M":
        return column.to_numpy()[earliest], "of the earliest row"
    period = 360 if column.name == "lon" else None
    mean = summing.means(groups, column.to_numpy(float), weights, period)
    return mean, "mean, weighted by effort"


def _note_repeated_effort(records: Array, effort: Array, data: Data, notes: list[str]) -> None:
    several = np.bincount(records) > 1
    alike = several & ~disagree(records, effort)
    if alike.sum() > (1 - FEW) * several.sum() and pd.Series(effort[alike[records]]).nunique() > 1:
        keys = ", ".join(f'"{name}"' for name in data.record)
        notes.append(
            "The effort is the same on every row of a record, and was summed. If it is the effort "
            f"of the whole record, set effort_per = [{keys}] under [data] to count it once. If "
            "each row has its own effort, set effort_per to the column that distinguishes the "
            "rows."
        )


def _check_spans(rows: Records, groups: Array, shape: Shape, notes: list[str]) -> None:
    """Check that records do not span years, as when trip numbers restart every year."""
    if "year" not in rows.frame:
        return
    years = rows.frame["year"].to_numpy(float)
    span = summing.once(groups, years) + summing.once(groups, -years)
    crossing = span > 0
    if span.max() > 1 or crossing.sum() > max(_SELDOM * len(span), 1):
        raise InputError(
            f"{rows.place(groups == span.argmax())}: these rows share "
            f"{listing(shape.data.record)} but are from different years. This happens in "
            f'{count(int(crossing.sum()), "record")}. Add "year" to [data] record.'
        )
    if crossing.any():
        notes.append(
            f"The rows of {count(int(crossing.sum()), 'record')} fall in two years "
            f"({rows.place(crossing[groups])}), and count in the first. To separate them, add "
            '"year" to [data] record.'
        )


def _is_one_vessel(rows: Records, groups: Array, shape: Shape, notes: list[str]) -> bool:
    codes = rows.frame["vessel"].cat.codes.to_numpy()
    pooled = disagree(groups, np.where(codes < 0, np.nan, codes))
    if not pooled.any():
        return True
    problem = (
        f"{rows.place(groups == pooled.argmax())}: these rows share {listing(shape.data.record)} "
        f"but are from different vessels. This happens in {count(int(pooled.sum()), 'record')}"
    )
    remedy = 'To keep the vessels apart, add "vessel" to [data] record.'
    if "vessel" in shape.required:
        raise InputError(f"{problem}. {remedy}")
    notes.append(f"{problem}, so the records have no vessel. {remedy}")
    return False
