"""The rows that are one series' own, where `by` or `split_at` divides a logbook."""

import numpy as np
import pandas as pd

from ..arrays import Array, label
from ..config.logbook import Data
from ..errors import ModelError
from .columns.typed import Columns
from .shapes.combine import key_values


def group_of_rows(columns: Columns, by: str) -> pd.Categorical:
    """Each row's value of the column as text, whatever its type."""
    values = pd.Categorical(key_values(columns, by))
    return values.rename_categories([label(value) for value in values.categories])


def own_rows(columns: Columns, data: Data) -> Array:
    """The other rows are accounted for in the other series' results."""
    own = np.ones(columns.files.n, dtype=bool)
    if data.by and data._group is not None:
        own &= np.asarray(group_of_rows(columns, data.by) == data._group)
    if any(data._years):
        # A row without a year is listed once, with the earliest series.
        own &= data.covers(np.nan_to_num(columns.get("year", own)))
        if not own.any():
            raise ModelError(
                f"[model] split_at leaves no records for the period '{data.span}'. Give only "
                "years that lie within those of the fleet."
            )
    return own
