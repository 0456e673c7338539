"""What in a tuning file will mislead the program that reads it next."""

from collections.abc import Callable, Iterator, Sequence
from math import isnan

from ...errors import quoted, year_spans
from .fleet import Fleet
from .read import TuningFile
from .write import safe_name

_CURE = "`fishpower tuning merge FILE -o NEW` writes a copy without that fault"
# By what a year's effort and numbers look like.
_ROWS: dict[str, Callable[[float, Sequence[float]], bool]] = {
    "a negative code for both effort and numbers in {}. FLCore and SAM divide one by the other, "
    "and so read a row of -1 as an index of 1": lambda e, row: e < 0 and any(n < 0 for n in row),
    "a negative code for effort or numbers in {}, which FLCore keeps as a negative index": (
        lambda e, row: any(n * e < 0 for n in row)
    ),
    "an effort of 0 in {}, which FLCore and SAM turn into Inf or NaN": lambda e, row: e == 0,
    "no effort in {}, which SAM cannot read": lambda e, row: isnan(e),
}


def hazards(file: TuningFile) -> Iterator[str]:
    """Warn of what FLCore or SAM would misread if the file were passed on unchanged."""
    fleets = file.fleets[: file.declared]
    names = [fleet.label for fleet in fleets]
    for name, fleet in zip(names, fleets, strict=True):
        rows = list(zip(fleet.years, fleet.effort, fleet.numbers, strict=True))
        for text, applies in _ROWS.items():
            if years := [year for year, effort, row in rows if applies(effort, row)]:
                yield f"{file.name}: '{name}' has {text.format(year_spans(years))}. {_CURE}."
    if unsafe := [name for name in names if safe_name(name) != name]:
        yield f"{file.name}: FLCore or SAM may misread the name of {quoted(unsafe)}. {_CURE}."
    if twice := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
        yield (
            f"{file.name}: more than one fleet is named {quoted(twice)}, and FLCore keeps only the "
            "last. Rename the others."
        )
    yield from without_ages(file.name, fleets)


def without_ages(file: str, fleets: Sequence[Fleet]) -> Iterator[str]:
    for fleet in fleets:
        if fleet.is_biomass:
            yield (
                f"{file}: '{fleet.label}' has no ages ({fleet.ages[0]} "
                f"{fleet.ages[-1]}). SAM reads it as a biomass index, but XSA cannot use it. For "
                "XSA, give the fleet's numbers at age as [tuning] catch_at_age."
            )


def negative_code(fleet: Fleet, missing: str) -> Iterator[str]:
    gaps = [y for y, row in zip(fleet.years, fleet.index, strict=True) if any(map(isnan, row))]
    if gaps and missing.startswith("-"):
        yield (
            f"tuning.txt has {missing} for what is missing in {year_spans(gaps)}, which FLCore "
            'keeps as data. For FLCore, set missing = "NA" under [tuning].'
        )
