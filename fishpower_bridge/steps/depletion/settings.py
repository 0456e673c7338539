"""[depletion]: fishing efficiency from repeated tows."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from ...config.keys import Column, Count, Positive, Range, Section, require_in_order
from ...errors import InputError


@dataclass(frozen=True, kw_only=True)
class Depletion(Section):
    """Estimates the share of the fish that a tow takes, from tows repeated on one spot.

    See docs/depletion.md.
    """

    max_distance_nm: Positive = 1.0
    """The greatest distance between any two tows of a series, in nautical miles on a great
    circle."""
    max_gap_days: Positive = 2.0
    """The longest time between consecutive tows of a series."""
    min_tows: Annotated[int, Range(2)] = 3
    """The least number of tows in a series."""
    min_minutes: Annotated[float, Range(0)] = 15.0
    """Shorter tows are left out, as are tows without a catch."""
    effort_unit: Literal["hours", "minutes"] = "hours"
    """The unit of the tow duration."""
    by: tuple[Column, ...] = ()
    """Further groups, such as `["species"]` or `["vessel"]`. No series spans two groups."""
    periods: dict[str, tuple[int, int]] = field(default_factory=dict)
    """Groups of years, as in `{ early = [1986, 1987], late = [1995, 1997] }`. Tows in none of
    them are left out, and a year in two belongs to the first."""
    bootstrap: Annotated[int, Range(50, 10_000)] = 400
    """The number of bootstrap samples for the confidence intervals."""
    seed: Count = 1
    """The seed of the bootstrap."""

    def check(self) -> None:
        spans = {f"periods.{name}": span for name, span in self.periods.items()}
        require_in_order("[depletion]", **spans)
        if self.periods and "period" in self.by:
            raise InputError(
                "[depletion] by cannot name 'period', because periods makes a column of that name. "
                "Copy your column to another name under [derive]."
            )
