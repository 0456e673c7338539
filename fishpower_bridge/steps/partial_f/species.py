"""Several species at once: how their F per day is related, and what a cut in days buys."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from ...arrays import Array, label

_GRID = np.linspace(0, 1, 21)


def relations(seasonal: pd.DataFrame) -> pd.DataFrame:
    """Correlations of log F per day: over the weeks within an area, and over areas by quarter."""
    keys = [name for name in ("area", "week") if name in seasonal]
    wide = np.log(seasonal.pivot(index=keys, columns="species", values="f_per_day")).reset_index()
    wide["quarter"] = (wide["week"] + 12) // 13
    rows = []
    for first, second in combinations(seasonal["species"].unique(), 2):
        for within in (name for name in ("area", "quarter") if name in wide):
            for level, cells in wide.groupby(within):
                pair = cells[[first, second]].dropna()
                r = pair[first].corr(pair[second]) if (pair.std() > 1e-12).all() else np.nan
                rows.append((first, second, within, label(level), r))
    return pd.DataFrame(rows, columns=["species", "other", "within", "level", "correlation"])


def cumulative_curves(
    trips: pd.DataFrame, predicted: Mapping[str, Array], revenue: Array | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each vessel's curves, best trips first, and the fleet's cut in F for a cut in days."""
    days = trips["effort"].to_numpy()
    rankings = dict(predicted) | ({} if revenue is None else {"revenue": revenue / days})
    curves = []
    for vessel, rows in trips.groupby("vessel").indices.items():
        for sorted_by, merit in rankings.items():
            order = rows[np.argsort(-merit[rows], kind="stable")]
            spent = np.append(0, np.cumsum(days[order]))
            for species, rate in predicted.items():
                caused = np.append(0, np.cumsum(rate[order] * days[order]))
                f = np.interp(_GRID * spent[-1], spent, caused)
                curves.append(((vessel, sorted_by, species), f))
    keys = pd.MultiIndex.from_tuples(
        [key for key, _ in curves], names=["vessel", "sorted_by", "species"]
    )
    f = pd.DataFrame([values for _, values in curves], keys, pd.Index(_GRID, name="effort_share"))
    fleet = f.groupby(["sorted_by", "species"], sort=False).sum()
    cuts = (1 - fleet.div(fleet[1.0], axis=0)).stack().rename("f_cut").reset_index()
    cuts.insert(2, "days_cut", (1 - cuts.pop("effort_share")).round(10))
    shares = f.div(f[1.0], axis=0).stack().rename("f_share").reset_index()
    return shares, cuts.sort_values(["sorted_by", "species", "days_cut"], ignore_index=True)
