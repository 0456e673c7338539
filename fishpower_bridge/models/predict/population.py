"""What an average of predictions is taken over, and what it is taken for."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...arrays import Array
from ..terms.fields.term import AREA, Fields


@dataclass(frozen=True, eq=False)
class Scenarios:
    """The values that a prediction sets, such as a year or a vessel, with a row for each scenario.

    Each group gets one average: the weighted sum over its scenarios.
    """

    frame: pd.DataFrame
    groups: Array
    weights: Array

    @classmethod
    def each(cls, frame: pd.DataFrame) -> "Scenarios":
        """One average for each row."""
        return cls(frame, np.arange(len(frame)), np.ones(len(frame)))

    @classmethod
    def levels(cls, column: str, levels: pd.Index) -> "Scenarios":
        return cls.each(pd.DataFrame({column: levels}))


@dataclass(frozen=True, eq=False)
class Population:
    """The places that an average sums over, with their shares: areas, or the cells of a grid.

    Each place is fished under the conditions of all the records, which supply every column that
    `places` lacks. The default has one place and no columns, so it is the records themselves.
    """

    places: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(index=[0]))
    shares: Array = field(default_factory=lambda: np.ones(1))
    # A grid is too large to predict every record in every cell, so each component's catchability
    # is averaged first.
    is_grid: bool = False
    bias_correction: bool = False

    @classmethod
    def of_grid(cls, fields: Fields) -> "Population":
        shares = fields.grid[AREA].to_numpy() / fields.area
        return cls(fields.grid, shares, True, fields.bias_correction)

    def sites(self, by: Scenarios, most: int) -> Iterator[tuple[Array, Array, pd.DataFrame]]:
        """Yield every place in every scenario, `most` at a time, with the row numbers of both."""
        total = len(self.places) * len(by.frame)
        places = self.places.drop(columns=by.frame.columns, errors="ignore")
        for start in range(0, total, most):
            place, scenario = np.divmod(np.arange(start, min(start + most, total)), len(by.frame))
            yield scenario, place, side_by_side(by.frame, scenario, places, place)


def side_by_side(left: pd.DataFrame, i: Array, right: pd.DataFrame, j: Array) -> pd.DataFrame:
    """Rows `i` of one table joined to rows `j` of another."""
    pairs = ((left, i), (right, j))
    columns = {name: frame[name].array.take(rows) for frame, rows in pairs for name in frame}
    return pd.DataFrame(columns, index=pd.RangeIndex(len(i)), copy=False)
