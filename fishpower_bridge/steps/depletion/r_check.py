"""The likelihood of ratios of successive CPUEs, by R's own integration."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ...arrays import Array, sample_rows
from ...rbridge.case import TOLERANCE, Question, expected, write_settings, write_table
from .efficiency import log_ratio_density

_MAX_RATIOS = 500


@dataclass(frozen=True)
class RatioCase:
    ratios: Array
    n: float
    p: float

    def ask(self, folder: Path, may_subset: bool) -> Question:
        total = len(self.ratios)
        ratios = self.ratios[sample_rows(total, _MAX_RATIOS)] if may_subset else self.ratios
        write_table(folder, "records", pd.DataFrame({"ratio": ratios}))
        write_settings(folder, n=self.n, p=self.p)
        loglik = log_ratio_density(ratios, self.n, self.p).sum()
        return Question(
            "ratio.R",
            expected("ratio_loglik", loglik, absolute=TOLERANCE),
            checked=["the likelihood"],
            unverified=["the series of tows"],
            caveat="R works out the likelihood at Python's estimates, and seeks no others.",
            subset=f"{len(ratios):,} of {total:,} ratios" if len(ratios) < total else "",
        )
