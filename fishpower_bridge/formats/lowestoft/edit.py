"""Adjusting one fleet's effort, and merging files."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...errors import InputError, count, year_spans
from .fleet import Fleet
from .hazards import without_ages
from .read import TuningFile
from .write import format_file, number, safe_name


def creep_factors(fleet: Fleet, rate: float) -> dict[int, float]:
    if not abs(rate) <= 0.5:
        raise InputError(
            f"--creep {rate:g} is not an annual rate from -0.5 to 0.5. Write 2% as 0.02."
        )
    return {year: (1 + rate) ** (year - fleet.first_year) for year in fleet.years}


def adjust(
    file: TuningFile, position: int, factors: Mapping[int, float], notes: list[str]
) -> bytes:
    """Multiply the fleet's effort by the factors. Every other byte stays as it was."""
    fleet, lines, unmatched = file.fleets[position], list(file.lines), []
    if file.has_thousands_marks:
        raise InputError(
            f"{file.name} has thousands separators, which assessment programs misread. Write a "
            "copy without them with `fishpower tuning merge`, and adjust that copy."
        )
    if fleet.has_constant_effort:
        notes.append(
            f"The effort of '{fleet.name}' is constant, which suggests that it is an index "
            "already. If it was standardised before, these factors may correct it twice."
        )
    for year, effort, index, row in zip(
        fleet.years, fleet.effort, fleet.index, file.rows[position], strict=True
    ):
        if not any(value >= 0 for value in index):
            continue
        if not factors.get(year, 0) > 0:
            unmatched.append(year)
            continue
        (start, stop), line = row.spans[0], lines[row.number - 1]
        # Fifteen digits give 103 for 100 x 1.03, without binary rounding at the end.
        text = number(float(f"{effort * factors[year]:.15g}"))
        if any("," in line[a:b] for a, b in row.spans):
            text = text.replace(".", ",")
        if factors[year] != 1:
            lines[row.number - 1] = line[:start] + text + line[stop:]
    if unmatched:
        raise InputError(
            f"There is no conversion factor for {year_spans(unmatched)}, in which '{fleet.name}' "
            "has data. Add those years to the factors; a factor of 1 leaves a year as it is."
        )
    return replace(file, lines=tuple(lines)).as_bytes()


def merge(files: Sequence[TuningFile], notes: list[str]) -> str:
    fleets, homes = [], dict[str, str]()
    for file in files:
        if parked := len(file.fleets) - file.declared:
            notes.append(
                f"{file.name}: the merge leaves out {count(parked, 'parked fleet')}. To include "
                "more, raise the number of fleets on the second line of the file."
            )
        notes += without_ages(file.name, file.fleets[: file.declared])
        for fleet in file.fleets[: file.declared]:
            name = safe_name(fleet.name)
            if name in homes:
                raise InputError(
                    f"{homes[name]} and {file.name} both have a fleet named '{name}', and FLCore "
                    "would keep only the last of such duplicates. Rename one."
                )
            if name != fleet.label:
                notes.append(
                    f"{file.name}: '{fleet.name}' is written as '{name}', for FLCore and SAM."
                )
            homes[name] = file.name
            fleets.append(fleet)
    return format_file(files[0].title, fleets)
