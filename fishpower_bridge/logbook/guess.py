"""The roles that a logbook's columns clearly have, by name and by value. Others are left open."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..reading.cells import header_key
from ..reading.table import Table
from ..roles import ROLES, TRIP_ROLES
from .columns.implied import centres
from .columns.sea_days import DAYS_AT_SEA
from .vocabulary import AMOUNT_NAMES, ROLE_NAMES, SPECIES_WEIGHT, cannot_be, is_called

# Used to distinguish the header from any titles above it.
HEADER_WORDS = (*ROLES, "hours", "kg", "hooks", "species", "cpue", "VE_REF", "FT_REF")
_MOST, _FEW = 0.8, 0.1
_MANY = 30
_DEGREES = {"lat": (-90, 90), "lon": (-180, 360)}


@dataclass(frozen=True)
class Guess:
    roles: dict[str, str]
    # The roles that a run needs and that are left open, each with its likely columns.
    open: dict[str, list[str]] = field(default_factory=dict)
    rates: list[str] = field(default_factory=list)  # columns that may hold CPUE
    species: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def guess_roles(table: Table, given: Mapping[str, str]) -> Guess:
    """Guess the role of each column, apart from the roles that the user has `given`."""
    keys = [header_key(name) for name in table.header]
    free = [
        name
        for name, key, cells in zip(table.header, keys, table.columns, strict=True)
        if key and table.header.count(name) == 1 and not cells.fault
        if key not in map(header_key, given.values())
    ]
    roles = _described(table, free)
    free = [name for name in free if name not in roles.values()]
    species = [name for name in table.header if is_called(name, SPECIES_WEIGHT)]
    roles |= given
    sure, likely = {}, {}
    for role in ("effort", "catch", "cpue"):
        sure[role], likely[role] = _amounts(table, role, free)
        if (
            role not in roles
            and len(sure[role]) == 1
            and (role != "cpue" or _lacks_catch(roles, sure))
        ):
            roles[role] = sure[role][0]
            free.remove(roles[role])
    notes = []
    if "effort" not in given and (share := _caught_without_effort(table, roles)) > _FEW:
        notes.append(
            f"Column {roles.pop('effort')} is not taken as the effort, because it is zero "
            f"in {share:.0%} of the records with a catch."
        )
    if "effort" not in roles and not sure["effort"] and _has_trips(roles):
        roles["effort"] = DAYS_AT_SEA
    if roles.get("effort") != DAYS_AT_SEA:
        roles = _without_trips(roles)
    if (
        "catch" not in roles
        and "total_catch" in roles
        and not sure["catch"]
        and "cpue" not in roles
    ):
        likely["catch"].insert(0, roles.pop("total_catch"))
    needed = () if "cpue" in roles else ("catch", "effort")
    left = {r: [n for n in likely[r] if n not in roles.values()] for r in needed if r not in roles}
    if not {"year", "date", "return_date"} & set(roles):
        left["year"] = [name for name in free if _holds_years(table, name)]
    rates = [name for name in likely["cpue"] if is_called(name, "|".join(AMOUNT_NAMES["cpue"]))]
    unused = [name for name in table.header if name and name not in (*roles.values(), *species)]
    return Guess(roles, left, rates, species, unused, notes)


def _caught_without_effort(table: Table, roles: Mapping[str, str]) -> float:
    """The share of catches that were taken with no effort, as when a column counts one gear."""
    amount = roles.get("catch") or roles.get("cpue")
    if not amount or "effort" not in roles or not (caught := _numbers(table, amount) > 0).any():
        return 0
    return float(np.mean(_numbers(table, roles["effort"])[caught] == 0))


def _lacks_catch(roles: Mapping[str, str], sure: Mapping[str, list[str]]) -> bool:
    return "catch" not in roles and not sure["catch"]


def _has_trips(roles: Mapping[str, str]) -> bool:
    return {"departure_date", "return_date"} <= set(roles) and bool({"vessel", "trip"} & set(roles))


def _without_trips(roles: dict[str, str]) -> dict[str, str]:
    """Drop the trip's dates, which only days at sea need, keeping one if it dates the record."""
    dates = [roles[role] for role in ("return_date", "departure_date") if role in roles]
    kept = {role: name for role, name in roles.items() if role not in TRIP_ROLES}
    return {"date": dates[0]} | kept if dates and not {"year", "date"} & set(kept) else kept


def _described(table: Table, free: list[str]) -> dict[str, str]:
    """The roles that say when, where and by whom."""
    roles: dict[str, str] = {}
    for role, patterns in ROLE_NAMES.items():
        named = (name for pattern in patterns for name in free if is_called(name, pattern))
        fitting = (n for n in named if n not in roles.values() and _fits(table, role, n))
        if name := next(fitting, None):
            roles[role] = name
    if {"year", "month", "date"} <= set(roles):
        del roles["date"]
    if not {"lat", "lon"} <= set(roles):
        roles = {role: name for role, name in roles.items() if role not in _DEGREES}
    return roles


def _amounts(table: Table, role: str, free: list[str]) -> tuple[list[str], list[str]]:
    """The columns that are named as this amount, and all that could be it, the likeliest first."""
    possible = [name for name in free if not cannot_be(name, role) and _is_amount(table, name)]
    sure, near = ([n for n in possible if is_called(n, p)] for p in AMOUNT_NAMES[role])
    if exact := [name for name in sure if header_key(name) == role]:
        return exact, exact
    others = [patterns[0] for other, patterns in AMOUNT_NAMES.items() if other != role]
    rest = [name for name in possible if not any(is_called(name, p) for p in others)]
    unnamed = [n for n in rest if not any(is_called(n, p[1]) for p in AMOUNT_NAMES.values())]
    # "Effort (kg)" and "catch hours" say two things.
    clear = [name for name in sure if role == "cpue" or name in rest]
    return clear if clear == sure else [], list(dict.fromkeys([*sure, *near])) or unnamed


def _is_amount(table: Table, name: str) -> bool:
    """Whether a column could be a catch or effort, and is not a row number or a long code."""
    numbers, words = table.numeric_counts(name, np.ones(len(table), dtype=bool))
    if numbers <= 4 * words:
        return False
    values = _numbers(table, name)
    values = values[~np.isnan(values)]
    distinct = np.unique(values)
    if not (values > 0).any() or (distinct < 0).sum() > 3 + 0.02 * len(distinct):
        return False
    if (distinct % 1 != 0).any() or len(distinct) < 10:
        return True
    steps = np.diff(values)
    counts_up = (steps >= 0).all() and (steps == 1).sum() > _MOST * (len(distinct) - 1)
    is_serial = len(values) >= _MANY and (steps > 0).all()
    is_shuffled_count = len(distinct) == len(values) == np.ptp(distinct) + 1
    # Codes, years and projected coordinates differ by little of their size.
    return not (
        counts_up or is_serial or is_shuffled_count or np.ptp(distinct) < 0.05 * distinct[0]
    )


def _holds_years(table: Table, name: str) -> bool:
    years = _numbers(table, name)
    return bool(np.mean((years >= 1900) & (years <= 2100) & (years % 1 == 0)) > _MOST)


def _fits(table: Table, role: str, name: str) -> bool:
    """Whether most records have a value, and most of those are what the role needs."""
    table, present = replace(table, notes=[]), ~table.absent(name)
    if present.mean() < (0.5 if role in (*_DEGREES, *TRIP_ROLES) else 0.05):
        return False
    try:
        return bool(_valid(table, role, name)[present].mean() > _MOST)
    except InputError:  # a date or number with two readings, which the user will be asked about
        return True


def _valid(table: Table, role: str, name: str) -> Array:
    if role.endswith("date"):
        return ~np.isnat(table.dates(name) if role == "date" else table.days(name))
    if role in _DEGREES:
        degrees = _numbers(table, name)
        return (degrees >= _DEGREES[role][0]) & (degrees <= _DEGREES[role][1])
    if role == "year" and is_called(name, ROLE_NAMES[role][-1]):  # a season may be 1 to 4
        return np.full(len(table), table.has_seasons(name) or _holds_years(table, name))
    readers = {
        "year": table.years,
        "quarter": table.quarters,
        "month": table.months,
        "day": lambda name: table.whole_numbers(name, 1, 31),
        "departure_time": table.times_of_day,
        "return_time": table.times_of_day,
        "rectangle": lambda name: centres(table.labels(name), "lat"),
        "total_catch": lambda name: _numbers(table, name),
    }
    if role in readers:
        return ~np.isnan(readers[role](name))
    # An identifier is not a measurement, as a swept "area" is. ICES's area 27.4 is one of few.
    return ~(_numbers(table, name) % 1 > 0) | (
        len(table.cells(name).texts) < min(30, len(table) / 4)
    )


def _numbers(table: Table, name: str) -> Array:
    try:
        return table.any_numbers(name)
    except InputError:  # either decimal mark will do to judge a column by
        return replace(table, source=replace(table.source, decimal=".")).any_numbers(name)
