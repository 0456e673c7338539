"""Which rows of a long table are one fishing operation, and so repeat one effort."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...arrays import Array, first_rows
from ...roles import TRIP_ROLES

# Where and when, which no species changes.
CONTEXT = (
    *("vessel", "trip", "year", "quarter", "month", "week", "day", "date", "order"),
    *("area", "rectangle", "metier", "lat", "lon"),
    *TRIP_ROLES,
)
FEW = 0.05


def refined(groups: Array, values: object) -> Array:
    """The groups, split further by `values` and numbered from 0 in order of appearance."""
    codes, levels = pd.factorize(values, use_na_sentinel=False)
    return pd.factorize(groups.astype(np.intp) * len(levels) + codes)[0]


def by_all(groups: Array, columns: Iterable[object]) -> Array:
    for values in columns:
        groups = refined(groups, values)
    return groups


def extremes(groups: Array, values: Array) -> tuple[Array, Array]:
    """Each group's least and greatest value; NaN where it has none."""
    low, high = np.full((2, groups.max() + 1), np.nan)
    np.fmin.at(low, groups, values)
    np.fmax.at(high, groups, values)
    return low, high


def disagree(groups: Array, values: Array) -> Array:
    """For each group, whether its rows hold different values. A blank differs from nothing."""
    low, high = extremes(groups, values)
    return high - low > 1e-9 * np.abs(high)


@dataclass(frozen=True)
class RowGroups:
    """Rows in groups, judged by how much the groups look like operations."""

    groups: Array
    repeats: Array  # by group: a species appears in it twice
    conflicts: Array  # by group: its rows give different efforts
    mixed: Array  # by group: it holds several species

    @classmethod
    def of(cls, groups: Array, species: Array, effort: Array) -> "RowGroups":
        kinds = np.bincount(groups[first_rows(refined(groups, species))])
        return cls(groups, np.bincount(groups) > kinds, disagree(groups, effort), kinds > 1)

    @property
    def faulty(self) -> Array:
        return self.repeats | self.conflicts

    @property
    def faults(self) -> int:
        return int(self.repeats[self.groups].sum() + self.conflicts[self.groups].sum())

    @property
    def sound_rows(self) -> int:
        """The rows that occur with other species in what could be one operation."""
        return int((self.mixed & ~self.faulty)[self.groups].sum())


def find_operations(
    start: Array, species: Array, effort: Array, others: Mapping[str, Array]
) -> tuple[RowGroups, list[str]]:
    """Splits `start` by those of `others` that distinguish hauls, and names them.

    A haul's number separates the rows of one species and keeps those of different species together.
    A price or a row number separates all rows, and a size grade separates rows that have one
    effort.
    """
    best = RowGroups.of(start, species, effort)
    chosen: list[str] = []
    while best.faulty.any():
        tried = {
            name: RowGroups.of(refined(best.groups, values), species, effort)
            for name, values in others.items()
            if name not in chosen
        }
        better = [n for n, new in tried.items() if _parts_hauls(best, new, others[n])]
        if not better:
            break
        chosen.append(max(better, key=lambda n: (tried[n].sound_rows, -tried[n].faults)))
        best = tried[chosen[-1]]
    return best, chosen


def _parts_hauls(old: RowGroups, new: RowGroups, values: Array) -> bool:
    parents = old.groups[first_rows(new.groups)]
    split = np.bincount(parents) > 1
    keeps_species_together = new.mixed[new.groups].sum() > FEW * old.mixed[old.groups].sum()
    if new.faults >= old.faults or new.sound_rows < old.sound_rows or not keeps_species_together:
        return False
    is_identifier = len(parents) < 2 * len(pd.unique(values))
    return bool(is_identifier or old.conflicts[split].mean() > FEW)
