"""A zero-inflated negative binomial with crossed random effects, against glmmTMB."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from common import measured, report, require_one_thread
from scipy.special import expit

import fishpower_bridge as fp

RECORDS = 50_000
FORMULA, ZEROS = "year + month + (1 | vessel) + (1 | year:area)", "year"


def logbook() -> pd.DataFrame:
    """Simulated: 15 years, 200 vessels and 20 areas, with about a third extra zeros."""
    rng, sizes = np.random.default_rng(1), {"year": 15, "month": 12, "vessel": 200, "area": 20}
    year, month, vessel, area = (rng.integers(0, size, RECORDS) for size in sizes.values())
    eta = rng.normal(0, 0.25, 15)[year] + rng.normal(0, 0.25, 12)[month]
    eta += rng.normal(0, 0.3, 200)[vessel] + rng.normal(0, 0.2, (15, 20))[year, area]
    effort = rng.uniform(2, 8, RECORDS)
    counted = rng.random(RECORDS) > expit(rng.normal(-0.8, 0.3, 15))[year]
    catch = counted * rng.poisson(rng.gamma(2, effort * np.exp(eta) / 2))
    columns = {"year": 2000 + year, "month": 1 + month, "vessel": vessel, "area": area}
    return pd.DataFrame(columns).assign(effort=effort, catch=catch)


def timed(records: pd.DataFrame) -> tuple[float, float]:
    """Processor seconds for the fit and the index with its errors; and the log-likelihood."""
    start = time.process_time()
    result = fp.standardise(records, FORMULA, family="zinb", zi_formula=ZEROS)
    return time.process_time() - start, result.fit["loglik"]


def timed_in_r(records: pd.DataFrame) -> tuple[float, float]:
    """The same without the index, with the records in memory and the package loaded."""
    script = f"""
    d <- read.csv("d.csv"); d[1:4] <- lapply(d[1:4], factor); library(glmmTMB)
    seconds <- system.time(
      m <- glmmTMB(catch ~ {FORMULA} + offset(log(effort)), d, nbinom2, ziformula = ~ {ZEROS})
    )
    cat(sum(seconds[1:2]), sprintf("%.6f", -m$fit$objective))
    """
    with tempfile.TemporaryDirectory() as folder:
        records.to_csv(Path(folder, "d.csv"), index=False)
        Path(folder, "fit.R").write_text(script)
        seconds, loglik = subprocess.check_output(["Rscript", "fit.R"], cwd=folder).split()
    return float(seconds), float(loglik)


def main() -> bool:
    records = logbook()
    print(f"ZINB, {RECORDS:,} records, {FORMULA}, zeros by {ZEROS}")
    (ours, loglik), (theirs, expected) = timed(records), timed_in_r(records)
    print(
        f"  {ours:.2f} s, glmmTMB {theirs:.1f} s; log-likelihoods {loglik:.4f} and {expected:.4f}"
    )
    met = [
        report("times faster than glmmTMB", theirs / ours, 10),
        report("difference in log-likelihood", abs(loglik - expected), 0.01, at_most=True),
        report("GB", measured([__file__, "--alone"])[1], 1, at_most=True),
    ]
    return all(met)


if __name__ == "__main__":
    require_one_thread()
    if "--alone" in sys.argv:
        print(timed(logbook()))
    else:
        sys.exit(not main())
