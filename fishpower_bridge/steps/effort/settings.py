"""[tuning]: the Lowestoft tuning file."""

import re
from dataclasses import dataclass
from typing import Literal

from ...config.keys import Count, Section, Share, require_in_order
from ...errors import InputError
from ...reading.source import Source


@dataclass(frozen=True, kw_only=True)
class Tuning(Section):
    catch_at_age: Source | None = None
    fleet: str | None = None
    ages: tuple[Count, Count] | None = None
    timing: tuple[Share, Share] = (0.0, 1.0)
    missing: str = "NA"
    covers: Literal["all", "except_index_vessels", "totals", "fitted"] | None = None
    _is_written: bool = True  # whether the analysis file has this section

    def check(self) -> None:
        require_in_order("[tuning]", timing=self.timing, ages=self.ages)
        if (self.fleet or self.covers) and not self.catch_at_age:
            raise InputError(
                "[tuning] fleet and covers need catch_at_age. Name the file, or remove them."
            )
        if not re.fullmatch(r"NA|0|-\d+", self.missing):
            raise InputError('[tuning] missing must be "NA", "0" or a negative code such as "-1".')
