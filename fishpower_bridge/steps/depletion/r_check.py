"""The likelihood of ratios of successive CPUEs, by R's own integration."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import logit

from ...arrays import Array, sample_rows
from ...rbridge.case import TOLERANCE, Question, expected, write_settings, write_table
from .efficiency import LOG_N_RANGE, MEAN_RANGE, fit_efficiency, log_ratio_density

_MAX_RATIOS = 500
_GAIN = 1e-3  # the most that R may add to the log-likelihood by moving one parameter


@dataclass(frozen=True)
class RatioCase:
    ratios: Array
    n: float
    p: float

    def ask(self, folder: Path, may_subset: bool) -> Question:
        total = len(self.ratios)
        ratios, n, p = self.ratios, self.n, self.p
        if may_subset and total > _MAX_RATIOS:
            ratios = ratios[sample_rows(total, _MAX_RATIOS)]
            refit = fit_efficiency(ratios, np.zeros(len(ratios)), bootstrap=1, seed=1)
            n, p = refit.n, refit.p
        write_table(folder, "records", pd.DataFrame({"ratio": ratios}))
        lower, upper = zip(logit(MEAN_RANGE), LOG_N_RANGE, strict=True)
        write_settings(folder, n=n, p=p, lower=lower, upper=upper)
        loglik = expected("ratio_loglik", log_ratio_density(ratios, n, p).sum(), absolute=TOLERANCE)
        return Question(
            "ratio.R",
            pd.concat([loglik, expected("gain", 0, absolute=_GAIN)]),
            checked=["the likelihood", "the optimum"],
            unverified=["the series of tows"],
            caveat="R computes the likelihood at Python's estimates, and tests that they are an "
            "optimum.",
            subset=f"{len(ratios):,} of {total:,} ratios" if len(ratios) < total else "",
        )
