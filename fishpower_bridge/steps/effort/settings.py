"""[tuning]: the Lowestoft tuning file."""

import re
from dataclasses import dataclass
from typing import Literal

from ...config.keys import Count, Section, Share, require_in_order
from ...errors import InputError
from ...reading.source import Source


@dataclass(frozen=True, kw_only=True)
class Tuning(Section):
    """What goes into the Lowestoft tuning file, `tuning.txt`. See docs/formats.md."""

    catch_at_age: Source | None = None
    """The fleet's catch in numbers: a table of year by age, wide or long, or a tuning file.
    Without it, the file holds a biomass index or the indices of `[ages]`."""
    fleet: str | None = None
    """If `catch_at_age` is a tuning file, the fleet to take from it."""
    ages: tuple[Count, Count] | None = None
    """The first and last age to write. Older ages are left out, not pooled. Default: all."""
    timing: tuple[Share, Share] = (0.0, 1.0)
    """The start and end of fishing, as fractions of the year."""
    missing: str = "NA"
    """The code for a missing value. Use `"0"` for the VPA suite, or a negative code."""
    covers: Literal["all", "except_index_vessels", "totals", "fitted"] | None = None
    """The records that the catch at age represents. See
    docs/formats.md#match-the-effort-to-the-catch-at-age. Default: `"except_index_vessels"`."""
    _is_written: bool = True  # whether the analysis file has this section

    def check(self) -> None:
        require_in_order("[tuning]", timing=self.timing, ages=self.ages)
        if (self.fleet or self.covers) and not self.catch_at_age:
            raise InputError(
                "[tuning] fleet and covers need catch_at_age. Name the file, or remove them."
            )
        if not re.fullmatch(r"NA|0|-\d+", self.missing):
            raise InputError('[tuning] missing must be "NA", "0" or a negative code such as "-1".')
