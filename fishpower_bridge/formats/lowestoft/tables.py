"""Between a tuning file's fleets and annual tables."""

import pandas as pd

from ...errors import InputError, listing, year_spans
from ...logbook.annual import read_catch_at_age
from ...steps.effort.settings import Tuning
from .fleet import BIOMASS, Fleet
from .read import TuningFile, is_tuning_file, read_tuning


def aged_fleet(name: str, settings: Tuning, effort: pd.DataFrame, notes: list[str]) -> Fleet:
    """Build a fleet from the catch at age and the annual `effort` of the records it covers.

    It has one row for each year of the logbook, matched by year and never by position.
    """
    numbers = catch_at_age(settings, notes)
    effective = effort.set_index("year")["effort"]
    fished, aged = effective.dropna().index, numbers.dropna(how="all").index
    if fished.intersection(aged).empty:
        raise InputError(
            f"The catch at age covers {year_spans(aged) or 'no year'} and the logbook "
            f"{year_spans(fished)}: they have no year in common. Check both."
        )
    if len(years := fished.difference(aged)):
        notes.append(
            f"The catch at age does not cover {year_spans(years)}; the tuning file is missing "
            "there."
        )
    if len(years := aged.difference(fished)):
        notes.append(
            f"The catch at age of {year_spans(years)} is not used: there is no effective effort."
        )
    rows = tuple(map(tuple, numbers.reindex(effective.index).to_numpy(dtype=float).tolist()))
    ages = int(numbers.columns[0]), int(numbers.columns[-1])
    return Fleet(name, int(effective.index[0]), settings.timing, ages, tuple(effective), rows)


def catch_at_age(settings: Tuning, notes: list[str]) -> pd.DataFrame:
    """Read [tuning] catch_at_age, with years down and ages across."""
    source = settings.catch_at_age
    assert source
    if settings.fleet or (source.is_file and is_tuning_file(source.path, source.file)):
        file = read_tuning(source.path, source.file)
        notes += file.warnings
        numbers = _numbers_at_age(file, settings.fleet, notes)
    else:
        numbers = read_catch_at_age(source, notes)
    if settings.ages:
        if not set(settings.ages) <= set(numbers.columns):
            ages = listing(numbers.columns, 30)
            raise InputError(f"[tuning] ages must lie within those of {source.file}: {ages}.")
        numbers = numbers.loc[:, slice(*settings.ages)]
    return numbers


def biomass_fleet(name: str, index: pd.DataFrame, timing: tuple[float, float]) -> Fleet:
    values = tuple((value,) for value in index["corrected"])
    return Fleet(name, int(index["year"].iloc[0]), timing, BIOMASS, (1.0,) * len(values), values)


def _numbers_at_age(file: TuningFile, name: str | None, notes: list[str]) -> pd.DataFrame:
    """A fleet's catch at age, years down and ages across."""
    if name is None and file.declared > 1:
        example = file.fleets[0].label
        raise InputError(
            f'{file.name} has several fleets. Name one under [tuning], as fleet = "{example}".'
        )
    fleet = file.fleets[0 if name is None else file.find(name)]
    if fleet.is_biomass:
        raise InputError(
            f"{file.name}: '{fleet.name}' is a biomass index, without ages. Name another fleet."
        )
    if fleet.has_constant_effort:
        notes.append(
            f"The effort of '{fleet.name}' in {file.name} is constant, so its numbers may be an "
            "index already. If so, dividing them by effective effort gives a wrong tuning series."
        )
    numbers = pd.DataFrame(fleet.numbers, fleet.years, fleet.ages)
    return numbers.where(numbers >= 0)


def at_age_table(fleet: Fleet) -> pd.DataFrame:
    wide = pd.DataFrame(
        fleet.index, pd.Index(fleet.years, name="year"), pd.Index(fleet.ages, name="age")
    )
    return wide.stack().rename("cpue").reset_index()
