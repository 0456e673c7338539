"""A user's own mesh and grid."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ...arrays import Array, encode, first_rows, group_codes, label
from ...errors import InputError, count, listing, year_spans
from ...expressions.functions import uses_all_records
from ...models.formula.terms import Variable
from ...models.terms.fields.mesh import Mesh
from ...models.terms.fields.term import AREA, POSITION, positions
from ...reading.labels import fold
from ...reading.read import read_table
from ...reading.table import Table
from ..fitting.formula_columns import with_computed
from .cells import Lattice
from .habitat import ROW
from .plane import Plane, coordinates, is_impossible
from .settings import MeshFiles, Space

_SPELLINGS = {"lon": ("lon", "longitude", "long"), "lat": ("lat", "latitude")}
_FLAT = 1e-9


class SpaceFiles:
    """`roles` has the logbook's own names for lat, lon and the rest, which these may share."""

    def __init__(self, plane: Plane, roles: Mapping[str, str], notes: list[str]) -> None:
        self.plane, self.roles, self.notes = plane, roles, notes

    def mesh(self, files: MeshFiles) -> Mesh:
        points = read_table(files.vertices, [*self.plane.columns, "x", "y"], self.notes)
        vertices = self.plane.km(self._coordinates(points))
        table = read_table(files.triangles, ["v1", "v2", "v3"], self.notes)
        if len(names := [name for name in table.header if name]) != 3:
            raise InputError(
                f"{table.name} needs a header and three columns of vertex numbers, but it has "
                f"{count(len(names), 'column')}. Remove any others."
            )
        numbers = np.column_stack([_filled(table, name) for name in names])
        if (wrong := ~np.isin(numbers, 1 + np.arange(len(vertices)))).any():
            row, column = np.argwhere(wrong)[0]
            problem = (
                f"is not a vertex. Number them from 1 to {len(vertices)}, as in {points.name}."
            )
            raise table.complaint(names[column], row, problem)
        mesh = Mesh(vertices, numbers.astype(np.intp) - 1)
        flat = np.abs(mesh.signed_areas) <= _FLAT * np.square(mesh.sides).sum(axis=(1, 2))
        twice = pd.DataFrame(np.sort(numbers)).duplicated().to_numpy()
        _refuse_rows(table, flat | twice, "the triangle has no area, or is repeated. Remove it.")
        _refuse_rows(
            points, mesh.mass == 0, f"no triangle of {table.name} has this vertex. Add one."
        )
        return mesh

    def grid(
        self,
        settings: Space,
        variables: Sequence[Variable],
        records: pd.DataFrame,
        mesh: Mesh | None,
        regions: str | None,
    ) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
        """The cells, with each of the model's `variables` that the file has or can compute.

        Those that change by year are also given as tables of years by cells.
        """
        assert settings.grid
        table = read_table(settings.grid, [*self.plane.columns, "x", "y"], self.notes)
        grid = pd.DataFrame(self.plane.working_columns(self._coordinates(table)))
        if mesh:
            problem = "the cell lies outside the mesh. Remove it, or widen the mesh."
            _refuse_rows(table, ~mesh.covers(positions(grid)), problem)
        grid[AREA] = self._areas(table, grid, settings.cell_area)
        grid = grid.join(self._habitat(table, variables, records))
        if regions and regions not in grid:
            if not (header := self._find(table, regions)):
                raise InputError(f"{table.name} lacks {regions}, which regions names. Add it.")
            grid[regions] = table.labels(header)
            _refuse_rows(table, grid[regions].isna().to_numpy(), f"{regions} is missing. Add it.")
        if not (grid[AREA] > 0).any():
            raise InputError(f"{table.name} has no cell with an area above 0. Check cell_area.")
        cell, by_year = group_codes(grid, [*POSITION]), {}
        first = first_rows(cell)
        if header := self._find(table, "year"):  # sdmTMB's grids are repeated for each year
            changing = [c for c in grid if group_codes(grid, [*POSITION, c]).max() > cell.max()]
            if fixed := [name for name in (AREA, regions) if name in changing]:
                what = "area" if fixed[0] == AREA else regions
                raise InputError(f"{table.name} gives a cell more than one {what}. Give it one.")
            if changing:
                rows = _rows_by_year(
                    table, cell, _filled(table, header), encode(records["year"])[1]
                )
                values = grid.assign(**{ROW: table.rows})
                by_year = {
                    name: pd.DataFrame(values[name].to_numpy()[rows], rows.index)
                    for name in (*changing, ROW)
                }
        else:
            problem = "the cell is repeated. Give it one row, or add a year column."
            _refuse_rows(table, first[cell] != np.arange(len(cell)), problem)
        grid = grid.assign(**{ROW: table.rows}).iloc[first]
        kept = (grid[AREA] > 0).to_numpy()
        return grid[kept].reset_index(drop=True), {n: t.loc[:, kept] for n, t in by_year.items()}

    def _find(self, table: Table, name: str, *others: str) -> str | None:
        spellings = [name, self.roles.get(name, name), *_SPELLINGS.get(name, ()), *others]
        return next(filter(table.has, spellings), None)

    def _coordinates(self, table: Table) -> Array:
        plain = [(), ()] if self.plane.centre else [("x",), ("y",)]
        names = [self._find(table, n, *o) for n, o in zip(self.plane.columns, plain, strict=True)]
        if None in names or not len(table):
            remedy = "Add them, or name the logbook's own columns in km as [space] x and y."
            raise InputError(f"{table.name} needs {listing(self.plane.columns)}. {remedy}")
        given = np.column_stack([_filled(table, str(name)) for name in names])
        if self.plane.centre:
            _refuse_rows(table, is_impossible(given), "the position is impossible. Correct it.")
        return given

    def _areas(self, table: Table, grid: pd.DataFrame, given: float | str | None) -> Array | float:
        if isinstance(given, str):
            areas = _filled(table, given)
            _refuse_rows(table, areas < 0, f"{given} is negative. Correct it.")
            return areas
        if given:
            return given
        if lattice := Lattice.underlying(self.plane, coordinates(grid)):
            return lattice.areas(coordinates(grid))
        self.notes.append(
            f"The cells of {table.name} are not evenly spaced, so each is given an area of 1. Set "
            "[space] cell_area to their area, or to the column that holds it."
        )
        return 1.0

    def _habitat(
        self, table: Table, variables: Sequence[Variable], records: pd.DataFrame
    ) -> pd.DataFrame:
        found = pd.DataFrame(index=range(len(table)))
        for variable in variables:
            needed = variable.expression.columns if variable.expression else [variable.column]
            names = {name: self._find(table, name) for name in needed}
            if not names or None in names.values():
                if variable.sources and all(self._find(table, s) for s in variable.sources):
                    raise InputError(f"{table.name} lacks {variable.column}. Add that column.")
                continue
            if variable.expression and uses_all_records(variable.expression):
                raise InputError(
                    f"{variable.column} would mean one thing in the logbook and another in "
                    f"{table.name}. Write its centre, scale or breaks as numbers."
                )
            converted = {n: _like(records[n], table, str(header)) for n, header in names.items()}
            values = with_computed(pd.DataFrame(converted), [variable], self.notes)[variable.column]
            unusable = values.isna() | (variable.logged and values <= 0)
            _refuse_rows(table, unusable.to_numpy(), f"{variable.label} has no value. Correct it.")
            if variable.is_factor or values.dtype.kind not in "iuf":
                unknown = ~values.isin(records[variable.column].unique()).to_numpy()
                problem = f"no fitted record has this {variable.column}. Remove the cell."
                _refuse_rows(table, unknown, problem)
            found[variable.column] = values
        return found


def _rows_by_year(table: Table, cell: Array, year: Array, fitted: pd.Index) -> pd.DataFrame:
    """The row that describes each cell in each of the fitted years."""
    keys = pd.MultiIndex.from_arrays([year, cell])
    _refuse_rows(table, keys.duplicated(), "the cell is repeated in its year. Keep one row.")
    rows = pd.Series(np.arange(len(cell)), keys).unstack().reindex(fitted)
    if (lacking := rows.isna()).any(axis=None):
        years = year_spans(fitted[lacking.any(axis=1)])
        cells = table.rows[first_rows(cell)[lacking.any().to_numpy()]]
        raise InputError(
            f"{table.name} has habitat by year, but lacks {years} for the cell in row "
            f"{listing(cells, 5)}. Give every cell a row for every year."
        )
    return rows.astype(int)


def _like(column: pd.Series, table: Table, name: str) -> pd.Series:
    """The table's column, as numbers or as the logbook's own labels."""
    if column.dtype.kind in "iuf":
        return pd.Series(_filled(table, name))
    known = {fold(label(level)): level for level in encode(column)[1]}
    values = pd.Series([known.get(fold(label(text))) for text in table.labels(name)])
    _refuse_rows(table, values.isna().to_numpy(), f"no fitted record has this {name}. Remove it.")
    return values.astype(column.dtype)


def _filled(table: Table, name: str) -> Array:
    values = table.numbers(name)
    _refuse_rows(table, ~np.isfinite(values), f"{name} is missing. Fill it in, or remove the row.")
    return values


def _refuse_rows(table: Table, wrong: Array, problem: str) -> None:
    if wrong.any():
        raise InputError(f"{table.name}, row {listing(table.rows[wrong], 5)}: {problem}")
