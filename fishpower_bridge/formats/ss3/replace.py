"""A copy of a data file in which one fleet's index is replaced, and every other byte is kept."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ...errors import InputError, listing, year_spans
from ..exported import Exported, changes_of_years
from ..lowestoft.fleet import ALL_YEAR
from .read import DataFile, ModelFleet, Observation, parse_data_file
from .rows import OWN_TIMING, annual_rows, lines, period_rows

NUMBERS, BIOMASS = 0, 1
_OTHER_UNITS = {2: "fishing mortality or effort", 30: "spawning biomass", 34: "depletion"}
_OTHER_ERRORS = {-1: "normal", -2: "gamma"}
_WHOLE_YEAR = 11.9  # months; SS3 takes anything shorter as a model whose years are seasons
_OTHER_SCALE = 10


def suitable_fleet(file: DataFile, number: int) -> ModelFleet:
    """The fleet of that number, if it can take a CPUE index with errors on the log scale."""
    if number > len(file.fleets):
        known = listing((f"{i} ({fleet.name})" for i, fleet in enumerate(file.fleets, 1)), 30)
        raise InputError(
            f"{file.name} has no fleet {number}. Set [export] fleet_number to one of {known}."
        )
    fleet = file.fleets[number - 1]
    if sum(file.season_months) < _WHOLE_YEAR:
        raise InputError(
            f"{file.name}: the model's years last {sum(file.season_months):g} months, so they are "
            'not the years of the index. Use formats = ["ss3"], and renumber the years of its rows.'
        )
    if fleet.units not in (NUMBERS, BIOMASS):
        meaning = _OTHER_UNITS.get(fleet.units, "recruitment or a deviation")
        raise InputError(
            f"{_place(file, number)} has index units {fleet.units} ({meaning}), and CPUE needs 0 "
            "(numbers) or 1 (biomass). Check [export] fleet_number, or change the fleet's units."
        )
    if fleet.error_type < 0:
        meaning = _OTHER_ERRORS.get(fleet.error_type, "unknown")
        raise InputError(
            f"{_place(file, number)} has error type {fleet.error_type} ({meaning}), and this "
            "index has standard errors on the log scale. Change its error type to 0 (lognormal)."
        )
    return fleet


def with_index(
    file: DataFile, series: Exported, keep_scale: bool | None, notes: list[str]
) -> DataFile:
    """`series` takes the place of the index of its `fleet_number`.

    Rows before the model's first year stay, since SS3 ignores them. A negative year is the usual
    way to keep an old observation in the file.
    """
    number = series.fleet_number
    old = [o for o in file.observations if abs(o.fleet) == number and o.year >= file.years[0]]
    new, place = _new_rows(file, series, old), _place(file, number)
    if not (inside := new["year"].isin(file.years)).any():
        raise InputError(
            f"{file.name}: the model covers {year_spans(file.years)} and the index "
            f"{year_spans(new['year'])}, so they have no year in common. Check [export] ss3_data."
        )
    if not inside.all():
        notes.append(
            f"{file.name}: the model covers {year_spans(file.years)}, so the copies leave out the "
            f"index of {year_spans(new['year'][~inside])}. To use it, extend the model's years."
        )
    new = new[inside]
    switched_off = {o.year for o in old} - {o.year for o in old if o.fleet > 0}
    new = new.assign(fleet=np.where(new["year"].isin(switched_off), -number, number))
    notes += _notes(place, old, new)
    ratio = _ratio_of_levels(old, new)
    if keep_scale:
        new = new.assign(index=new["index"] * ratio)
    elif keep_scale is None and not 1 / _OTHER_SCALE < ratio < _OTHER_SCALE:
        notes.append(
            f"{place} had an index on a very different scale, so its catchability in the control "
            "file may not suit the copies. Set keep_scale = true under [export] to keep the old "
            "scale, or keep_scale = false if Stock Synthesis calculates Q (float = 1)."
        )
    return parse_data_file(_edited(file, old, lines(new)).encode("latin-1"), file.name)


def _place(file: DataFile, number: int) -> str:
    return f"{file.name}: fleet {number} ({file.fleets[number - 1].name})"


def _new_rows(file: DataFile, series: Exported, old: Sequence[Observation]) -> pd.DataFrame:
    """They keep the timing that the model has for the fleet, wherever that is possible."""
    fleet = suitable_fleet(file, series.fleet_number)
    if series.by_period is None:
        rows, months = annual_rows(series, series.fleet_number), {abs(o.month) for o in old}
        keeps_month = len(months) == 1 and series.fleet.timing == ALL_YEAR
        return rows.assign(month=months.pop()) if keeps_month else rows
    rows = period_rows(series, series.fleet_number)
    month = rows["month"] - OWN_TIMING
    ends = np.cumsum(file.season_months) / sum(file.season_months)
    seasons = rows[["year"]].assign(season=ends.searchsorted((month - 1) / 12 + 1e-9))
    return rows if fleet.is_season_long and seasons.duplicated().any() else rows.assign(month=month)


def _notes(place: str, old: Sequence[Observation], new: pd.DataFrame) -> Iterator[str]:
    if not old:
        yield (
            f"{place} had no index. Check that this is the right fleet, and add it to the Q setup "
            "of the control file. Otherwise Stock Synthesis stops."
        )
        return
    years = [o.year for o in old]
    yield from changes_of_years(place, years, new["year"])
    if len(off := new["year"][new["fleet"] < 0]):
        yield (
            f"{place} had a negative fleet number in {year_spans(off)}, and so have the copies. "
            "To fit the model to those years, remove the minus signs from the original."
        )
    if any(o.month < 0 for o in old):
        yield f"{place} had super-periods, which the copies do not have. Add them again if needed."
    if (len(set(years)) < len(years)) != new["year"].duplicated().any():
        steps = ("several observations a year", "one observation a year")
        before, after = steps[::-1] if new["year"].duplicated().any() else steps
        yield (
            f"{place} had {before}, and the copies have {after}. This changes the fleet's weight "
            "in the assessment. [model] period sets how many there are."
        )


def _ratio_of_levels(old: Sequence[Observation], new: pd.DataFrame) -> float:
    """The old index over the new, by their geometric means in the years that they share."""
    if not (positive := [o for o in old if o.value > 0]):
        return 1.0
    used = [o for o in positive if o.fleet > 0] or positive
    before = pd.Series(np.log([o.value for o in used])).groupby([o.year for o in used]).mean()
    after = np.log(new["index"]).groupby(new["year"]).mean()
    shared = (before - after).dropna()
    return float(np.exp(shared.mean() if len(shared) else before.mean() - after.mean()))


def _edited(file: DataFile, old: Sequence[Observation], rows: Sequence[str]) -> str:
    """The new rows go where the first old one was. A line that is left without data goes too."""
    spans = dict(span for observation in old for span in observation.spans)
    first = min(spans, default=file.end)
    newline = found[0] if (found := re.search(r"\r\n?|\n", file.text)) else "\n"
    block = "".join(row + newline for row in rows)
    edited = []
    for line in re.finditer(r"[^\r\n]*(?:\r\n?|\n|$)", file.text):
        start, stop = line.span()
        kept, at = "", start
        for word in (word for word in spans if start <= word < stop):
            kept, at = kept + file.text[at:word], spans[word]
        kept += file.text[at:stop]
        if at > start and not kept.partition("#")[0].strip():
            kept = ""
        if start <= first < stop:
            before = file.text[start:first]
            kept = (
                before + newline + block + kept[len(before) :] if before.strip() else block + kept
            )
        edited.append(kept)
    return "".join(edited)
