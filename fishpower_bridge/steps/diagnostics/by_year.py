"""Each vessel and area year by year: whether it was there, and the trend that it implies."""

import numpy as np
import pandas as pd

from ...arrays import Array, encode, sums_by
from ...models.model import Model
from ...models.part import Part


def vessel_tables(frame: pd.DataFrame) -> dict[str, pd.DataFrame]:
    coverage = vessel_coverage(frame)
    return {"vessel_coverage": coverage, "vessel_overlap": _overlap(coverage)}


def vessel_coverage(frame: pd.DataFrame) -> pd.DataFrame:
    return _Cells(frame, "vessel").table


class _Cells:
    """The combinations of a column's level and the year that occur. `table` counts each."""

    def __init__(self, frame: pd.DataFrame, column: str) -> None:
        (codes, levels), (year_codes, years) = encode(frame[column]), encode(frame["year"])
        self._of_records = (codes + 1) * len(years) + year_codes  # a blank level comes first
        counts = np.bincount(self._of_records, minlength=len(years))
        self._size, self._occurring = len(counts), np.flatnonzero(counts[len(years) :]) + len(years)
        level, self.years = np.divmod(self._occurring, len(years))
        self.table = pd.DataFrame(
            {column: levels[level - 1], "year": years[self.years], "n": counts[self._occurring]}
        )

    def sums(self, rows: Array, values: Array) -> Array:
        return sums_by(self._of_records[rows], values, self._size)[self._occurring]

    def annual(self, sums: Array) -> Array:
        """For each cell, the total of its year."""
        return np.bincount(self.years, sums)[self.years]


def _overlap(coverage: pd.DataFrame) -> pd.DataFrame:
    (vessel, vessels), (year, years) = encode(coverage["vessel"]), encode(coverage["year"])
    present = np.zeros((len(vessels), len(years)), dtype=int)
    present[vessel, year] = 1
    pairs = pd.MultiIndex.from_product([years, years], names=["year", "other_year"])
    return pairs.to_frame(index=False).assign(vessels=(present.T @ present).ravel())


def implied_trends(model: Model, index: pd.DataFrame) -> pd.DataFrame | None:
    """The index times each area's or vessel's ratio of observed to fitted, against the year's."""
    frame, tables = model.data.frame, []
    for column in (name for name in ("area", "vessel") if name in frame):
        cells = _Cells(frame, column)
        implied = index.set_index("year")["index"].reindex(cells.table["year"]).to_numpy()
        for part in model.observed_parts.values():
            rows = part.finite_rows
            observed, fitted = (cells.sums(rows, values) for values in _observed_and_fitted(part))
            with np.errstate(divide="ignore", invalid="ignore"):
                ratio = observed / fitted * cells.annual(fitted) / cells.annual(observed)
            implied = implied * np.where(np.isnan(ratio), 1, ratio)
        table = cells.table.rename(columns={column: "level"})
        tables.append(table.assign(implied=implied, factor=column))
    columns = ["factor", "level", "year", "n", "implied"]
    return pd.concat(tables, ignore_index=True)[columns] if tables else None


def _observed_and_fitted(part: Part) -> tuple[Array, Array]:
    """Weighted as the likelihood weights them, so that a free cell effect would equal the ratio."""
    fit = part.fit
    y, weights = fit.response.y, fit.response.weights
    if fit.family.is_logged:
        return weights * np.exp(y - fit.mu), weights
    if fit.unit == 1:
        weights = weights * fit.family.information(fit.mu) / fit.mu
    return weights * y, weights * fit.mu
