"""Each record's numbers at age: as the logbook has them, or from size grades and a key."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import InputError, count, listing, quoted, year_spans
from ...logbook.annual import read_age_key
from ...logbook.records import Records
from .settings import Ages


@dataclass(frozen=True)
class AtAge:
    records: Records  # those whose every age is known
    numbers: pd.DataFrame  # the same records down, and ages across
    plus_group: int | None
    key: pd.DataFrame | None = None  # year, perhaps quarter, grade (from 0), age and numbers


def numbers_at_age(records: Records, settings: Ages, notes: list[str]) -> AtAge:
    """A record is kept for all ages or for none, so that they share one population."""
    if settings.unsampled:
        records = _with_unsampled_filled(records, settings, notes)
    records = _with_all_catches(records, settings.catches, notes)
    if settings.key:
        key, written = read_age_key(settings.key, settings.grades, notes)
        notes += _notes_on_key(key, settings.key.file)
        records, numbers = _by_key(records, settings, key, notes)
    else:
        key, written = None, settings.written_plus
        numbers = pd.DataFrame({age: records.frame[name] for age, name in settings.by_age.items()})
    records.require_some("[ages]")
    if (plus := _plus_group(numbers.columns, settings.plus_group, written)) is not None:
        older = numbers.columns >= plus
        numbers = numbers.loc[:, ~older].join(numbers.loc[:, older].sum(axis=1).rename(plus))
    if absent := sorted(set(range(numbers.columns[0], numbers.columns[-1])) - set(numbers)):
        notes.append(f"[ages] has no age {listing(absent)}, which is written as missing.")
    return AtAge(records, numbers, plus, key)


def is_unsampled(catch: Array, numbers: Array) -> Array:
    """Flag the records that have a catch, but no fish in any column of `numbers`."""
    return (catch > 0) & ~(numbers > 0).any(axis=1)


def _with_unsampled_filled(records: Records, settings: Ages, notes: list[str]) -> Records:
    """Raising gives a catch the numbers per unit weight of its year's sampled catches."""
    frame, names = records.frame, list(settings.catches)
    numbers, catch, years = frame[names].astype(float), frame["catch"], frame["year"]
    unsampled = is_unsampled(catch.to_numpy(), numbers.to_numpy())
    if settings.unsampled == "zero":
        numbers[unsampled] = 0
        return records.assign(**dict(numbers.items()))
    sampled = (catch > 0) & ~unsampled & (numbers >= 0).all(axis=1)
    totals = numbers[sampled].groupby(years).sum().div(catch[sampled].groupby(years).sum(), axis=0)
    numbers[unsampled] = (
        totals.reindex(years[unsampled]).to_numpy() * catch[unsampled].to_numpy()[:, None]
    )
    # The hauls without a catch would be all that is left of a year that has no sample.
    if lacking := set(years[unsampled]) - set(totals.index):
        notes.append(
            f"No catch of {year_spans(lacking)} was sampled, so every age is missing there."
        )
    records = records.assign(**dict(numbers.items()))
    return records.without(years.isin(lacking), "no catch of its year was sampled for ages")


def _with_all_catches(records: Records, columns: tuple[str, ...], notes: list[str]) -> Records:
    known = records.frame[list(columns)] >= 0
    unknown = ~known.all(axis=1)
    if unknown.any():
        remedy = 'If a blank means that none was caught, set blank_catch = "zero" under [data].'
        if is_unsampled(records.frame["catch"].to_numpy(), known.to_numpy())[unknown].all():
            remedy = 'If these catches were not sampled, set unsampled = "raise" under [ages].'
        notes.append(
            f"{count(int(unknown.sum()), 'record')} left out of every age: a value is missing or "
            f"negative in {listing(known.columns[~known.all()])} ({records.place(unknown)}). "
            + remedy
        )
    return records.without(unknown, "a column of [ages] is missing or negative")


def _by_key(
    records: Records, settings: Ages, key: pd.DataFrame, notes: list[str]
) -> tuple[Records, pd.DataFrame]:
    assert settings.key
    file, grades = settings.key.file, np.array(settings.grades)
    by = [name for name in ("year", "quarter") if name in key]
    if "quarter" in by and "quarter" not in records.frame:
        raise InputError(
            f"{file} has a key for each quarter, and the logbook has no quarter, month or date. "
            "Name one under [columns], or give one key for each year."
        )
    for name in by:
        records = records.without(records.frame[name].isna(), f"{name} is missing, for the key")
    ages = np.unique(key["age"])
    landings = records.frame[list(grades)].to_numpy(float)
    numbers = np.full((len(landings), len(ages)), np.nan)
    keys, gaps = dict(iter(key.groupby(by))), dict[tuple[str, ...], list[tuple[int, ...]]]()
    for period, rows in records.frame.groupby(by).indices.items():
        period = tuple(map(int, np.atleast_1d(period)))
        period_key, per_weight = keys.get(period, key[:0]), np.zeros((len(grades), len(ages)))
        per_weight[period_key["grade"], ages.searchsorted(period_key["age"])] = period_key[
            "numbers"
        ]
        # To drop only the records that landed such a grade would be to select on the catch.
        lacking = ~(per_weight.sum(axis=1) > 0) & landings[rows].any(axis=0)
        if period_key.empty or lacking.any():
            gaps.setdefault(() if period_key.empty else tuple(grades[lacking]), []).append(period)
        else:
            numbers[rows] = landings[rows] @ np.nan_to_num(per_weight)
    notes += _notes_on_gaps(gaps, file)
    unkeyed = np.isnan(numbers[:, 0])
    records = records.without(unkeyed, f"the key of its {by[-1]} is missing, or lacks a grade")
    return records, pd.DataFrame(numbers[~unkeyed], records.frame.index, ages.tolist())


def _notes_on_gaps(
    gaps: Mapping[tuple[str, ...], list[tuple[int, ...]]], file: str
) -> Iterator[str]:
    for grades, periods in gaps.items():
        if len(periods[0]) == 1:
            when, outcome = year_spans(year for (year,) in periods), "Every age is missing there"
        else:
            when = listing((f"{year} quarter {quarter}" for year, quarter in periods), 20)
            outcome = "Those records are left out, and the year is based on any other quarters"
        what = f"numbers for the landings of grade {quoted(grades)}" if grades else "key"
        yield (
            f"{file} has no {what} in {when}. {outcome}, because keys from other periods are not "
            "used. Add the rows."
        )


def _notes_on_key(key: pd.DataFrame, file: str) -> Iterator[str]:
    sums = key.groupby([name for name in key if name not in ("age", "numbers")])["numbers"].sum()
    if any(np.allclose(sums, whole, rtol=0.02) for whole in (1, 100)):
        yield (
            f"In {file} the ages of every grade add up to {sums.mean():.0f}, so they look like "
            "proportions. Unless the logbook gives the grades in numbers of fish, give the "
            "numbers per unit weight of each grade."
        )


def _plus_group(ages: pd.Index, asked: int | None, written: int | None) -> int | None:
    oldest = ages[-1] if written is None else written
    if asked is not None and not ages[0] <= asked <= oldest:
        raise InputError(f"[ages] plus_group must lie among the ages, {ages[0]} to {oldest}.")
    return written if asked is None else asked
