"""Trips from daily records, vessel units from a register, and each trip's share of F."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...arrays import Array, first_rows, group_codes, label
from ...errors import InputError, count, listing, quoted
from ...reading.labels import fold
from ..fitting.formula_columns import require_columns
from ..fitting.observations import in_sequence

UNIT_COLUMNS = ("hull", "engine", "owner")
_PLACE_COLUMNS = ("rectangle", "area", "lat", "lon")
# Trip numbers are often reused each year, so a gap this long (in years) starts a new trip.
_LONGEST_PAUSE = 0.25
_ROUNDING = 1e-6


def number_trips(records: pd.DataFrame) -> Array:
    """Each record's trip, counted from 0. Without a `trip` column each record is one."""
    if "trip" not in records:
        return np.arange(len(records))
    keys = [name for name in ("vessel", "trip") if name in records]
    order = in_sequence(records, keys)
    time = records["time" if "time" in records else "year"].to_numpy(dtype=float)[order]
    starts = (np.diff(group_codes(records, keys)[order]) != 0) | (np.diff(time) > _LONGEST_PAUSE)
    trips = np.empty(len(records), dtype=np.intp)
    trips[order] = np.cumsum(np.append(0, starts))
    return trips


def sum_to_trips(records: pd.DataFrame, trips: Array, catches: Sequence[str]) -> pd.DataFrame:
    """A trip is dated by its first record and placed in the rectangle with most of its catch."""
    trips = np.unique(trips, return_inverse=True)[1]
    order = in_sequence(records)
    table = records.iloc[order[first_rows(trips[order])]].copy()
    for name in dict.fromkeys(["effort", *catches]):
        table[name] = np.bincount(trips, records[name])
    if places := [name for name in _PLACE_COLUMNS if name in records]:
        visits = group_codes(records.assign(_trip=trips), ["_trip", places[0]])
        landed = np.bincount(visits, sum(records[name] for name in catches))[visits]
        worked = np.bincount(visits, records["effort"])[visits]
        best = np.lexsort([np.argsort(order), -worked, -landed])
        for name in places:
            table[name] = records[name].array[best[first_rows(trips[best])]]
    return table


def with_units(trips: pd.DataFrame, register: pd.DataFrame) -> pd.DataFrame:
    """Add the register's row in force at each trip, its `unit`, and the unit's `operation` time.

    The register has vessel, start (decimal year) and any of hull, engine and owner. A unit that
    entered before the first year counts its time from the start of that year.
    """
    require_columns(trips, ["vessel", "time"])
    require_columns(register, ["vessel", "start"])
    rows = register.assign(_key=register["vessel"].astype(object).map(fold)).sort_values(
        ["_key", "start"]
    )
    if (twice := rows.duplicated(["_key", "start"])).any():
        vessels = quoted(map(label, rows["vessel"][twice].unique()))
        raise InputError(
            f"The register has two rows with the same start for vessel {vessels}. Keep one."
        )
    identity = group_codes(rows, ["_key", *(name for name in UNIT_COLUMNS if name in rows)])
    rows["unit"] = np.cumsum(np.append(1, np.diff(identity) != 0))
    rows["_entry"] = rows.groupby("unit")["start"].transform("min").clip(lower=trips["year"].min())
    codes, vessels = pd.factorize(trips["vessel"])
    keys = pd.Index(rows["_key"].unique())
    wanted = pd.DataFrame(
        {"_key": keys.get_indexer([*map(fold, vessels)])[codes], "time": trips["time"].to_numpy()}
    )
    rows = rows.drop(columns="vessel").assign(
        _key=keys.get_indexer(rows["_key"]), start=rows["start"].astype(float)
    )
    wanted = wanted.sort_values("time")
    found = pd.merge_asof(
        wanted, rows.sort_values("start"), left_on="time", right_on="start", by="_key"
    )
    found = found.set_axis(wanted.index).sort_index()
    if (lost := found["unit"].isna().to_numpy()).any():
        raise InputError(
            f"The register has no row that covers {count(int(lost.sum()), 'trip')} of vessel "
            f"{quoted(map(label, trips['vessel'][lost].unique()))}. Add rows that start earlier."
        )
    found["operation"] = found["time"] - found["_entry"]
    added = found.drop(columns=["_key", "time", "start", "_entry"])
    return trips.assign(**{name: added[name].array for name in added})


def partial_mortality(trips: pd.DataFrame, catch: str, assessment: pd.DataFrame) -> Array:
    """(trip landings / total landings) x F; NaN where the assessment has no value."""
    require_columns(assessment, ["year", "f", "landings"])
    keys = [name for name in ("year", "quarter") if name in assessment]
    if "quarter" in keys and "quarter" not in trips:
        raise InputError(
            "The assessment is by quarter, and the trips have no date, month or quarter. Name one "
            "under [columns], or give annual totals."
        )
    if assessment.duplicated(keys).any():
        raise InputError(
            f"The assessment has a {listing(keys)} more than once. Keep one row for each."
        )
    periods = (
        trips[keys]
        .astype(float)
        .merge(assessment.astype(dict.fromkeys(keys, float)), how="left", on=keys)
    )
    periods["fleet"] = trips[catch].to_numpy()
    totals = periods.groupby(keys).agg(fleet=("fleet", "sum"), total=("landings", "first"))
    if len(over := totals[totals["fleet"] > totals["total"] * (1 + _ROUNDING)]):
        first = over.reset_index().iloc[0]
        raise InputError(
            f"The fleet lands more than the assessment's total in {count(len(over), 'period')}: "
            f"{first['fleet']:,.6g} against {first['total']:,.6g} in "
            f"{', '.join(f'{key} {first[key]:g}' for key in keys)}. Put both in the same unit "
            "(kg or tonnes)."
        )
    return (
        periods["fleet"] / periods["landings"].where(periods["landings"] > 0) * periods["f"]
    ).to_numpy()
