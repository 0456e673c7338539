"""Whether skippers leave a spot after a poor tow, which looks like depletion where none is."""

import numpy as np
import pandas as pd
from scipy.special import stdtr

_MIN_SERIES = 10
_LEVEL = 0.01
_SLIGHT = 0.95


def leaving_test(series: pd.DataFrame) -> dict[str, float]:
    """The last ratio of a series over its earlier ones, and the one-sided p of its being lower.

    Under depletion alone every ratio has one distribution, so this is 1 whatever the efficiency.
    Each series gives one value, since its ratios share tows.
    """
    ratios = series.dropna(subset="ratio")
    logs, is_last = np.log(ratios["ratio"]), ~ratios["series"].duplicated(keep="last")
    last, earlier = (logs[rows].groupby(ratios["series"]).mean() for rows in (is_last, ~is_last))
    drops = (last - earlier).dropna()
    if len(drops) < _MIN_SERIES or not drops.std() > 1e-9:
        return {}
    t = drops.mean() / drops.sem()
    return {"last_tow": float(np.exp(drops.mean())), "last_tow_p": float(stdtr(len(drops) - 1, t))}


def leaves_after_poor_tow(groups: pd.DataFrame) -> pd.Series:
    """At one level for all the groups together; a slight drop passes however certain it is."""
    p = groups["last_tow_p"]
    return (p * p.count() < _LEVEL) & (groups["last_tow"] < _SLIGHT)
