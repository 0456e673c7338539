"""[depletion]: fishing efficiency from repeated tows."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from ...config.keys import Column, Count, Positive, Range, Section


@dataclass(frozen=True, kw_only=True)
class Depletion(Section):
    max_distance_nm: Positive = 1.0
    max_gap_days: Positive = 2.0
    min_tows: Annotated[int, Range(2)] = 3
    min_minutes: Annotated[float, Range(0)] = 15.0
    effort_unit: Literal["hours", "minutes"] = "hours"
    by: tuple[Column, ...] = ()
    periods: dict[str, tuple[int, int]] = field(default_factory=dict)
    bootstrap: Annotated[int, Range(50, 10_000)] = 400
    seed: Count = 1
