"""What each column becomes when several rows are one record."""

from typing import Any

import numpy as np
import pandas as pd

from ...arrays import Array, encode, first_rows
from .operations import extremes, refined


def totals(groups: Array, values: Array) -> Array:
    """Sum by group. A group with a missing value, or a negative code, keeps that value."""
    sums = np.bincount(groups, values)
    negative = values < 0
    sums[groups[negative]] = values[negative]
    return sums


def once(groups: Array, values: Array) -> Array:
    """The value that each group repeats, or gives in just one of its rows."""
    return extremes(groups, values)[1]


def means(groups: Array, values: Array, weights: Array, period: float | None = None) -> Array:
    """Weighted means by group, ignoring missing values, and exact where all values agree."""
    known = ~np.isnan(values)
    anchor = once(groups, values)
    offsets = np.where(known, values - anchor[groups], 0)
    if period:  # 179 and -179 degrees are two apart
        offsets = (offsets + period / 2) % period - period / 2
    weight = np.bincount(groups, weights * known)
    return anchor + np.bincount(groups, weights * offsets) / np.where(weight > 0, weight, 1)


def main_levels(groups: Array, labels: pd.Categorical, weights: Array) -> pd.Categorical:
    """The level with the most weight. A tie goes to the first level, in any order of rows."""
    codes = encode(pd.Series(labels))[0]
    pairs = refined(groups, codes)
    rows = first_rows(pairs)
    weight = np.bincount(pairs, weights * (codes >= 0)).astype(np.float32)
    ranked = rows[np.lexsort((codes[rows], -weight, groups[rows]))]
    return labels[ranked[first_rows(groups[ranked])]].remove_unused_categories()


def earliest_rows(groups: Array, when: pd.DataFrame) -> Array:
    """Each group's first row, sorted by the columns of `when` in turn."""
    ranked = np.lexsort([*(when[name].to_numpy() for name in reversed(list(when))), groups])
    return ranked[first_rows(groups[ranked])]


def varies(groups: Array, values: Any) -> Array:
    """For each group, whether its rows differ."""
    return np.bincount(groups[first_rows(refined(groups, values))]) > 1
