"""What looks wrong in the records but may be right: it is pointed out, and kept."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import gammainc

from ..arrays import Array, crossed, median
from ..errors import Note, count, year_spans
from ..reading.cells import header_key
from ..reading.table import Table
from ..roles import ROLES
from .records import Records

_ABSURD_RATIO = 50
_ABSURD_SPREADS = 5
_MANY_BLANKS = 0.01
_MANY_LEVELS = 20
_ENOUGH_FOR_A_MEDIAN = 10
_ENOUGH_FOR_A_SHARE = 50


def duplicates(
    rows: Records, tables: Sequence[Table], catch: Collection[str], shares_effort: bool
) -> tuple[Array, bool]:
    """The positions of the rows that repeat an earlier one, and whether chance explains them.

    Without dates, two hauls can agree in everything, and may then have the same catch too. `catch`
    has the headers that can hold it. Where rows share one effort, one without a catch adds nothing.
    """
    positions = rows.frame.index.to_numpy()
    adds = (rows.frame["catch"] != 0).to_numpy() | (not shares_effort)
    names = {header_key(header) for table in tables for header in table.header if header}
    of_catch, rng = names & set(map(header_key, catch)), np.random.default_rng(1)
    keys = _fingerprints(tables, names - of_catch, rng).take(positions)
    twins, _ = _repeats(keys + _fingerprints(tables, of_catch, rng).take(positions))
    if not len(repeated := positions[twins[adds[twins]]]):
        return repeated, False
    alike, earlier = _repeats(keys)
    catches = pd.factorize(rows.frame["catch"], use_na_sentinel=False)[0]
    efforts = pd.factorize(rows.frame["effort"], use_na_sentinel=False)[0]
    chances = np.maximum(_chances(catches, 0 * efforts, alike), _chances(catches, efforts, alike))
    # Doubled, since similar hauls have similar catches.
    expected = 2 * (adds[alike] * chances) @ earlier
    return repeated, bool(expected and gammainc(len(repeated), expected) > 0.01)


def _repeats(keys: Array) -> tuple[Array, Array]:
    """The rows whose key an earlier row has, and how many earlier rows have it."""
    ordered = np.sort(keys)
    shared = pd.Series(keys)[pd.Index(keys).isin(ordered[1:][ordered[1:] == ordered[:-1]])]
    earlier = shared.groupby(shared).cumcount()
    return earlier.index.to_numpy()[earlier > 0], earlier.to_numpy()[earlier > 0]


def _chances(catches: Array, groups: Array, rows: Array) -> Array:
    """For these rows, the share of the group with the same catch, apart from it and one twin."""
    cells = crossed(groups, catches)
    sizes = np.maximum(np.bincount(groups), _ENOUGH_FOR_A_SHARE)
    return np.maximum(np.bincount(cells)[cells[rows]] - 2, 0) / sizes[groups[rows]]


def _fingerprints(tables: Sequence[Table], names: Collection[str], rng: Generator) -> Array:
    """Equal for rows that are equal in these columns: the sum of a random number for each text."""
    totals = [np.zeros(len(table), dtype=np.uint64) for table in tables]
    for name in sorted(names):
        columns = [
            (total, cells)
            for table, total in zip(tables, totals, strict=True)
            for header, cells in zip(table.header, table.columns, strict=True)
            if header and header_key(header) == name
        ]
        codes, texts = pd.factorize(pd.concat([cells.texts for _, cells in columns]))
        marks = rng.integers(2**64, size=len(texts), dtype=np.uint64)[codes]
        for total, cells in columns:
            own, marks = np.split(marks, [len(cells.texts)])
            total += cells.by_row(own)
    return np.concatenate(totals)


def flag_records(
    records: Records, repeated: Array, by_chance: bool, notes: list[str]
) -> pd.DataFrame:
    """The table of flagged records; each kind also gets a note."""
    positions, sides = records.frame.index.to_numpy(), _extreme_rates(records.frame)
    # Very small catches are a normal part of a skewed distribution, and hardly move a mean.
    kinds = {
        "exact duplicate of an earlier record": (repeated, not by_chance),
        "extreme catch rate": (positions[sides != 0], bool(sides.max(initial=0) > 0)),
    }
    for reason, (found, needs_action) in kinds.items():
        if len(found):
            text = (
                f"{count(len(found), 'record')} flagged and kept: {reason} "
                f"({records.origin.place(found)}). See flagged.csv."
            )
            notes.append(Note(text, "flagged", needs_action=needs_action))
    entries = tuple((found, reason) for reason, (found, _) in kinds.items())
    origin = replace(records.origin, record_of_row=None)  # a duplicate is one row of a record
    return Records(records.frame, origin, entries).dropped_table()


def _extreme_rates(frame: pd.DataFrame) -> Array:
    """1 for a rate far above those of its year, -1 for one far below, and 0 for the rest."""
    catch, effort = (frame[name].to_numpy() for name in ("catch", "effort"))
    rows = np.flatnonzero((catch > 0) & (effort > 0))
    sides = np.zeros(len(frame), dtype=np.int8)
    if not len(rows):
        return sides
    # A whole year in another unit is the screen's to report.
    years = frame["year"].to_numpy().take(rows) if "year" in frame else np.zeros(len(rows))
    order = np.argsort(years, kind="stable")
    rows, starts = rows.take(order), np.flatnonzero(np.diff(years.take(order))) + 1
    distance = np.log(catch.take(rows)) - np.log(effort.take(rows))
    overall = median(distance)
    for year in np.split(distance, starts):
        year -= median(year) if len(year) >= _ENOUGH_FOR_A_MEDIAN else overall
    size = np.abs(distance)
    far = size > max(np.log(_ABSURD_RATIO), _ABSURD_SPREADS * 1.4826 * median(size))
    sides[rows[far]] = np.sign(distance[far])
    return sides


def note_blanks(records: Records, blank_is_zero: bool, notes: list[str]) -> None:
    # Without an effort a record is left out anyway, and a catch rate gives no catch.
    blank = records.frame["catch"].isna() & records.frame["effort"].notna()
    if blank.mean() > _MANY_BLANKS:
        remedy = 'If a blank means that none was caught, set blank_catch = "zero" under [data].'
        if blank_is_zero:
            remedy = 'Only empty cells count as zero. In R, save the file with na = "".'
        notes.append(
            f"The catch is blank or missing in {count(int(blank.sum()), 'record')} "
            f"({blank.mean():.0%}), which are left out. {remedy}"
        )


def note_text_columns(records: Records, columns: Sequence[str], notes: list[str]) -> None:
    """Depths written as '120 m' are text, and would quietly become a factor."""
    for name in columns:
        if name not in ROLES and isinstance(records.frame[name].dtype, pd.CategoricalDtype):
            levels = records.frame[name].cat.categories
            are_codes = levels.str.isdigit().all()
            if len(levels) > _MANY_LEVELS and levels.str.contains(r"\d").all() and not are_codes:
                notes.append(
                    f"{name} holds text, so it is a factor with {len(levels):,} levels. If it is a "
                    f"quantity, remove its units; if not, write factor({name})."
                )


def constant_terms(frame: pd.DataFrame, columns: Iterable[str]) -> list[str]:
    """A term with one level leaves the model quietly, and is often a column that was misread."""
    return [
        f"{name} has only one level in the fitted records, so the model cannot estimate its "
        "effect. Check that the column was read as you meant, or take it out of the formula."
        for name in dict.fromkeys(columns)
        if name in frame and len(frame) and (frame[name] == frame[name].iloc[0]).all()
    ]


def note_gaps(records: Records, notes: list[str]) -> None:
    years = records.frame["year"].unique()
    if gaps := set(range(int(years.min()), int(years.max()))) - set(years):
        text = f"There are no records in {year_spans(gaps)}; every output has a gap there."
        notes.append(Note(text, needs_action=False))
