"""Each vessel and area year by year: whether it was there, and the trend that it implies."""

import numpy as np
import pandas as pd

from ...arrays import Array, encode
from ...models.model import Model
from ...models.part import Part


def vessel_tables(frame: pd.DataFrame) -> dict[str, pd.DataFrame]:
    coverage = vessel_coverage(frame)
    return {"vessel_coverage": coverage, "vessel_overlap": _overlap(coverage)}


def vessel_coverage(frame: pd.DataFrame) -> pd.DataFrame:
    return _cells(frame, "vessel").rename("n").reset_index()


def _cells(frame: pd.DataFrame, column: str, values: Array | None = None) -> pd.Series:
    """Sums, or else counts, by the column's level and by year, for the combinations that occur."""
    (codes, levels), (year_codes, years) = encode(frame[column]), encode(frame["year"])
    cells, size = (codes + 1) * len(years) + year_codes, (len(levels) + 1) * len(years)
    index = pd.MultiIndex.from_product([levels, years], names=[column, "year"])
    occurs = np.bincount(cells, minlength=size)[len(years) :] > 0
    return pd.Series(np.bincount(cells, values, size)[len(years) :], index)[occurs]


def _overlap(coverage: pd.DataFrame) -> pd.DataFrame:
    present = pd.crosstab(coverage["vessel"], coverage["year"])
    shared = (present.T @ present).rename_axis(index="year", columns="other_year")
    return shared.stack().rename("vessels").reset_index()


def implied_trends(model: Model, index: pd.DataFrame) -> pd.DataFrame | None:
    """The index times each area's or vessel's ratio of observed to fitted, against the year's."""
    frame, tables = model.data.frame, []
    for column in (name for name in ("area", "vessel") if name in frame):
        counts = _cells(frame, column)
        implied = pd.Series(1.0, counts.index)
        for part in model.observed_parts.values():
            observed, fitted = np.zeros((2, len(frame)))
            observed[part.finite_rows], fitted[part.finite_rows] = _observed_and_fitted(part)
            sums = pd.DataFrame(
                {"o": _cells(frame, column, observed), "f": _cells(frame, column, fitted)}
            )
            annual = sums.groupby("year").transform("sum")
            implied *= (sums["o"] / sums["f"] * annual["f"] / annual["o"]).fillna(1.0)
        table = pd.DataFrame({"n": counts, "implied": implied}).reset_index()
        table["implied"] *= index.set_index("year")["index"].reindex(table["year"]).to_numpy()
        tables.append(table.rename(columns={column: "level"}).assign(factor=column))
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
