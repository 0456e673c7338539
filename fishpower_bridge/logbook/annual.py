"""The small tables: catch at age, an abundance series, an assessment, conversion factors."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from ..arrays import Array, label
from ..errors import InputError, Note, listing, quoted, year_spans
from ..limits import MAX_AGES
from ..reading.cells import TextColumn, header_key
from ..reading.read import read_table
from ..reading.source import Source
from ..reading.table import Table

YEAR_NAMES = ("year", "yr", "years", "annee", "ano", "jahr", "jaar", "ar", "aar")
_NUMBERS = ("numbers", "number", "n", "catch", "canum", "caa", "data", "value", "count")
CV_IN_PERCENT = "cv in percent"
_PERCENT_CV = re.compile(r"cv[ _.(]*(%|percent|pct)[ _.)]*|%[ _]?cv", re.IGNORECASE)
_LARGEST_CV = 2  # no survey with a CV over 200% is used as an index
_AGE_HEADER = re.compile(
    r"(?:[^\W\d_]+[ _.]?)?(\d{1,3})(?:[.,]0+)?[ _.]?(?:\+|plus|gp|\+gp)?", re.IGNORECASE
)


def read_abundance(source: Source, notes: list[str]) -> pd.DataFrame:
    """Read an index for use on the log scale, where 0 is missing."""
    frame = read_index(source, notes)
    return frame.assign(index=frame["index"].where(frame["index"] > 0))


def read_index(source: Source, notes: list[str]) -> pd.DataFrame:
    """Read year, index and, if given, se_log."""
    table = read_table(source, [*YEAR_NAMES, "index", "se_log", "cv"], notes)
    in_percent = [name for name in table.header if _PERCENT_CV.fullmatch(name)]
    frame = keyed_by_year(table, values=["index"], optional=["se_log", *(in_percent or ["cv"])])
    if in_percent:
        frame["cv"] = frame.pop(in_percent[0]) / 100
    else:
        notes += _notes_on_percentages(frame, table.name)
    if "cv" in frame and "se_log" not in frame:
        frame["se_log"] = np.sqrt(np.log1p(frame["cv"] ** 2))
    return frame.drop(columns="cv", errors="ignore")


def _notes_on_percentages(series: pd.DataFrame, file: str) -> list[str]:
    name = "se_log" if "se_log" in series else "cv"
    if name not in series or not (large := series[name] > _LARGEST_CV).any():
        return []
    remedy = "If they are percentages, rename the column cv_percent."
    if name == "se_log" or (series[name] < 1).any():
        remedy = "Write 20% as 0.2 in every year."
    text = (
        f"{file}: {name} is up to {series[name].max():g}, and above {_LARGEST_CV} in "
        f"{year_spans(series['year'][large])}. It is read as a fraction, so those years have "
        f"almost no weight and very wide confidence intervals. {remedy}"
    )
    return [Note(text, CV_IN_PERCENT)]


def read_assessment(source: Source, notes: list[str]) -> pd.DataFrame:
    """Read an assessment's results: year, quarter if given, f and landings."""
    table = read_table(source, [*YEAR_NAMES, "quarter", "f", "landings"], notes)
    return keyed_by_year(table, values=["f", "landings"], keys=_any_quarter(table))


def read_factors(source: Source, notes: list[str]) -> pd.Series:
    """Conversion factors by year."""
    table = read_table(source, [*YEAR_NAMES, "conversion_factor", "factor"], notes)
    name = next(filter(table.has, ("conversion_factor", "factor")), "conversion_factor")
    return keyed_by_year(table, values=[name]).set_index("year")[name]


def read_catch_at_age(source: Source, notes: list[str]) -> pd.DataFrame:
    """Years down and consecutive ages across, from a wide or a long table."""
    table = _with_one_header_row(read_table(source, [*YEAR_NAMES, "age", *_NUMBERS], notes))
    wide = _from_long(table) if table.has("age") else _from_wide(table)
    ages = range(int(wide.columns.min()), int(wide.columns.max()) + 1)
    if absent := [age for age in ages if age not in wide.columns]:
        notes.append(f"{table.name} has no age {listing(absent)}, which is written as missing.")
    return wide.reindex(columns=ages).sort_index()


def read_age_key(
    source: Source, grades: Sequence[str], notes: list[str]
) -> tuple[pd.DataFrame, int | None]:
    """Read an age key (year, any quarter, grade's position, age, numbers) and its plus group."""
    table = read_table(source, [*YEAR_NAMES, "quarter", "grade", "age", "numbers"], notes)
    table = _with_one_header_row(table)
    if not table.has("age") and (across := _age_columns(table)):
        table = _stacked(table, across)
    table = _with_blocks_filled(table)
    labels, ages = table.cells("grade"), table.cells("age")
    written = [header_key(text) for text in labels.texts]
    known = list(dict.fromkeys([*map(header_key, grades), *filter(None, written)]))
    places = np.array([known.index(key) if key else np.nan for key in written])
    keys = _any_quarter(table) | {"grade": places[labels.codes], "age": _ages(table)}
    frame = keyed_by_year(table, values=["numbers"], keys=keys)
    is_used = frame["grade"] < len(grades)
    if not is_used.all():
        others = f"{table.name} has grade {quoted(labels.texts[places >= len(grades)])}, but "
        others += f"[ages] grades are {quoted(grades)}."
        if not is_used.any():
            raise InputError(f"{others} Name each grade as the logbook's column is named.")
        notes.append(f"{others} If the fleet lands more grades, add their columns.")
    plus = [_age(text) for text in ages.texts if re.search(r"\+(?!\d+$)|^\+|plus|gp", text, re.I)]
    return frame[is_used], min((int(age) for age in plus if age >= 0), default=None)


def _with_one_header_row(table: Table) -> Table:
    """Join a header whose first row has "Age" merged over the ages in its second row."""
    first = [column.texts.iloc[column.codes[0]] for column in table.columns]
    ages = [i for i, text in enumerate(first) if not np.isnan(_age(text))]
    above = {header_key(table.header[i]) for i in ages[1:]}
    is_merged = len(ages) > 1 and above <= {"", header_key(table.header[ages[0]])}
    has_year = any(re.match(r"(18|19|20)\d\d", text) for text in first)
    if not is_merged or has_year or len(table) < 2:
        return table
    below = np.arange(1, len(table))
    return replace(
        table,
        header=[lower or upper for upper, lower in zip(table.header, first, strict=True)],
        columns=[column.take(below) for column in table.columns],
        rows=table.rows[below],
    )


def _with_blocks_filled(table: Table) -> Table:
    """Repeat a year, quarter or grade that is written only on the first row of its block."""
    has_age, columns = ~np.isnan(_ages(table)), list(table.columns)
    rows = np.arange(len(table))
    for i, name in enumerate(table.header):
        if header_key(name) in (*YEAR_NAMES, "quarter", "grade"):
            written = np.maximum.accumulate(np.where(columns[i].blank(), 0, rows))
            columns[i] = columns[i].take(np.where(has_age, written, rows))
    return replace(table, columns=columns)


def _stacked(table: Table, ages: dict[str, int]) -> Table:
    """Turn a key with a column for each age into one with a row for each."""
    rows = np.repeat(np.arange(len(table)), len(ages))
    numbers = np.column_stack([table.numbers(name) for name in ages]).ravel()
    kept = [i for i, name in enumerate(table.header) if name not in ages]
    made = [pa.array(list(ages) * len(table)), pa.array(numbers, from_pandas=True)]
    return replace(
        table,
        header=[*(table.header[i] for i in kept), "age", "numbers"],
        columns=[*(table.columns[i].take(rows) for i in kept), *map(TextColumn.from_arrow, made)],
        rows=table.rows[rows],
    )


def _age_columns(table: Table) -> dict[str, int]:
    """The age of each column that has one. A column of numbers without a header is an error."""
    ages = {name: int(age) for name in table.header if not np.isnan(age := _age(name))}
    first = min((i for i, name in enumerate(table.header) if name), default=0)
    for i in range(first, len(table.header)):
        if ages and not table.header[i] and not table.columns[i].blank().all():
            numbers = replace(table, header=["it"], columns=[table.columns[i]]).any_numbers("it")
            total = np.nansum([table.any_numbers(name) for name in ages], axis=0)
            if np.mean(numbers >= 0) > 0.5 and not np.allclose(numbers, total, rtol=1e-3):
                raise InputError(
                    f"{table.name}: column {i + 1} holds numbers but has no header. Write its age "
                    "above it, or another name if it is not an age."
                )
    return ages


def _from_long(table: Table) -> pd.DataFrame:
    table = _with_blocks_filled(table)
    others = [name for name in table.header if header_key(name) not in (*YEAR_NAMES, "age", "")]
    named = [name for name in others if header_key(name) in _NUMBERS]
    if len(named or others) != 1:
        raise InputError(
            f"{table.name}: a long table needs the columns year, age and numbers, but it has "
            f"{quoted(table.header)}. Name the column of numbers 'numbers'."
        )
    column = (named or others)[0]
    frame = keyed_by_year(table, values=[column], keys={"age": _ages(table)})
    return frame.pivot(index="year", columns="age", values=column)


def _from_wide(table: Table) -> pd.DataFrame:
    ages = _age_columns(table)
    if any(_age(name, most=1000) >= MAX_AGES for name in table.header):
        raise InputError(
            f"{table.name}: the ages run past {MAX_AGES - 1}, which is the limit. Add the oldest "
            "together as a plus group. Length classes must be converted to ages first."
        )
    if not ages or len(set(ages.values())) < len(ages):
        raise InputError(
            f"{table.name}: expected a year column and one column for each age (1, 2, 3+ or "
            f"age1, age2), or the columns year, age and numbers; found {quoted(table.header)}."
        )
    if ignored := [
        n for n in table.header if n not in ages and header_key(n) not in (*YEAR_NAMES, "")
    ]:
        table.notes.append(
            f"{table.name}: column {quoted(ignored)} is not an age, and is not used."
        )
    return keyed_by_year(table, values=list(ages)).set_index("year").rename(columns=ages)


def _any_quarter(table: Table) -> dict[str, Array]:
    return {"quarter": table.quarters("quarter")} if table.has("quarter") else {}


def _ages(table: Table) -> Array:
    cells = table.cells("age")
    return np.array([_age(text) for text in cells.texts])[cells.codes]


def _age(text: str, most: int = MAX_AGES) -> float:
    with suppress(ValueError):
        text = label(float(text))  # 1.0 and 1E+01
    found = _AGE_HEADER.fullmatch(text.lstrip("+"))
    return int(found[1]) if found and int(found[1]) < most else np.nan


def year_column(table: Table) -> tuple[str, Array]:
    name = next((name for name in YEAR_NAMES if table.has(name)), None)
    if name is None and not table.header[0]:  # the row names of a matrix saved from R
        name = table.header[0] = "year"
    return name or "year", table.years(name or "year")


def keyed_by_year(
    table: Table,
    values: Sequence[str],
    optional: Sequence[str] = (),
    keys: dict[str, Array] | None = None,
) -> pd.DataFrame:
    """One row for each year (and further key). A negative value is a code for missing."""
    year_name, years = year_column(table)
    dated = ~np.isnan(years)
    if not dated.any():
        raise table.complaint(year_name, 0, "is not a year. Write years in full, as 2015.")
    if not dated.all():
        table.notes.append(
            f"{table.name}: row {listing(table.rows[~dated])} has no year, and is not used."
        )
    for name, key in (keys or {}).items():
        if (bad := dated & np.isnan(key)).any():
            raise table.complaint(name, int(bad.argmax()), f"is not a valid {name}. Correct it.")
    frame = pd.DataFrame({"year": years, **(keys or {})})[dated].astype(int)
    if (twice := frame.duplicated(keep=False).to_numpy()).any():
        raise InputError(
            f"{table.name}, row {listing(table.rows[dated][twice])}: the same "
            f"{listing(frame.columns)} appears more than once. Keep one row for each."
        )
    for name in [*values, *filter(table.has, optional)]:
        numbers = table.numbers(name, dated)[dated]
        if (negative := numbers < 0).any():
            rows = listing(table.rows[dated][negative])
            table.notes.append(f"{table.name}, row {rows}: a negative {name} is taken as missing.")
        frame[name] = np.where(negative, np.nan, numbers)
    return frame.reset_index(drop=True)
