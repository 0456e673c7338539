"""The index as index.csv has it."""

import numpy as np
import pandas as pd

from ...models.part import Observations
from ..series import LogSeries, limits


def index_table(data: Observations, series: LogSeries) -> pd.DataFrame:
    """With a row for every year from the first to the last, fished or not."""
    first = data.years.min()
    years = data.years - first
    n, catch, effort = (np.bincount(years, w) for w in (None, data.amount, data.exposure))
    estimated = series.labels.to_numpy(dtype=int) - first
    log, se = np.full((2, len(n)), np.nan)
    log[estimated], se[estimated] = series.log, series.se
    with np.errstate(over="ignore", invalid="ignore"):
        nominal = catch / effort
        columns = {
            "year": first + np.arange(len(n)),
            "n": n,
            "nominal": nominal / np.exp(np.log(nominal[estimated]).mean()),
            "index": np.exp(log),
            "se_log": se,
            "cv": np.sqrt(np.expm1(se**2)),
        }
    return pd.DataFrame(columns | limits(log, se, series.critical), copy=False)
