"""[combine]: one index from the fleets' series and any others."""

from dataclasses import dataclass, field
from typing import Literal

from ...config.keys import Positive, Section
from ...models.series import LogSeries
from ...reading.source import Source

Weights = Literal["inverse-variance", "catch", "equal"] | dict[str, Positive]


@dataclass(frozen=True, kw_only=True)
class Combine(Section):
    weights: Weights = "inverse-variance"
    series: dict[str, Source] = field(default_factory=dict)
    _outside: dict[str, LogSeries] = field(default_factory=dict, compare=False)  # once read
