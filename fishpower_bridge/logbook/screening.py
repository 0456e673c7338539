"""What looks wrong in the records but may be right: it is pointed out, and kept."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..arrays import Array
from ..errors import count, year_spans
from ..reading.cells import header_key
from ..reading.table import Table
from ..roles import ROLES
from .records import Records

_ABSURD_RATIO = 50
_ABSURD_SPREADS = 5
_MANY_BLANKS = 0.01
_MANY_LEVELS = 20
_USUAL_CODES = (-9, -99, -999, -9999, 999, 9999, 99999)


def duplicates(rows: Records, tables: Sequence[Table]) -> Array:
    """The positions of the rows that repeat an earlier one."""
    positions = rows.frame.index.to_numpy()
    return positions[pd.Series(_fingerprints(tables)[positions]).duplicated().to_numpy()]


def _fingerprints(tables: Sequence[Table]) -> Array:
    """Equal for records that are equal in every named column."""
    pieces = []
    for table in tables:
        total = np.zeros(len(table), dtype=np.uint64)
        for name, cells in zip(table.header, table.columns, strict=True):
            if name:
                texts = (header_key(name) + "=" + cells.texts).to_numpy(dtype=object)
                total += pd.util.hash_array(texts, categorize=False)[cells.codes]
        pieces.append(total)
    return np.concatenate(pieces)


def flag_records(records: Records, repeated: Array, notes: list[str]) -> pd.DataFrame:
    """The table of flagged records; each kind also gets a note."""
    positions = records.frame.index.to_numpy()
    kinds = {
        "exact duplicate of an earlier record": repeated,
        "extreme catch rate": positions[_absurd_rates(records.frame)],
    }
    for reason, found in kinds.items():
        if len(found):
            notes.append(
                f"{count(len(found), 'record')} flagged and kept: {reason} "
                f"({records.origin.place(found)}). See flagged.csv."
            )
    entries = tuple((found, reason) for reason, found in kinds.items())
    origin = replace(records.origin, record_of_row=None)  # a duplicate is one row of a record
    return Records(records.frame, origin, entries).dropped_table()


def _absurd_rates(frame: pd.DataFrame) -> Array:
    positive = ((frame["catch"] > 0) & (frame["effort"] > 0)).to_numpy()
    absurd = np.zeros(len(frame), dtype=bool)
    if positive.any():
        catch, effort = (frame[name].to_numpy() for name in ("catch", "effort"))
        log_rate = np.log(catch[positive]) - np.log(effort[positive])
        distance = np.abs(log_rate - np.median(log_rate))
        spread = 1.4826 * np.median(distance)
        absurd[positive] = distance > max(np.log(_ABSURD_RATIO), _ABSURD_SPREADS * spread)
    return absurd


def note_blanks(records: Records, blank_is_zero: bool, notes: list[str]) -> None:
    blank = records.frame["catch"].isna()
    if blank.mean() > _MANY_BLANKS:
        remedy = 'If a blank means that none was caught, set blank_catch = "zero" under [data].'
        if blank_is_zero:
            remedy = 'Only empty cells count as zero. In R, save the file with na = "".'
        notes.append(
            f"The catch is blank or missing in {count(int(blank.sum()), 'record')} "
            f"({blank.mean():.0%}), which are left out. {remedy}"
        )


def note_codes(records: Records, columns: Sequence[str], notes: list[str]) -> None:
    """A covariate of -999 far from all the others is a code, though only the user can say so."""
    for name in columns:
        values = records.frame[name]
        if values.dtype.kind != "f":
            continue
        for code in {values.min(), values.max()} & set(_USUAL_CODES):
            if code < 0 and name in ("catch", "effort"):
                continue  # which is never used
            rest = values[values != code]
            if (rest - code).abs().min() > 3 * rest.std():
                notes.append(
                    f"{name} is {code:g} in {count(int((values == code).sum()), 'record')} "
                    f"({records.place(values == code)}), far from its other values. If that is a "
                    f"code for missing, set missing = [{code:g}] under [data]."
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
        f"{name} has only one level in the fitted records, so the model cannot adjust for it. "
        "Check that the column was read as you meant, or take it out of the formula."
        for name in dict.fromkeys(columns)
        if name in frame and len(frame) and (frame[name] == frame[name].iloc[0]).all()
    ]


def note_gaps(records: Records, notes: list[str]) -> None:
    years = records.frame["year"].unique()
    if gaps := set(range(int(years.min()), int(years.max()))) - set(years):
        notes.append(f"There are no records in {year_spans(gaps)}; every output has a gap there.")
