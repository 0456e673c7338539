"""[space]: the records' positions, the mesh and grid, and what the fields tell."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...arrays import Array
from ...config.analysis import Analysis
from ...errors import InputError, blaming, count, listing
from ...logbook.records import Records
from ...models.covariates import Roles
from ...models.formula.terms import Variable, involves
from ...models.spec import Spec
from ...models.terms.fields.mesh import Mesh
from ...models.terms.fields.term import positions
from ..columns import Wanted
from ..context import FleetRun, Job
from ..findings import Findings
from ..index.standardise import Standardisation
from ..records.run import FleetRecords
from ..regions.method import require_regions
from .anonymity import notes_on_rare_areas, without_surfaces
from .describe import describe
from .domain import Domain, Layout, lay_out
from .files import SpaceFiles
from .habitat import FishedHabitat, roles_in_space, with_grid
from .plane import Plane, is_impossible, is_stray, on_sphere
from .settings import Space

_PLACES = ("lat", "lon", "area", "rectangle")
_NEVER_HABITAT = ("year", "quarter", "month", "week", "day", "time", "vessel", "trip")
_IMPOSSIBLE, _STRAY = "position is impossible", "position is far from all the others"
_OUTSIDE = "position is outside the mesh"
_MAX_ALONE = 0.2


def columns(settings: Space, analysis: Analysis) -> Wanted:
    return Wanted.of("number", *_axes(settings)) + Wanted(optional=("vessel",))


def run(settings: Space, context: FleetRun) -> Findings:
    """Locate the records. The fields are fitted and described with the main model."""
    return Findings(geography=Geography.of(settings, context.analysis, context.fleet))


def _axes(settings: Space) -> tuple[str, str]:
    return settings.x or "lon", settings.y or "lat"


@dataclass(frozen=True)
class Geography:
    """[space] as it applies to one fleet. Every model of that fleet can share it."""

    analysis: Analysis
    settings: Space
    plane: Plane
    mesh: Mesh | None  # the user's
    faults: pd.Series  # by record, why its position cannot be used
    fleet: FleetRecords
    notes: tuple[str, ...]

    @classmethod
    def of(cls, settings: Space, analysis: Analysis, fleet: FleetRecords) -> "Geography":
        names, notes = _axes(settings), list[str]()
        given = fleet.records.frame[list(names)].to_numpy(dtype=float)
        faults = pd.Series(_faults(given, names, settings), fleet.records.frame.index)
        fleet.records.without(faults != "", "no usable position").require_some("[space]")
        with blaming("[space]"):
            sound = given[faults == ""]
            plane = Plane.of_km(names, sound) if settings.x else Plane.of_degrees(sound)
            files = SpaceFiles(plane, fleet.roles, notes)
            mesh = files.mesh(settings.mesh) if settings.mesh else None
        if mesh:
            faults[faults == ""] = np.where(mesh.covers(plane.km(sound)), "", _OUTSIDE)
        for reason in (_IMPOSSIBLE, _STRAY, _OUTSIDE):
            if (rows := faults == reason).any():
                notes.append(
                    f"The model leaves out {count(int(rows.sum()), 'record')} whose {reason} "
                    f"({fleet.records.place(rows)}). Check {listing(names)} there; see dropped.csv."
                )
        return cls(analysis, settings, plane, mesh, faults, fleet, tuple(notes))

    def placed(self, records: Records) -> Records:
        """Those with a sound position, and the columns that the fields read."""
        for reason in sorted(set(self.faults.unique()) - {""}):
            records = records.without(self.faults[records.frame.index] == reason, reason)
        given = records.frame[list(self.plane.columns)].to_numpy(dtype=float)
        return records.assign(**self.plane.working_columns(given))

    def domain(self, frame: pd.DataFrame, spec: Spec) -> tuple[Domain, Findings]:
        """The mesh and grid for these placed records. Fit `domain.applied_to(spec)`."""
        settings, notes = self.settings, list(self.notes)
        if not involves(spec.all_variables, ["year"]):
            raise InputError("[space] gives an index by year. Put year in the formula.")
        roles = roles_in_space(settings, self.plane, spec, frame)
        grid, by_year = None, dict[str, pd.DataFrame]()
        regions = self.analysis.model.regions if self.analysis.model else None
        with blaming("[space]"):
            if settings.grid:
                grid, by_year = self._read_grid(spec, roles, frame, regions, notes)
                roles = with_grid(roles, spec, grid, by_year)
            layout = Layout(
                spatial=settings.spatial,
                spatiotemporal=settings.spatiotemporal,
                bias_correction=settings.bias_correction,
                anisotropy=settings.anisotropy,
                share_range=settings.share_range,
                cutoff=settings.cutoff_km,
                cell_area=None if settings.grid else float(settings.cell_area or 0),
                mesh=self.mesh,
                grid=grid,
            )
            if grid is None:
                habitat = FishedHabitat(spec, roles, frame)
                if regions:
                    require_regions(frame, regions)
                names = dict.fromkeys([*habitat.columns, *filter(None, [regions])])
                records = frame.assign(**habitat.lasting)
                domain = lay_out(records, self.plane, layout, names, len(spec.formulas))
                fields = habitat.with_years(domain.fields)
            else:
                domain = lay_out(frame, self.plane, layout, (), len(spec.formulas))
                fields = replace(domain.fields, habitat_by_year=by_year)
        if settings.cell_area and not settings.grid:
            notes += _notes_on_cells(domain.lattice.cells(frame))
        return replace(domain, fields=fields, roles=roles), Findings(notes=notes)

    def _read_grid(
        self, spec: Spec, roles: Roles, frame: pd.DataFrame, regions: str | None, notes: list[str]
    ) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
        """Any covariate that the file has is density, unless the user has said otherwise."""
        settings, found = self.settings, roles.of(spec.formulas.values())
        assert settings.grid
        density = [name for name, role in found.items() if role.is_density]
        offered = [
            v
            for v in spec.all_variables
            if (v.column in density or not (roles.is_complete or _is_among(v, roles.catchability)))
            and not (_is_among(v, _NEVER_HABITAT) or v.column == settings.cell_area)
        ]
        files = SpaceFiles(self.plane, self.fleet.roles, notes)
        grid, by_year = files.grid(settings, offered, frame, self.mesh, regions)
        notes += _notes_on_grid(grid, density, frame, settings.grid.file)
        return grid, by_year

    def on_mesh(self, records: Records, main: Standardisation) -> Records:
        """Another fleet's records, placed, less those that the main model's mesh does not reach."""
        assert main.model.fields
        records = self.placed(records)
        return records.without(~main.model.fields.mesh.covers(positions(records.frame)), _OUTSIDE)

    def describe(self, main: Standardisation, domain: Domain, job: Job) -> Findings:
        analysis, notes = self.analysis, []
        check_mesh = bool(analysis.model and analysis.model.diagnostics)
        job.progress("Describing the fields" + " and checking the mesh" * check_mesh)
        details = describe(main, domain, check_mesh, analysis.report.anonymise)
        if analysis.power and analysis.power.abundance and not self.settings.grid:
            notes.append(
                "The index covers the cells that the fleet fished. If the survey covers other "
                "grounds, a shift of the stock counts as fishing power. Give the survey's area as "
                "[space] grid."
            )
        return Findings.of(details) + Findings(facts={"space": details.facts}, notes=notes)

    def confidential(self, found: Findings, main: Standardisation) -> Findings:
        """With `anonymise`, the model's own tables must not undo what the maps withhold."""
        if not self.analysis.report.anonymise:
            return found
        variables = main.model.spec.all_variables
        axes = {v.column for v in variables if _is_among(v, {"lat", "lon", *self.plane.columns})}
        areas = sorted({v.column for v in variables if v.is_factor and _is_among(v, _PLACES)})
        notes = list(notes_on_rare_areas(main.model.data.frame, areas))
        return replace(found, tables=without_surfaces(found.tables, axes)) + Findings(notes=notes)


def _is_among(variable: Variable, names: Sequence[str] | set[str]) -> bool:
    if variable.sources and variable.sources <= set(names):
        return True
    return not variable.expression and variable.column in names


def _faults(given: Array, names: tuple[str, str], settings: Space) -> Array:
    faults = np.full(len(given), "", dtype=object)
    if not settings.x:
        faults[is_impossible(given)] = _IMPOSSIBLE
    for name, values in zip(names, given.T, strict=True):
        faults[~np.isfinite(values)] = f"{name} is missing"
    # A user's mesh says for itself where the grounds are.
    if (sound := faults == "").any() and not (settings.mesh and settings.x):
        km = given[sound] if settings.x else on_sphere(given[sound])
        faults[sound] = np.where(is_stray(km, (given[sound] == 0).any(axis=1)), _STRAY, "")
    return faults


def _notes_on_cells(cells: Array) -> Iterator[str]:
    """The share of records that are alone estimates that of the fishing in unlisted cells."""
    alone = (np.unique(cells, return_counts=True)[1] == 1).sum() / len(cells)
    if alone > _MAX_ALONE:
        yield (
            f"[space] cell_area is so small that {alone:.0%} of the records have a cell to "
            "themselves. The index then follows the fleet, and misses a decline on grounds that "
            "are seldom fished. Remove cell_area, or give the whole area as grid."
        )


def _notes_on_grid(
    grid: pd.DataFrame, habitat: Sequence[str], records: pd.DataFrame, file: str
) -> Iterator[str]:
    cells, points = positions(grid), positions(records)
    apart = np.hypot(*(np.median(cells, axis=0) - np.median(points, axis=0)))
    if apart > np.hypot(*np.ptp(points, axis=0)):
        raise InputError(
            f"The cells of {file} lie {apart:,.0f} km from the records. Give both the same "
            "coordinates, in the same units."
        )
    if lacking := listing(name for name in habitat if name not in grid):
        yield (
            f"{file} has no {lacking}, so the index holds that at the records' average, as if it "
            "were catchability. If it describes the habitat, add it to the grid."
        )
