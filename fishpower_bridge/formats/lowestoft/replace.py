"""A copy of a tuning file in which one fleet's rows are replaced, and every other byte is kept."""

import re
from dataclasses import replace

from ...errors import InputError, year_spans
from ..exported import Exported, changes_of_years
from .fleet import ALL_YEAR, BIOMASS, Fleet
from .read import TuningFile, parse_tuning
from .tables import biomass_fleet
from .write import number, rows_of


def fitted_to(file: TuningFile, position: int, series: Exported, notes: list[str]) -> Exported:
    """The series with the old fleet's name and ages, on which the model's configuration depends.

    The years of all the file's fleets stand for those of the model, which the file does not state.
    """
    old = file.fleets[position]
    place = f"{file.name}: '{old.label}'"
    span = range(min(f.years[0] for f in file.fleets), max(f.years[-1] for f in file.fleets) + 1)
    series = _with_ages(series, old, file.name, notes)
    years = _years_with_data(series.fleet)
    if not (inside := [year for year in years if year in span]):
        raise InputError(
            f"{file.name} covers {year_spans(span)} and the index {year_spans(years)}, so they "
            "have no year in common. Check [export] sam_survey."
        )
    if outside := set(years) - set(inside):
        notes.append(
            f"{file.name} covers {year_spans(span)}, so the copies leave out the index of "
            f"{year_spans(outside)}. If the assessment has those years, add them to the fleet."
        )
    notes += changes_of_years(place, _years_with_data(old), inside)
    if series.fleet.timing not in (ALL_YEAR, old.timing):
        notes.append(
            f"{place} keeps its timing of {old.timing[0]:g} to {old.timing[1]:g} in the copies, "
            "and [tuning] timing is different. Correct one of the two."
        )
    return series.part(old.label, inside[0], inside[-1])


def with_fleet(file: TuningFile, position: int, fleet: Fleet) -> TuningFile:
    """Only the rows change, and the line of years if `fleet` has other years."""
    lines, old = list(file.lines), file.rows[position]
    first = lines[old[0].number - 1]
    gap = first[old[0].spans[0][1] : old[0].spans[1][0]] if len(old[0].spans) > 1 else " "
    separator = next((mark for mark in ",;\t" if mark in gap), " ")
    newline = _line_end(lines[0])
    rows = newline.join(separator.join(map(number, row)) for row in rows_of(fleet))
    ending = _line_end(lines[old[-1].number - 1])
    for row in old:
        lines[row.number - 1] = ""
    lines[old[0].number - 1] = rows + ending
    if fleet.years != file.fleets[position].years:
        heading = [i for i in range(old[0].number - 1) if re.match(r"[^#]*\d", lines[i])]
        years = iter((fleet.years[0], fleet.years[-1]))
        at = heading[-3]  # the timing and the ages follow it
        lines[at] = re.sub(r"\d[\d.]*", lambda _: str(next(years)), lines[at], count=2)
    return parse_tuning("".join(lines), file.encoding, file.byte_order_mark, name=file.name)


def _line_end(line: str) -> str:
    return line[len(line.rstrip("\r\n")) :]


def _years_with_data(fleet: Fleet) -> list[int]:
    rows = zip(fleet.years, fleet.index, strict=True)
    return [year for year, row in rows if any(value > 0 for value in row)]


def _with_ages(series: Exported, old: Fleet, file: str, notes: list[str]) -> Exported:
    new = series.fleet
    if old.is_biomass:
        annual = series.annual.rename(columns={"index": "corrected"})
        return replace(series, fleet=biomass_fleet(new.name, annual, new.timing), se_at_age=None)
    if new.age_range == BIOMASS:
        raise InputError(
            f"{file}: '{old.label}' has numbers at age, and the index has no ages. To keep those "
            f'numbers and replace the effort, set catch_at_age = "{file}" and fleet = '
            f'"{old.label}" under [tuning].'
        )
    if lacking := set(old.ages) - set(new.ages):
        raise InputError(
            f"{file}: '{old.label}' has age {year_spans(lacking)}, which the index lacks. Give "
            "[tuning] those ages, or remove them from the fleet."
        )
    if extra := set(new.ages) - set(old.ages):
        notes.append(
            f"{file}: '{old.label}' has no age {year_spans(extra)}, so the copies leave that out. "
            "Set [tuning] ages to the ages of the fleet."
        )
    ages = slice(old.ages[0] - new.ages[0], old.ages[-1] + 1 - new.ages[0])
    fleet = replace(new, age_range=old.age_range, numbers=tuple(row[ages] for row in new.numbers))
    return replace(series, fleet=fleet, se_at_age=series.se_by_age[list(old.ages)])
