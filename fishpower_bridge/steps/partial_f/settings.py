"""[partial_f]: effective effort from the assessment's fishing mortality."""

from dataclasses import dataclass, field
from typing import Annotated

import pandas as pd

from ...config.keys import Column, Positive, Range, Section
from ...models.formula.terms import Formula
from ...reading.source import Source

_HP = Column("hp")


@dataclass(frozen=True, kw_only=True)
class OtherSpecies:
    catch: Column
    assessment: Source
    price: Positive | None = None


@dataclass(frozen=True, kw_only=True)
class PartialF(Section):
    assessment: Source
    formula: Formula | None = None
    register: Source | None = None
    engine_power: Column = _HP
    standard: dict[Column, float] = field(default_factory=dict)
    trip_days: tuple[Annotated[float, Range(0)], Positive] | None = None
    down_weight: bool = False
    weekly: bool = False
    price: Positive | None = None
    species: tuple[OtherSpecies, ...] = ()
    _register: pd.DataFrame | None = field(default=None, compare=False)  # once it is read
