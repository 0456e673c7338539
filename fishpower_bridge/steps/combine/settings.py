"""[combine]: one index from the fleets' series and any others."""

from dataclasses import dataclass, field
from typing import Literal

from ...config.keys import Positive, Section
from ...models.series import LogSeries
from ...reading.source import Source

Weights = Literal["inverse-variance", "catch", "equal"] | dict[str, Positive]


@dataclass(frozen=True, kw_only=True)
class Combine(Section):
    """Makes one index from the fleets' corrected indices and any other series.

    See docs/fleets.md#combine-the-indices.
    """

    weights: Weights = "inverse-variance"
    """How the series are weighted. `"catch"` is each fleet's mean annual catch. You can also
    give numbers, as in `{ Longline = 2, Survey = 1 }`."""
    series: dict[str, Source] = field(default_factory=dict)
    """Other series by name, as in `{ Survey = "survey.csv" }`. Each is a table of `year`,
    `index`, and `se_log` or `cv`."""
    _outside: dict[str, LogSeries] = field(default_factory=dict, compare=False)  # once read
