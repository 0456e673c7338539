"""What an average of predictions is taken over, and what it is taken for."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ...arrays import Array
from ..terms.fields.term import AREA, Fields

_ONE_PLACE = pd.DataFrame(index=[0])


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

    places: pd.DataFrame = field(default_factory=lambda: _ONE_PLACE)
    shares: Array = field(default_factory=lambda: np.ones(1))
    # The columns that change from year to year, each as a table of years by places.
    by_year: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    # Whether the other columns come from emmeans' reference grid, in place of the records.
    is_marginal: bool = False
    # A grid is too large to predict every record in every cell, so each component's catchability
    # is averaged first.
    is_grid: bool = False
    bias_correction: bool = False

    @classmethod
    def of_grid(cls, fields: Fields) -> "Population":
        shares = fields.grid[AREA].to_numpy() / fields.area
        return cls(fields.grid, shares, fields.habitat_by_year, False, True, fields.bias_correction)

    def only(self, rows: Array) -> "Population":
        """Some of the places, with shares that add up to 1 again."""
        by_year = {name: table.loc[:, rows] for name, table in self.by_year.items()}
        shares = self.shares[rows] / self.shares[rows].sum()
        return replace(self, places=self.places[rows], shares=shares, by_year=by_year)

    def sites(self, scenarios: pd.DataFrame, scenario: Array, place: Array) -> pd.DataFrame:
        """These places, each in that scenario. A scenario's values replace the place's."""
        places = self.places.drop(columns=scenarios.columns, errors="ignore")
        sites = side_by_side(scenarios, scenario, places, place)
        for name, table in self.by_year.items():
            if name in places:
                # Index vessels may have a year that the fleet lacks, and which is never compared.
                rows = table.index.get_indexer(pd.Index(sites["year"]), method="nearest")
                sites[name] = table.to_numpy()[rows, place]
        return sites


def side_by_side(left: pd.DataFrame, i: Array, right: pd.DataFrame, j: Array) -> pd.DataFrame:
    """Rows `i` of one table joined to rows `j` of another."""
    pairs = ((left, i), (right, j))
    columns = {name: frame[name].array.take(rows) for frame, rows in pairs for name in frame}
    return pd.DataFrame(columns, index=pd.RangeIndex(len(i)), copy=False)
