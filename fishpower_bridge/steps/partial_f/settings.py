"""[partial_f]: effective effort from the assessment's fishing mortality."""

from dataclasses import dataclass, field
from typing import Annotated

import pandas as pd

from ...config.keys import Column, Positive, Range, Section, require_in_order
from ...errors import InputError, quoted
from ...models.formula.terms import Formula
from ...reading.cells import header_key
from ...reading.source import Source

HP = Column("hp")


@dataclass(frozen=True, kw_only=True)
class OtherSpecies:
    catch: Column
    """The column of this species' landings."""
    assessment: Source
    """This species' assessment, in the same form as the main one."""
    price: Positive | None = None
    """Its price."""


@dataclass(frozen=True, kw_only=True)
class PartialF(Section):
    """Shares an assessment's fishing mortality among trips, and models F per day.

    See docs/partial-f.md.
    """

    assessment: Source
    """A table of `year`, optionally `quarter`, `f` and `landings` in the logbook's unit. A
    quarter's `f` is that quarter's own, not an annual rate."""
    formula: Formula | None = None
    """The model of F per day, with fixed terms only. Default: `log(hp) + area * periodic(week,
    3) + time`."""
    register: Source | None = None
    """A table of `vessel`, `start` (a date or year), the vintages `hull` and `engine`, `owner`
    and any other columns, with a row for each change."""
    engine_power: Column = HP
    """The column whose exponent is reported."""
    standard: dict[Column, float] = field(default_factory=dict)
    """The characteristics of the standard vessel, as in `{ hp = 2000 }`. Default: the fleet's
    mean in its first year, weighted by days."""
    trip_days: tuple[Annotated[float, Range(0)], Positive] | None = None
    """The shortest and longest trip to fit, both included. Default: all."""
    down_weight: bool = False
    """Gives less weight to the last years of the assessment."""
    weekly: bool = False
    """Also fits the model `area * week + year * week`."""
    price: Positive | None = None
    """The price of the main species, for ranking trips by revenue. A species without a price
    earns nothing."""
    species: tuple[OtherSpecies, ...] = ()
    """Further species to model."""
    _register: pd.DataFrame | None = field(default=None, compare=False)  # once it is read

    def check(self) -> None:
        require_in_order("[partial_f]", trip_days=self.trip_days)
        keys = ["catch", *(header_key(other.catch) for other in self.species)]
        if twice := {key for key in keys if keys.count(key) > 1}:
            raise InputError(
                f"[partial_f] has two assessments for {quoted(sorted(twice))}. Under species, list "
                "each species once, and leave out the main one."
            )
