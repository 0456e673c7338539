"""What R calls the levels of a factor."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Levels:
    """R gets their codes from 1, or the numbers themselves if a formula also uses those."""

    levels: pd.Index
    as_numbers: bool

    @cached_property
    def by_name(self) -> dict[str, object]:
        """Only on demand, since a random term may have a million levels."""
        codes = range(1, len(self.levels) + 1)
        names = map(as_r_prints, self.levels) if self.as_numbers else map(str, codes)
        return dict(zip(names, self.levels, strict=True))


def as_r_prints(number: float) -> str:
    """To 15 digits, in the shorter notation: R calls the level 100000 "1e+05"."""
    fixed = np.format_float_positional(number, 15, fractional=False, trim="-")
    return min(fixed, np.format_float_scientific(number, 14, trim="-"), key=len)
