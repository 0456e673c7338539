"""The covariates that a grid's cells have, and the cells that lie outside the fitted range."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import InputError, count, listing
from ...models.covariates import Roles, covariates_of, yearly_changes
from ...models.model import Model
from ...models.spec import Spec
from ...models.terms.fields.term import AREA, Fields
from .plane import Plane
from .settings import Space

ROW = "(row)"  # of each cell, in the user's file
# Cells outside the fitted range are reported if they hold this much of a total, or of the area.
_MUCH_OF_TOTAL, _MUCH_OF_AREA = 0.05, 0.2


def roles_in_space(settings: Space, plane: Plane, spec: Spec, records: pd.DataFrame) -> Roles:
    """`habitat` is a list of all the density covariates, apart from the position and area."""
    roles, habitat = spec.roles, settings.habitat or ()
    covariates = covariates_of(spec.formulas.values(), records)
    used = {name for c in covariates if not c.is_of_fishing for name in c.names}
    if unused := [name for name in habitat if name not in used]:
        raise InputError(
            f"[space] habitat has {listing(unused)}, which is not a spatial covariate in the "
            "formula. Add it there, or remove it here."
        )
    if both := listing(name for name in habitat if name in roles.catchability):
        raise InputError(f"{both} is in [space] habitat and [model] catchability. Keep one.")
    return replace(
        roles,
        density=(*roles.density, *habitat),
        is_complete=settings.habitat is not None,
        axes=plane.columns,
        records=records,
    )


def with_grid(roles: Roles, spec: Spec, grid: pd.DataFrame, by_year: Mapping[str, object]) -> Roles:
    """The user's grid determines the roles of its columns, and which of them change by year."""
    for covariate in covariates_of(spec.formulas.values(), roles.records):
        if roles.listed_by_year(covariate) and covariate.column not in by_year:
            raise InputError(
                f"density_by_year has {covariate.label}, but the grid does not give it by year. "
                "Repeat the cells for each year, with a year column."
            )
    in_grid = tuple(name for name in spec.columns if name in grid)
    return replace(roles, in_grid=in_grid, by_year=tuple(c for c in in_grid if c in by_year))


class FishedHabitat:
    """For the default grid, whose cells take their covariates from the records."""

    def __init__(self, spec: Spec, roles: Roles, records: pd.DataFrame) -> None:
        found = roles.of(spec.formulas.values())
        by_year = [name for name, role in found.items() if role.by_year]
        self.changes = yearly_changes(spec.formulas.values(), by_year, records, roles)
        self.lasting = {f"({change.base})": change.lasting for change in self.changes}
        self.columns = [*(name for name, role in found.items() if role.is_density), *self.lasting]

    def with_years(self, fields: Fields) -> Fields:
        by_year: dict[str, pd.DataFrame] = {}
        for change, lasting in zip(self.changes, self.lasting, strict=True):
            by_year |= change.at(fields.grid[lasting].to_numpy())
        return replace(fields, habitat_by_year=by_year)


def extrapolation(model: Model, densities: Array, years: pd.Index) -> pd.DataFrame | None:
    """A row for each covariate that some cells of the user's grid have outside its fitted range."""
    fields, records, rows = model.fields, model.data.frame, {}
    assert fields
    if ROW not in fields.grid:
        return None
    areas = fields.grid[AREA].to_numpy()

    def by_cell(name: str) -> Array:
        table = fields.habitat_by_year.get(name)
        values = fields.grid[name] if table is None else table.loc[years]
        return np.broadcast_to(values.to_numpy(), densities.shape)

    factors = {v.column for v in model.spec.all_variables if v.is_factor}
    for covariate in covariates_of(model.spec.formulas.values(), records):
        if (name := covariate.column) not in fields.grid or name in factors:
            continue
        low, high, values = records[name].min(), records[name].max(), by_cell(name)
        if (outside := (values < low) | (values > high)).any() and covariate.label not in rows:
            shares = (outside * densities) @ areas / (densities @ areas)
            rows[covariate.label] = {
                "variable": name,
                "fitted_min": low,
                "fitted_max": high,
                "grid_min": values.min(),
                "grid_max": values.max(),
                "cells": int(outside.any(axis=0).sum()),
                "area_share": (outside @ areas).max() / areas.sum(),
                "total_share": shares.max(),
                "rows": " ".join(map(str, np.unique(by_cell(ROW)[outside]))),
            }
    return pd.DataFrame(rows.values()) if rows else None


def notes_on_extrapolation(table: pd.DataFrame | None) -> Iterator[str]:
    for row in () if table is None else table.to_dict("records"):
        if row["total_share"] > _MUCH_OF_TOTAL or row["area_share"] > _MUCH_OF_AREA:
            yield (
                f"The grid has {count(row['cells'], 'cell')} with {row['variable']} outside the "
                f"fitted range of {row['fitted_min']:.4g} to {row['fitted_max']:.4g} (row "
                f"{listing(row['rows'].split(), 5)}). They make up {row['area_share']:.0%} of the "
                f"area and up to {row['total_share']:.0%} of a year's total, and the model can "
                f"only extrapolate there. Remove them from the grid, or limit {row['variable']} "
                "to that range. See extrapolation.csv."
            )
