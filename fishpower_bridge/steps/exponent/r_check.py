"""The biomass exponent, from the year effects that it is fitted through."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ...rbridge.case import Question, expected, write_series, write_settings, write_table
from .method import FreeYears

_COLUMNS = ["exponent", "se", "lower", "upper"]


@dataclass(frozen=True)
class ExponentCase:
    years: FreeYears
    table: pd.DataFrame

    def ask(self, folder: Path, may_subset: bool) -> Question:
        predictors = pd.DataFrame(self.years.covariates)
        predictors.insert(0, "biomass", self.years.biomass)
        write_series(folder, "index", self.years.series)
        write_table(folder, "years", predictors)
        write_settings(folder)
        return Question(
            "exponent.R",
            expected("exponent", self.table[_COLUMNS].iloc[0], _COLUMNS, absolute=1e-7),
            checked=["its estimate", "limits"],
            unverified=["the annual means of other annual terms"] * (predictors.shape[1] > 1),
            model="model",
            builds_on=["free years"],
        )
