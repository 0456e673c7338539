"""Writing a file that both FLCore and SAM read as it is meant."""

import re
import unicodedata
from collections.abc import Sequence
from math import isnan

from ...errors import InputError, quoted
from .fleet import BIOMASS, Fleet


def safe_name(name: str) -> str:
    """Make a name that FLCore (no # or quote) and SAM (an ASCII letter first) both read."""
    name = _one_line(name)
    unaccented = unicodedata.normalize("NFKD", name[:1])[:1]
    return unaccented + name[1:] if re.match("[A-Za-z]", unaccented) else f"Fleet {name}".strip()


def _one_line(text: str) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return " ".join(re.sub("[#'\"]", "", printable).split()).rstrip(",; ")


def number(value: float, missing: str = "NA") -> str:
    """The shortest text that reads back as the same number."""
    return missing if isnan(value) else repr(float(value)).removesuffix(".0")


def format_file(title: str, fleets: Sequence[Fleet], missing: str = "NA") -> str:
    names = [safe_name(fleet.name) for fleet in fleets]
    if twice := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
        raise InputError(
            f"More than one fleet is named {quoted(twice)}, and FLCore would keep only the last. "
            "Rename all but one."
        )
    lines = [_one_line(title) or "Tuning fleets", str(100 + len(fleets))]
    for name, fleet in zip(names, fleets, strict=True):
        _check(fleet)
        lines += [
            name,
            f"{fleet.years[0]} {fleet.years[-1]}",
            f"1 1 {number(fleet.timing[0])} {number(fleet.timing[1])}",
            f"{fleet.age_range[0]} {fleet.age_range[1]}",
            *(" ".join(number(value, missing) for value in row) for row in rows_of(fleet)),
        ]
    return "\n".join(lines) + "\n"


def _check(fleet: Fleet) -> None:
    if not 0 <= fleet.timing[0] <= fleet.timing[1] <= 1:
        raise InputError(
            f"Fleet '{fleet.name}' has the timing {fleet.timing}. Give its start and end as "
            "fractions of the year, from 0 to 1."
        )
    if len(fleet.ages) > 1 and len(fleet.years) < 2:
        raise InputError(
            f"Fleet '{fleet.name}' has several ages but one year, which SAM cannot read. Add a "
            "year or leave the fleet out."
        )


def rows_of(fleet: Fleet) -> list[list[float]]:
    """The rows to write. A year without effort gets an effort of 1, since SAM cannot read NA."""
    rows = []
    for effort, numbers, index in zip(fleet.effort, fleet.numbers, fleet.index, strict=True):
        if fleet.age_range == BIOMASS or all(map(isnan, index)):
            rows.append([1, *index])
        else:
            rows.append(
                [effort, *(i if isnan(i) else n for n, i in zip(numbers, index, strict=True))]
            )
    return rows
