"""What every export carries: the corrected index, with an error fit to weight an assessment by."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .lowestoft.fleet import Fleet


@dataclass(frozen=True)
class Exported:
    fleet: Fleet
    fleet_number: int
    annual: pd.DataFrame  # year, index, se_log and effort, with a row for every year

    @property
    def known(self) -> pd.DataFrame:
        return self.annual.dropna(subset="index")

    @property
    def mid_season(self) -> float:
        return sum(self.fleet.timing) / 2


def widened(se_log: pd.Series, min_cv: float, process_error: float) -> pd.Series:
    """The process error is added in quadrature, and then the floor applies."""
    return np.hypot(se_log, process_error).clip(lower=np.sqrt(np.log1p(min_cv**2)))
