"""The catch by species of each unit: a record, a trip or a vessel's month."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...arrays import Array, group_codes
from ...errors import InputError, listing
from .settings import UNITS


@dataclass(frozen=True)
class Composition:
    units: Array  # each record's row of `catches`, or -1 where its composition is unknown
    catches: Array  # units by the species that are used
    modelled: Array  # each unit's catch of the modelled species, NaN if none is known
    occurrence: pd.Series  # the share of units with each species, the rare ones too
    species: tuple[str, ...]

    @cached_property
    def has_catch(self) -> Array:
        return self.catches.sum(axis=1) > 0

    @cached_property
    def shares(self) -> Array:
        """Of the units that have a catch."""
        catches = self.catches[self.has_catch]
        return catches / catches.sum(axis=1, keepdims=True)

    def by_record(self, values: Array, unknown: float) -> Array:
        return np.append(values, unknown)[self.units]


def unit_columns(frame: pd.DataFrame, by: str) -> list[str]:
    return [name for name in UNITS[by] if name in frame]


def compose(
    frame: pd.DataFrame, species: Sequence[str], by: str, min_occurrence: float
) -> Composition:
    """A record with a blank or negative catch adds nothing to its unit, but belongs to it."""
    keys = unit_columns(frame, by)
    groups = group_codes(frame, keys) if keys else np.arange(len(frame))
    catches = frame[list(species)].to_numpy(dtype=float)
    placed = frame[keys].notna().all(axis=1).to_numpy()
    counted = placed & (catches >= 0).all(axis=1)
    if not counted.any():
        raise InputError(
            f"no record has a value for all of {listing([*keys, *species])}. If a blank means no "
            'catch, set blank_catch = "zero" under [data].'
        )
    is_known = np.bincount(groups[counted], minlength=groups.max() + 1) > 0
    units = np.where(is_known, np.cumsum(is_known) - 1, -1)[groups]

    def totals(values: Array, rows: Array) -> Array:
        return np.bincount(units[rows], values[rows], is_known.sum())

    sums = np.column_stack([totals(column, counted) for column in catches.T])
    occurrence = pd.Series((sums > 0).mean(axis=0), list(species))
    used = ((occurrence >= min_occurrence) & (occurrence > 0)).to_numpy()
    target_catch = frame["catch"].to_numpy(dtype=float)
    has_target = counted & (target_catch >= 0)
    modelled = np.where(
        totals(np.ones(len(target_catch)), has_target) > 0, totals(target_catch, has_target), np.nan
    )
    return Composition(units, sums[:, used], modelled, occurrence, tuple(occurrence.index[used]))
