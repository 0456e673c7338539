"""From the [data] section to the fleet's records."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from ..arrays import Array
from ..config.analysis import Analysis
from ..errors import InputError, count
from ..reading.cells import header_key
from ..reading.labels import without_unused
from ..reading.read import read_table
from ..reading.shared import TableReader
from ..reading.text import check_record_count
from ..roles import CALENDAR_ROLES, LABEL_ROLES, ROLES, role_or_name
from . import screening
from .columns.sea_days import DAYS_AT_SEA
from .columns.typed import Columns, Kind
from .composition import assign_metiers, total_catch
from .derived import DerivedColumns, derived_inputs
from .groups import group_of_rows, own_rows
from .records import IMPOSSIBLE_DATE, Records
from .shapes.combine import Shape, combine, key_values
from .shapes.long import EVERY_SPECIES, Species, undeclared_species
from .sources import note_sources
from .written import Written, inputs_of_derived, sample_of_rows

# Loaded whenever the logbook has them, since default formulas and diagnostics use them.
_WELCOME = ("year", "month", "vessel", "area", "metier", "total_catch")


@dataclass(frozen=True)
class Logbook:
    records: Records
    rows_read: int
    flagged: pd.DataFrame
    measures: dict[str, bool]  # what the catch and effort stand for, for the summary
    written: Written
    usable_rows: Callable[[], Array]  # flags all rows with a catch and an effort, in any fleet
    summed: pd.DataFrame | None = None  # what became of each column, where rows were summed
    species: tuple[str, ...] = ()  # the columns of catches by species
    positions: Array | None = None  # every row's longitude and latitude, for the map of effort


def load_logbook(
    analysis: Analysis,
    wanted: Mapping[str, Kind],
    optional: Sequence[str],
    notes: list[str],
    read: TableReader = read_table,
) -> Logbook:
    """`wanted` gives the kind of each column that the analyses need."""
    data, columns = analysis.data, _read_columns(analysis, wanted, notes, read)
    own = own_rows(columns, data)
    records = _in_fleet(columns, analysis, own, need_year="year" in wanted, notes=notes)
    needed = np.zeros(columns.files.n, dtype=bool)
    needed[records.frame.index] = True
    columns.check_joins(needed)
    _require_amounts(columns, analysis, needed)

    kinds = _kinds(columns, analysis, needed, wanted, optional)
    shape = _shape(columns, analysis, needed, wanted, kinds, EVERY_SPECIES in optional)
    if shape:
        kinds = shape.of_rows(kinds, columns)
    values = {name: _column(columns, name, needed, kind) for name, kind in kinds.items()}
    frame = pd.DataFrame(values, records.frame.index, copy=False)
    frame[IMPOSSIBLE_DATE] = columns.calendar.impossible()[needed]
    records = replace(records, frame=frame)
    tables, roles = columns.files.tables, analysis.columns
    catch = [roles.get(role, role) for role in ("catch", "cpue")]
    duplicates = screening.duplicates(records, tables, catch, bool(data.record and data.effort_per))
    inputs = pd.DataFrame() if shape else inputs_of_derived(columns, analysis, frame, needed)
    written = Written(sample_of_rows(tables, frame), inputs, columns.calendar.has_fishing_years)
    if not data.species_column:
        written = replace(written, species=_repeated_species(columns, needed, frame))

    summed = None
    species: tuple[str, ...] = data.species
    if shape:
        records, summed = combine(records, columns, shape)
        species = species or tuple(name for name in shape.catch_columns if name in records.frame)
    records = replace(records, frame=_with_composition(records.frame, analysis))
    _note_oddities(records, columns, analysis, wanted)
    flagged = screening.flag_records(records, *duplicates, notes)
    usable_rows = partial(_usable_rows, columns)
    rows, positions = int(own.sum()), _positions(columns)
    return Logbook(
        records, rows, flagged, columns.facts, written, usable_rows, summed, species, positions
    )


def load_groups(
    analysis: Analysis, wanted: Mapping[str, Kind], read: TableReader
) -> tuple[list[str], pd.DataFrame, list[str]]:
    """The fleet's values of [data] by, the list of the rows that are in no group, and its note."""
    by = analysis.data.by
    assert by
    columns = _read_columns(analysis, wanted, [], read)  # each group repeats the notes on reading
    of_rows, every = group_of_rows(columns, by), np.ones(columns.files.n, dtype=bool)
    records, notes = _in_fleet(columns, analysis, every, "year" in wanted, []), list[str]()
    records = _noted(records, of_rows.isna(), f"{by} is missing, which [data] by needs", notes)
    groups = list(of_rows[records.require_some("the analysis").frame.index].unique())
    in_none = ~of_rows.isin(groups)
    lost = tuple((rows[in_none[rows]], reason) for rows, reason in records.dropped)
    return groups, replace(records, dropped=lost).dropped_table(), notes


def _positions(columns: Columns) -> Array | None:
    """They are kept out of the records, so that a map can neither stop nor change an analysis."""
    said, nowhere = len(columns.notes), np.zeros(columns.files.n, dtype=bool)
    try:
        if not (columns.has("lon") and columns.has("lat")):
            return None
        return np.array([columns.get(n, nowhere, "number") for n in ("lon", "lat")], np.float32).T
    except InputError:
        return None
    finally:
        del columns.notes[said:]


def _usable_rows(columns: DerivedColumns) -> Array:
    nowhere = np.zeros(columns.files.n, dtype=bool)
    catch, effort = (columns.filled(name, nowhere, "number") for name in ("catch", "effort"))
    return (catch >= 0) & (effort > 0)


def _repeated_species(
    columns: Columns, needed: Array, frame: pd.DataFrame
) -> tuple[str, list[str]] | None:
    if not (name := undeclared_species(columns, needed, frame["effort"].to_numpy())):
        return None
    return name, list(without_unused(columns.files.labels(name)[needed]).categories)


def _read_columns(
    analysis: Analysis, wanted: Collection[str], notes: list[str], read: TableReader
) -> DerivedColumns:
    """The files, with their joins and derived columns."""
    data, roles = analysis.data, analysis.columns
    expected = [*roles.values(), *ROLES, *derived_inputs(analysis), *wanted, *data.record]
    expected += filter(None, [data.by])
    tables = [read(source, expected, notes) for source in data.file]
    check_record_count(tables[0].name, sum(map(len, tables)))
    columns = DerivedColumns(tables, analysis, notes)
    for source in data.join:
        columns.join(read(source, [*expected, *source.on], notes))
    columns.finish()
    for role in roles:
        if not columns.has(role):
            raise columns.no_column(role)
    return columns


def _kinds(
    columns: DerivedColumns,
    analysis: Analysis,
    needed: Array,
    wanted: Mapping[str, Kind],
    optional: Sequence[str],
) -> dict[str, Kind]:
    """The columns that the records are to have: those `wanted`, and the optional ones there are."""
    if analysis.data.year_starts > 1:
        optional = (*optional, "time")  # which puts the months of a fishing year in order
    kinds: dict[str, Kind] = {n: "lenient" for n in (*_WELCOME, *optional) if columns.has(n)}
    if columns.from_rate or analysis.data.has_shape:
        kinds.pop("cpue", None)  # it is catch / effort from here on
    is_unnamed = "order" in kinds and "order" not in analysis.columns
    if is_unnamed and not _is_readable(columns, "order", needed):
        del kinds["order"]  # such as a taxonomic order
    kinds |= wanted
    if analysis.metier:
        kinds.pop("metier", None)  # the rules make it
    return kinds


def _note_oddities(
    records: Records, columns: Columns, analysis: Analysis, wanted: Mapping[str, Kind]
) -> None:
    notes = columns.notes
    screening.note_blanks(records, analysis.data.blank_catch == "zero", notes)
    note_sources(columns, analysis, records)
    screening.note_text_columns(records, [n for n, k in wanted.items() if k == "auto"], notes)
    if "year" in records.frame:
        screening.note_gaps(records, notes)
    if "effort" not in analysis.columns and columns.implies("effort"):
        notes.append(
            "There is no effort column, so the effort is days at sea, from each trip's dates. To "
            'confirm that, set effort = "days_at_sea" under [columns].'
        )


def _shape(
    columns: DerivedColumns,
    analysis: Analysis,
    needed: Array,
    wanted: Collection[str],
    read: Collection[str],
    every_species: bool,
) -> Shape | None:
    """None where each row is a record."""
    data = analysis.data
    if not data.has_shape:
        return None
    _check_shares(columns, analysis, read)
    shape = Shape(
        data,
        summed=(*analysis.species, *data.sum),
        required=wanted,
        shared=list(filter(columns.is_share, read)),
        effort_is_one=columns.unit_effort,
        from_rate=columns.from_rate,
    )
    if not (data.species_column and data.target):
        return shape
    species = Species.read(columns, data.species_column, data.target, needed)
    if data.where and not species.others and len(species.labels.categories) > 1:
        columns.notes.append(
            f"[data] where keeps only the rows of {data.target}, so the records without that "
            "species are lost, when they should be zero catches. Remove the species from that "
            "condition."
        )
    names = species.among(name for name in wanted if not columns.has(name))
    if every_species and (targeting := analysis.targeting):
        named = set(map(header_key, [*names, *targeting.leave_out]))
        others = {name for name in species.others if header_key(name) not in named}
        shape = replace(
            shape, dispensable=others, min_occurrence=targeting.min_occurrence, unit=targeting.unit
        )
    names += species.others if every_species else []
    return replace(shape, species=species, by_species=tuple(dict.fromkeys(names)))


def _check_shares(columns: DerivedColumns, analysis: Analysis, read: Collection[str]) -> None:
    """Before rows are summed, days at sea are each row's share, which only adds up."""
    for name in read:
        if columns.of_sea_days.get(header_key(name)) is False:
            raise InputError(
                f"{name} is computed from each row's share of its trip's {DAYS_AT_SEA}, and is "
                "not in proportion to it, so it cannot be summed to a record. Write that "
                "expression as a term of the formula, or in [select] where. Both use the days of "
                "the whole record."
            )
    for name in analysis.data.where.columns if analysis.data.where else ():
        role = role_or_name(name, analysis.columns)
        if columns.is_share(role) or header_key(role) in columns.of_sea_days:
            columns.notes.append(
                f"[data] where is applied to each row's share of {name}, before the rows are "
                "summed. To select whole records, use [select] where."
            )


def _is_readable(columns: Columns, name: str, needed: Array) -> bool:
    """A column that only happens to have a role's name may hold none of its values."""
    return not np.isnan(columns.get(name, np.zeros_like(needed))).all()


def _in_fleet(
    columns: DerivedColumns, analysis: Analysis, own: Array, need_year: bool, notes: list[str]
) -> Records:
    records = Records(pd.DataFrame(index=pd.RangeIndex(columns.files.n)), columns.files.origin)
    if not own.all():
        records = replace(records, frame=records.frame[own])
    dated = own
    if need_year or columns.has("year"):
        dated = own & ~np.isnan(columns.get("year", own))
    if where := analysis.data.where:
        named = {}
        for name in where.columns:
            values = columns.filled(role_or_name(name, analysis.columns), dated, "lenient")
            named[name] = pd.Series(values, name=name)
        inside = where.evaluate(named, notes)
        # A record that the join would lose must be reported, even if a condition cannot judge it.
        columns.check_joins(dated & inside.isna().to_numpy())
        records = records.without(~inside.fillna(True)[own], "outside the fleet ([data] where)")
        unknown = inside.isna().to_numpy() & dated
        records = _noted(records, unknown, "a value that [data] where needs is missing", notes)
    records = _noted(records, ~dated, "the year or date is missing or impossible", notes)
    for name in (*analysis.data.record, *analysis.data.effort_per):
        blank = np.asarray(pd.isna(key_values(columns, name)))
        columns.check_joins(blank & dated & np.isin(np.arange(len(dated)), records.frame.index))
        records = _noted(records, blank, f"{name} is missing, which identifies the record", notes)
    return records.require_some("the analysis")


def _noted(records: Records, unwanted: Array, reason: str, notes: list[str]) -> Records:
    """These records are lost to the fleet's totals too, so they get a warning."""
    found = unwanted[records.frame.index]
    if found.any():
        notes.append(
            f"{count(int(found.sum()), 'record')} left out of the fit and the totals: {reason} "
            f"({records.place(found)})."
        )
    return records.without(found, reason)


def _column(columns: DerivedColumns, name: str, needed: Array, kind: Kind) -> object:
    values = columns.filled(name, needed, kind)
    values = values if needed.all() else values[needed]
    if isinstance(values, pd.Categorical):
        return without_unused(values)
    if name in CALENDAR_ROLES:
        return values.astype(np.float32 if np.isnan(values).any() else np.int16)
    return values


def _require_amounts(columns: Columns, analysis: Analysis, needed: Array) -> None:
    """An identifier is read as text whatever is asked of it. A swept "area" can still be summed."""
    for name in (*LABEL_ROLES, "date"):
        if name in analysis.species:
            raise InputError(
                f"{name} is not an amount of catch, so it cannot be listed as a species. Remove "
                "it from the list."
            )
        if name in analysis.data.sum:
            levels = pd.Series(columns.get(name, needed)[needed]).dropna().drop_duplicates()
            if pd.to_numeric(levels.astype(str), errors="coerce").isna().any():
                raise InputError(
                    f"[data] sum: {name} is not an amount that can be summed. Remove it from the "
                    "list."
                )


def _with_composition(frame: pd.DataFrame, analysis: Analysis) -> pd.DataFrame:
    if analysis.data.species and "total_catch" not in frame:
        frame["total_catch"] = total_catch(frame, analysis.data.species)
    if "total_catch" not in frame and (analysis.metier or analysis.select.min_species_share):
        raise InputError(
            "Shares of the catch need each record's total. List every species' column as "
            'species = ["..."] under [data], or name total_catch under [columns].'
        )
    if analysis.metier:
        rules = [(rule.name, rule.species, rule.min_share) for rule in analysis.metier.rules]
        frame["metier"] = assign_metiers(frame, rules, analysis.metier.otherwise)
    return frame
