"""Effort, density and residuals by year and cell."""

import numpy as np
import pandas as pd

from ...arrays import Array, sample_rows
from ...models.model import Model
from ...models.terms.fields.term import AREA
from .domain import Domain

MIN_VESSELS = 3
_MAX_RESIDUALS = 50_000


def map_cells(
    model: Model,
    domain: Domain,
    densities: Array,
    years: pd.Index,
    anonymise: bool,
    notes: list[str],
) -> pd.DataFrame | None:
    """`densities` are years by the grid's cells.

    With `anonymise`, a cell needs three vessels to be listed, and three in a year for that year's
    effort and residuals.
    """
    records, lattice = model.data.frame, domain.lattice
    fishing = pd.DataFrame(
        {
            "year": records["year"].to_numpy(dtype=int),
            "cell": lattice.cells(records),
            "effort": records["effort"].to_numpy(),
            "residual": _residuals(model),
        }
    )
    table = fishing.groupby(["year", "cell"]).agg(
        n=("effort", "size"), effort=("effort", "sum"), residual=("residual", "mean")
    )
    density = _mean_densities(domain, densities, years)
    if anonymise:
        vessels = records["vessel"].to_numpy() if "vessel" in records else None
        fishing = fishing.assign(vessel=vessels)
        table = table[fishing.groupby(["year", "cell"])["vessel"].nunique() >= MIN_VESSELS]
        shared = fishing.groupby("cell")["vessel"].nunique() >= MIN_VESSELS
        density = density[density.index.isin(shared.index[shared], level="cell")]
    table = table.join(density, how="outer").reset_index()
    if table.empty:
        notes.append(
            f"There are no maps: anonymise shows only cells that {MIN_VESSELS} vessels are known "
            "to have fished. Name the vessel under [columns], or use larger cells."
        )
        return None
    east, north = lattice.centres(table.pop("cell").to_numpy()).T
    names = lattice.plane.axes
    table = table.assign(**dict(zip(names, (east, north), strict=True))).astype({"n": "Int64"})
    return table[["year", *names, "n", "effort", "density", "residual"]]


def _mean_densities(domain: Domain, densities: Array, years: pd.Index) -> pd.Series:
    grid = domain.fields.grid
    cells, codes = np.unique(domain.lattice.cells(grid), return_inverse=True)
    areas = grid[AREA].to_numpy()
    means = [np.bincount(codes, row * areas) / np.bincount(codes, areas) for row in densities]
    index = pd.MultiIndex.from_product([years.astype(int), cells], names=["year", "cell"])
    return pd.Series(np.ravel(means), index, name="density")


def _residuals(model: Model) -> Array:
    """Of the only component, or the positive one. NaN for the other records."""
    part, found = model.main_part, np.full(len(model.data.frame), np.nan)
    rows = sample_rows(part.fit.design.n, _MAX_RESIDUALS)
    found[part.finite_rows[rows]] = part.fit.quantile_residuals(rows)
    return found
