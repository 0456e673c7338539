"""[ages]: the columns from which each age gets an index of its own."""

import re
from dataclasses import dataclass, field
from typing import Literal

from ...config.keys import Column, Count, Section
from ...errors import InputError, listing, quoted
from ...limits import MAX_AGES
from ...reading.cells import header_key
from ...reading.source import Source


@dataclass(frozen=True, kw_only=True)
class Ages(Section):
    """Fits the model to each age separately.

    Give either `columns`, or `grades` and `key`. See docs/ages.md.
    """

    columns: dict[str, Column] = field(default_factory=dict)
    """Each age and its column of numbers caught, as in `{ 1 = "n1", "2+" = "n2" }`. A plus sign
    marks the plus group."""
    grades: tuple[Column, ...] = ()
    """The columns of landings by size grade."""
    key: Source | None = None
    """The table that converts size grades to numbers at age."""
    plus_group: Count | None = None
    """This age and all older ages are summed before the fit."""
    min_records: Count = 20
    """An age that is in fewer records than this is left missing."""
    unsampled: Literal["raise", "zero"] | None = None
    """For a record with a catch but no fish at any age: raise it from the year's sampled
    records, or count it as zeros."""

    @property
    def catches(self) -> tuple[str, ...]:
        """The logbook's columns, by age or by grade."""
        return (*self.columns.values(), *self.grades)

    @property
    def by_age(self) -> dict[int, str]:
        return dict(sorted((int(age.rstrip("+")), name) for age, name in self.columns.items()))

    @property
    def written_plus(self) -> int | None:
        """The youngest age that is written as "8+"."""
        return min((int(age[:-1]) for age in self.columns if age.endswith("+")), default=None)

    def check(self) -> None:
        if bool(self.columns) == bool(self.grades) or bool(self.grades) != bool(self.key):
            raise InputError(
                '[ages] takes either numbers at age, as columns = { 1 = "n1", 2 = "n2" }, or both '
                'grades = ["g1", "g2"] and key = "key.csv".'
            )
        if len(self.columns) > MAX_AGES:
            raise InputError(
                f"[ages] columns has {len(self.columns)} ages, and the limit is {MAX_AGES}. Add "
                "the oldest together as a plus group. Length classes need an age key."
            )
        for age in self.columns:
            if not re.fullmatch(r"[0-9]{1,3}\+?", age) or int(age.rstrip("+")) >= MAX_AGES:
                raise InputError(
                    f"[ages] columns: '{age}' is not an age. Put the age first and its column "
                    'second, as { 1 = "n1", "2+" = "n2" }.'
                )
        if len(self.by_age) < len(self.columns):
            raise InputError(f"[ages] columns has an age twice in {listing(self.columns, 30)}.")
        keys = [header_key(name) for name in self.catches]
        if twice := {name for name in self.catches if keys.count(header_key(name)) > 1}:
            raise InputError(f"[ages] names {quoted(sorted(twice))} more than once. Keep one.")
