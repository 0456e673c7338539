"""[catchability]: relative catchabilities of fishing units."""

from dataclasses import dataclass, field
from typing import Literal

from ...config.keys import Column, Section


@dataclass(frozen=True, kw_only=True)
class Catchability(Section):
    """Compares the catchability of gears, countries or other units with a standard unit.

    See docs/catchability.md.
    """

    factors: tuple[Column, ...]
    """The factors in the model of log CPUE."""
    standard: dict[Column, str] = field(default_factory=dict)
    """The standard unit, as in `{ country = "3", gear = "41" }`. Default: the unit with most
    records."""
    average_over: tuple[Column, ...] | None = None
    """The factors that are left out of the table of combinations. Default: those that are not in
    `standard`."""
    interactions: tuple[tuple[Column, Column], ...] = ()
    """The interactions to test, as in `[["gear", "year"]]`."""
    bias_correction: bool = False
    """Removes the upward bias of a ratio that is estimated on the log scale."""
    zeros: Literal["drop"] = "drop"
    """Zero catches are always left out of the fit, because the model is of log CPUE. Their
    effort is still converted."""
