"""Faults of the files that are read together with the logbook: a grid and a survey series."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import InputError, is_about
from ...logbook.annual import CV_IN_PERCENT, read_abundance
from ...reading.read import read_table
from ...reading.table import Table
from ...roles import CALENDAR_ROLES
from .finding import Finding
from .subject import Subject

_RATIOS = {
    1.8288: "fathoms and metres",
    3.2808: "metres and feet",
    6: "fathoms and feet",
    10: "",
    100: "",
    1000: "kilometres and metres",
}
_SPELLINGS = {"lon": ("longitude", "long"), "lat": ("latitude",)}
_LEAST_RATIO = 1.5
_MIN_RECORDS = 20


def survey_cv(subject: Subject) -> Iterator[Finding]:
    if (power := subject.analysis.power) and power.abundance:
        notes: list[str] = []
        series = read_abundance(power.abundance, notes)
        for note in (note for note in notes if is_about(note, CV_IN_PERCENT)):
            years = series["year"][series["se_log"] > 1].tolist()
            yield Finding(check="survey cv", column="cv", problem=note, years=years)


def grid_units(subject: Subject) -> Iterator[Finding]:
    """Compare each record with the nearest cell of [space] grid."""
    space, sample = subject.analysis.space, subject.sample
    if not (space and space.grid):
        return
    from scipy.spatial import KDTree

    axes = [space.x or "lon", space.y or "lat"]
    table = read_table(space.grid, [*axes, "x", "y"], [])
    plain = [["x"], ["y"]] if space.x else [[], []]
    cells = [_numbers(subject, table, name, *more) for name, more in zip(axes, plain, strict=True)]
    sample = sample[np.isfinite(sample[axes]).all(axis=1)]
    if len(sample) < _MIN_RECORDS or not np.isfinite(cells).all():
        return  # reading the grid for the model says what it lacks
    for i, name in enumerate(axes):
        if name == "lon":  # 190 and -170 degrees are one meridian
            cells[i] = cells[i] - 360 * np.round((cells[i] - sample[name].median()) / 360)
        _require_overlap(subject.header(name), sample[name].to_numpy(), cells[i], table.name)
    nearest = KDTree(np.column_stack(cells)).query(sample[axes].to_numpy())[1]
    for name in subject.conditions:
        if sample[name].dtype.kind == "f" and name not in (*axes, *CALENDAR_ROLES, "time"):
            in_grid = _numbers(subject, table, name)[nearest]
            yield from _covariate(subject, name, sample[name].to_numpy(), in_grid, table.name)


def _numbers(subject: Subject, table: Table, name: str, *others: str) -> Array:
    spellings = [name, subject.header(name), *_SPELLINGS.get(name, ()), *others]
    header = next(filter(table.has, spellings), None)
    return table.any_numbers(header) if header else np.full(len(table), np.nan)


def _require_overlap(name: str, records: Array, cells: Array, file: str) -> None:
    """A grid that misses the records cannot be used, so this is an error."""
    low, high = np.quantile(records, [0.05, 0.95])

    def overlaps(values: Array) -> bool:
        inner = np.quantile(values, [0.25, 0.75])
        is_alike = (high - low) / 100 < np.ptp(values) and np.ptp(inner) < 100 * (high - low)
        return bool(values.min() <= high and values.max() >= low and is_alike)

    if overlaps(cells) or len(cells) < _MIN_RECORDS:  # a few cells fit under many changes
        return
    changes = {"change its sign": -1, "divide it by 1000": 1e-3, "multiply it by 1000": 1e3}
    for change, factor in changes.items():
        if overlaps(cells * factor):
            fault = "has the opposite sign" if factor < 0 else "is in another unit"
            raise InputError(
                f"[space] grid: {name} {fault} in {file}. It runs from {cells.min():,.6g} to "
                f"{cells.max():,.6g} there, and from about {low:,.6g} to {high:,.6g} in the "
                f"records. In {file}, {change}."
            )


def _covariate(
    subject: Subject, name: str, records: Array, cells: Array, file: str
) -> Iterator[Finding]:
    known = np.isfinite(records) & np.isfinite(cells) & (records != 0)
    records, cells = records[known], cells[known]
    if len(records) < _MIN_RECORDS or not (np.ptp(records) and np.ptp(cells)):
        return
    ratios = cells / records
    ratio = float(np.median(ratios))
    if np.mean(np.sign(ratios) == np.sign(ratio)) < 0.8 or not ratio:
        return
    size = max(abs(ratio), 1 / abs(ratio))
    if ratio > 0 and size < _LEAST_RATIO:
        return
    header, remedy = subject.header(name), None
    unit = min([1, *_RATIOS], key=lambda known: abs(np.log(known / size)))
    faults = ["has the opposite sign"] * (ratio < 0)
    if size >= _LEAST_RATIO:
        faults.append(f"is about {size:,.3g} times {'larger' if abs(ratio) > 1 else 'smaller'}")
    problem = (
        f"In {file}, {header} {' and '.join(faults)} compared with the records at the same "
        f"positions: typically {pd.Series(cells).median():.4g} against {np.median(records):.4g}. "
        "The index is then predicted at values that were never fished."
    )
    is_logged = any(v.column == name and v.logged for v in subject.variables)
    if abs(np.log(unit / size)) < 0.15 and not (is_logged and ratio < 0):
        scaled = f" {'*' if abs(ratio) > 1 else '/'} {unit:g}" * (unit != 1)
        units = f", as between {_RATIOS[unit]}" if _RATIOS.get(unit) else ""
        condition = f"To convert the records to match the grid{units}"
        remedy = subject.redefined(condition, name, f"{'-' * (ratio < 0)}{{x}}{scaled}")
    else:
        problem += f" Give {header} in {file} as the logbook gives it."
    yield Finding(
        check="grid", column=header, problem=problem, remedy=remedy, effect=size - 1 + (ratio < 0)
    )
