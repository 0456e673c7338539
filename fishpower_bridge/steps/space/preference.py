"""How closely the fleet follows the stock. The fields assume no preferential sampling."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import softmax

from ...arrays import Array
from ...models.terms.fields.term import AREA, Fields, positions

_STEEPEST = 20.0
# Cells that the model finds empty would otherwise have a log density without bound.
_FLOOR = 1e-3


@dataclass(frozen=True)
class Preference:
    exponent: float  # records per km2 go as predicted density to this power
    gain: float  # the log density at the records less that over the grid, on average


def preference(
    records: pd.DataFrame, fields: Fields, densities: Array, years: pd.Index
) -> Preference:
    """By maximum likelihood, with each record as a choice among its year's cells."""
    from scipy.optimize import brentq
    from scipy.spatial import KDTree

    records = records[records["year"].isin(years)]
    year = years.get_indexer(pd.Index(records["year"]))
    cell = KDTree(positions(fields.grid)).query(positions(records))[1]
    log = np.log(np.maximum(densities, _FLOOR * densities.mean(axis=1, keepdims=True)))
    log_areas, observed = np.log(fields.grid[AREA].to_numpy()), log[year, cell].mean()

    def score(exponent: float) -> float:
        expected = (softmax(exponent * log + log_areas, axis=1) * log).sum(axis=1)
        return float(observed - expected[year].mean())

    edge = np.copysign(_STEEPEST, gain := score(0))
    return Preference(brentq(score, 0, edge) if gain * score(edge) < 0 else float(edge), gain)
