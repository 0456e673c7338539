"""Whether a covariate describes where the fish are (density) or how well they are caught.

The user's declaration comes first, then the column's role, and then the records.
r_reference/roles.R applies the same rules independently.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..arrays import Array, sample_rows
from ..errors import InputError
from ..expressions.lineage import TIMELESS
from ..roles import ROLES
from .formula.terms import Formula, Variable
from .locations import Locations, share_explained
from .variation import Variation

PLACE_ROLES = frozenset({"area", "rectangle", "lat", "lon"})
_FISHING_ROLES = frozenset({*ROLES, TIMELESS} - PLACE_ROLES)
_MOST_RECORDS = 50_000
_NO_RECORDS = pd.DataFrame()
# Shares of a covariate's variation that location explains: too little to matter, enough to make
# it density, and enough to be sure.
_SLIGHT, _MOST, _SURE = 0.1, 0.5, 0.7
_FIXED_BY_VESSEL = 0.95
# The years' share of the variation at a location that makes habitat change by year: where records
# have their own positions, and where they share those of stations or rectangles.
_LIKELY_BY_YEAR, _SURE_BY_YEAR = 0.25, 0.75


@dataclass(frozen=True)
class Role:
    is_density: bool
    reason: str
    by_year: bool = False  # whether it changes from year to year at the same place
    # Other roles that the records leave possible.
    alternatives: tuple["Role", ...] = ()

    @property
    def name(self) -> str:
        return "density" if self.is_density else "catchability"


CATCHABILITY, DENSITY, BY_YEAR = Role(False, ""), Role(True, ""), Role(True, "", by_year=True)


@dataclass(frozen=True, eq=False)
class Roles:
    """What the user declared, and the records from which the other roles are inferred.

    A derived model keeps the main model's, so that both give a covariate the same role.
    """

    density: tuple[str, ...] = ()
    catchability: tuple[str, ...] = ()
    by_year: tuple[str, ...] | None = None
    is_complete: bool = False  # whether `density` lists every density covariate
    in_grid: tuple[str, ...] | None = None  # the columns of the user's grid, if there is one
    axes: tuple[str, str] = ("lon", "lat")
    regions: str | None = None
    records: pd.DataFrame = field(default_factory=lambda: _NO_RECORDS)

    def inferred_from(self, records: pd.DataFrame) -> "Roles":
        return self if len(self.records) else replace(self, records=records)

    @cached_property
    def sample(self) -> pd.DataFrame:
        """Enough of the records to infer a role from."""
        return self.records.iloc[sample_rows(len(self.records), _MOST_RECORDS)]

    def of(self, formulas: Iterable[Formula]) -> dict[str, Role]:
        """The role of each column in the formulas, apart from the year."""
        return {c.column: self._role(c) for c in covariates_of(formulas, self.records)}

    def with_places(self, formula: Formula) -> Formula:
        """Tell each random term which of its groups are places."""
        if not formula.random:
            return formula
        roles = self.of([formula])
        places = frozenset(name for name, role in roles.items() if role.is_density)
        return replace(formula, random=tuple(replace(t, among=places) for t in formula.random))

    def declared(self, covariate: "ModelCovariate") -> str:
        """The role that the user gave it, if any."""
        if covariate.is_among(self.catchability):
            return "catchability"
        if covariate.is_among((*self.density, *(self.by_year or ()), *(self.in_grid or ()))):
            return "density"
        return ""

    def listed_by_year(self, covariate: "ModelCovariate") -> bool | None:
        return None if self.by_year is None else covariate.is_among(self.by_year)

    def is_located(self, covariate: "ModelCovariate") -> bool:
        return covariate.origins <= {*PLACE_ROLES, *self.axes, *self.density}

    def _role(self, covariate: "ModelCovariate") -> Role:
        key = covariate.column, covariate.origins, covariate.is_factor, covariate.is_named_place
        if key not in self._known:
            self._known[key] = self._decide(covariate)
        return self._known[key]

    def _decide(self, covariate: "ModelCovariate") -> Role:
        declared = self.declared(covariate)
        if declared == "catchability":
            return Role(False, "It is listed as catchability.")
        if covariate.column in (self.in_grid or ()):
            by_year = bool(self.listed_by_year(covariate))
            return Role(True, f"It is a column of the grid{', by year' * by_year}.", by_year)
        if declared:
            return self._declared_density(covariate)
        if fishing := sorted(covariate.origins & _FISHING_ROLES):
            what = "season" if fishing[0] == TIMELESS else fishing[0].replace("_", " ")
            return Role(False, f"The {what} describes the fishing, not the location.")
        if self.is_located(covariate):
            return Role(True, "It says where the record was.")
        if covariate.is_named_place:
            return Role(True, "It is the spatial grouping of a random effect.")
        if self.is_complete:
            return Role(False, "It is not listed in [space] habitat.")
        return self._inferred(covariate)

    def _declared_density(self, covariate: "ModelCovariate") -> Role:
        role = Role(True, "It is listed as density.")
        if listed := self.listed_by_year(covariate):
            return Role(True, "It is listed as density that changes by year.", by_year=True)
        if listed is not None:
            return role
        if not (change := self._yearly_change(covariate)):
            return role
        # Within an area or a rectangle, a change in temperature looks like a fleet that fishes
        # deeper. The difference is that such a fleet still fishes many depths in each year.
        locations, share = self.locations, change.yearly_share
        needed = _LIKELY_BY_YEAR if locations.are_exact else _SURE_BY_YEAR
        if not locations.are_fine or share < needed:
            return replace(role, alternatives=(BY_YEAR,))
        reason = f"{role.reason} At the same positions, it changes from year to year."
        is_sure = share >= _SURE_BY_YEAR or locations.neighbours_confirm(change)
        return Role(True, reason, True, () if is_sure else (DENSITY,))

    def _inferred(self, covariate: "ModelCovariate") -> Role:
        if covariate.base not in self.records:
            return Role(False, "It is not listed as density.")
        values, years = self.sample[covariate.base], self.locations.years
        by_place = self.locations.share_of(values, covariate.is_factor)
        vessels = self.locations.vessels
        by_vessel = (
            vessels is not None and share_explained(values, covariate.is_factor, vessels, years)
        ) or 0.0
        if by_vessel >= max(_FIXED_BY_VESSEL, by_place or 0):
            doubt = (DENSITY,) * ((by_place or 0) >= _FIXED_BY_VESSEL)
            return Role(False, "It hardly changes within a vessel.", alternatives=doubt)
        if by_place is None:
            reason = "The records have no position or area to compare it with."
            return Role(False, reason, alternatives=(DENSITY,))
        reason = f"Location explains {max(by_place, 0):.0%} of its variation"
        reason += f", and the vessel {by_vessel:.0%}." if by_vessel >= _MOST else "."
        change = self._yearly_change(covariate) if self.by_year is None else None
        # The seasons can hide how much a temperature differs between places.
        is_seasonal = change and change.seasonal_share >= _MOST
        is_local = by_place >= _SLIGHT and self.locations.are_fine
        yearly = (BY_YEAR,) * bool(change and (is_seasonal or is_local))
        if by_place < _SLIGHT:
            return Role(False, reason, alternatives=yearly)
        if by_place >= _MOST and by_place > by_vessel:
            return Role(True, reason, False, (*(CATCHABILITY,) * (by_place < _SURE), *yearly))
        return Role(False, reason, False, (DENSITY, *yearly))

    def _yearly_change(self, covariate: "ModelCovariate") -> Variation | None:
        if covariate.is_factor or self.is_position(covariate) or covariate.base not in self.records:
            return None
        found = self.locations.variation(self.sample[covariate.base].to_numpy(dtype=float))
        return found if found.yearly_share else None

    def is_position(self, covariate: "ModelCovariate") -> bool:
        return covariate.origins <= {*PLACE_ROLES, *self.axes}

    @cached_property
    def _known(self) -> dict[object, Role]:
        return {}

    @cached_property
    def locations(self) -> Locations:
        return Locations.of(self.sample, self.axes)


@dataclass(frozen=True)
class ModelCovariate:
    """A column of a formula. `base` is the one logbook column behind it, or else itself."""

    column: str
    base: str
    origins: frozenset[str]
    is_factor: bool  # of the base
    is_named_place: bool  # a random term's group with one of the names that stand for a place
    label: str
    written: frozenset[str]  # the columns that the formula writes for it, which [derive] may make

    @property
    def is_of_fishing(self) -> bool:
        """Whether it comes from the calendar, the vessel or the like alone."""
        return self.origins <= _FISHING_ROLES

    @property
    def names(self) -> tuple[str, ...]:
        """Those by which a setting can refer to it."""
        return self.column, *sorted(self.written | self.origins)

    def is_among(self, names: Iterable[str]) -> bool:
        names = set(names)
        return self.column in names or self.written <= names or self.origins <= names


def covariates_of(formulas: Iterable[Formula], records: pd.DataFrame) -> list[ModelCovariate]:
    uses: dict[str, list[Variable]] = {}
    named = set[str]()
    for formula in formulas:
        groups = [group for term in formula.random for group in term.traced_groups]
        named |= {group.column for group in groups if group.is_place}
        for variable in (*formula.all_variables, *groups):
            uses.setdefault(variable.column, []).append(variable)
    found = []
    for column, variables in uses.items():
        origins = frozenset[str]().union(*(v.sources for v in variables)) or frozenset({column})
        if origins == {"year"}:
            continue
        base, *others = origins
        if base != column and (others or base not in records or records[base].isna().any()):
            base = column
        is_factor = base == column and any(v.is_factor for v in variables)
        is_factor = is_factor or (base in records and records[base].dtype.kind not in "iuf")
        expression = variables[0].expression
        label = base if expression else column
        written = frozenset(expression.columns if expression else ()) or frozenset({column})
        is_place = column in named
        found.append(ModelCovariate(column, base, origins, is_factor, is_place, label, written))
    return found


class YearlyChange:
    """A covariate as its value at a place plus an effect of the year, common to all places."""

    def __init__(self, base: str, columns: list[str], records: pd.DataFrame, roles: Roles) -> None:
        self.base, self.columns, self.records = base, columns, records
        self.values = records[base].to_numpy(dtype=float)
        self.years = pd.Index(np.unique(records["year"]))
        # The effects are the main model's, so that a derived model sees the same habitat.
        effects = roles.locations.variation(roles.sample[base].to_numpy(dtype=float)).year_effects
        self.effects = np.interp(self.years, np.unique(roles.sample["year"]), effects)
        self.lasting = self.values - self.effects[self.years.get_indexer(pd.Index(records["year"]))]

    def at(self, lasting: Array) -> dict[str, pd.DataFrame]:
        """Years by places, for each of the `columns` that are computed from the covariate.

        They are read off the records, so they stay within the fitted range.
        """
        shifted = self.effects[:, None] + lasting
        known, rows = np.unique(self.values, return_index=True)
        position = np.interp(shifted, known, np.arange(len(known)))
        found = {}
        for name in self.columns:
            values = self.records[name].to_numpy()[rows]
            if values.dtype.kind == "f" or name == self.base:
                found[name] = np.interp(shifted, known, values)
            else:
                found[name] = values[np.floor(position + 0.5).astype(int)]
        return {name: pd.DataFrame(values, self.years) for name, values in found.items()}


def yearly_changes(
    formulas: Iterable[Formula], columns: list[str], records: pd.DataFrame, roles: Roles
) -> list[YearlyChange]:
    """One for each logbook column behind the `columns` that change by year."""
    by_base: dict[str, list[str]] = {}
    for covariate in covariates_of(formulas, records) if columns else ():
        if covariate.column not in columns:
            continue
        if covariate.is_factor:
            raise InputError(
                f"density_by_year has {covariate.label}, which is not a number. Remove it, or give "
                "its value in each cell and year in a [space] grid."
            )
        by_base.setdefault(covariate.base, []).append(covariate.column)
    return [YearlyChange(base, names, records, roles) for base, names in by_base.items()]
