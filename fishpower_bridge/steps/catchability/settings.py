"""[catchability]: relative catchabilities of fishing units."""

from dataclasses import dataclass, field
from typing import Literal

from ...config.keys import Column, Section


@dataclass(frozen=True, kw_only=True)
class Catchability(Section):
    factors: tuple[Column, ...]
    standard: dict[Column, str] = field(default_factory=dict)
    average_over: tuple[Column, ...] | None = None
    interactions: tuple[tuple[Column, Column], ...] = ()
    bias_correction: bool = False
    zeros: Literal["drop"] = "drop"  # the only choice, since the model is of log CPUE
