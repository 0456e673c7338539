"""The mesh and the grid for a set of records."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ...errors import InputError, count
from ...limits import MAX_FIELD_CELLS, MAX_VERTICES
from ...models.covariates import Roles
from ...models.spec import Spec
from ...models.terms.fields.mesh import Mesh
from ...models.terms.fields.meshing import Sites, build_mesh
from ...models.terms.fields.term import Fields, positions
from .cells import Lattice, fished_grid
from .plane import Plane, coordinates

# Vertices among the records, unless a cutoff is given: one for so many records, within limits.
_RECORDS_PER_VERTEX, _FEWEST, _MOST = 12, 30, 250
_MIN_POSITIONS = 5
# The margin and the gaps seldom take more of a mesh's vertices than this.
_MARGIN_SHARE = 0.35
_COARSER = 1.5
_REACH = 3  # cells: a wider gap between records is a bay, land or unfished ground


@dataclass(frozen=True, kw_only=True, eq=False)
class Layout:
    """What the user chose. The rest comes from the records."""

    spatial: bool = True
    spatiotemporal: str = "iid"
    bias_correction: bool = True
    anisotropy: bool = False
    share_range: bool = True
    cutoff: float | None = None
    cell_area: float | None = None  # of the default grid
    mesh: Mesh | None = None
    grid: pd.DataFrame | None = None


@dataclass(frozen=True, eq=False)
class Domain:
    fields: Fields
    lattice: Lattice  # of the maps, and of the default grid
    cutoff: float  # of a user's mesh, the cutoff that would give as many vertices among the records
    roles: Roles = field(default_factory=Roles)

    def applied_to(self, spec: Spec) -> Spec:
        return replace(spec, fields=self.fields, roles=self.roles)

    def is_finest(self, records: pd.DataFrame) -> bool:
        """With a vertex at every position, as with rectangles, a finer mesh adds no information."""
        return self.fields.mesh.locate(positions(records))[1].max(axis=1).min() > 0.999

    def coarser(self, records: pd.DataFrame) -> Fields:
        points, cutoff = positions(records), _COARSER * self.cutoff
        sites = Sites.of(points, MAX_VERTICES, cutoff).points
        covered = np.vstack([points, positions(self.fields.grid)])
        return replace(self.fields, mesh=build_mesh(sites, cutoff, covered))


def lay_out(
    records: pd.DataFrame, plane: Plane, layout: Layout, habitat: Collection[str], parts: int = 1
) -> Domain:
    """`habitat` names the columns that describe a place; `parts` is 2 for a delta model."""
    points = positions(records)
    most = most_vertices(layout, records["year"].nunique(), parts)
    supported = max(len(points) // _RECORDS_PER_VERTEX, _FEWEST)
    wanted = min(supported, _MOST)
    affordable = int(most * (1 - _MARGIN_SHARE))
    if layout.mesh:
        wanted = len(np.unique(layout.mesh.nearest_vertices(points)))
    sites = Sites.of(points, (most if layout.cutoff else min(wanted, most)) + 1)
    if len(sites.points) < _MIN_POSITIONS:
        raise InputError(
            f"The records have only {count(len(sites.points), 'distinct position')}, too few for a "
            "field. Remove [space], and put area and (1 | year:area) in the formula."
        )
    cutoff = layout.cutoff or sites.cutoff_for(wanted if layout.mesh else min(wanted, affordable))
    # Smaller cells would leave holes where fishing is thin, and so favour the best grounds.
    side = max(cutoff, sites.cutoff_for(supported))
    lattice = _lattice(records, plane, side, layout.cell_area)
    mesh, inner = layout.mesh, sites.apart(cutoff)
    if mesh is None and len(inner) < _MIN_POSITIONS:
        raise InputError(
            f"cutoff_km = {cutoff:g} leaves {len(inner)} vertices among the records, too few for a "
            f"field. Try cutoff_km = {sites.cutoff_for(wanted):g}."
        )
    if mesh is None and len(inner) <= most:
        cells = plane.km(lattice.centres(np.unique(lattice.cells(records))))
        covered = np.vstack([points, cells if layout.grid is None else positions(layout.grid)])
        mesh = build_mesh(inner, cutoff, covered)
    if mesh is None or mesh.size > most:
        raise InputError(
            f"The mesh has {f'{mesh.size:,}' if mesh else f'over {most:,}'} vertices, and memory "
            f"allows {most:,} for this model and these years. Set cutoff_km = "
            f"{sites.cutoff_for(affordable):g} or more{', in place of mesh' * bool(layout.mesh)}."
        )
    grid = fished_grid(records, lattice, mesh, habitat) if layout.grid is None else layout.grid
    fields = Fields(
        mesh,
        grid,
        layout.spatial,
        layout.spatiotemporal,
        layout.bias_correction,
        layout.anisotropy,
        layout.share_range,
    )
    return Domain(fields, lattice, cutoff)


def most_vertices(layout: Layout, years: int, parts: int) -> int:
    """The factor has a dense block for each layer, and for each pair of layers that meet."""
    links = layout.spatial + (layout.spatiotemporal in ("ar1", "rw"))
    blocks = layout.spatial + (layout.spatiotemporal != "off") * years * (1 + links)
    return min(int((MAX_FIELD_CELLS / (parts * blocks)) ** 0.5), MAX_VERTICES)


def _lattice(records: pd.DataFrame, plane: Plane, side: float, area: float | None) -> Lattice:
    """Positions by rectangle keep their rectangles, which smaller cells would only sample."""
    found = Lattice.underlying(plane, coordinates(records))
    is_coarse = found is not None and found.sides.max() >= side / 2
    if found and is_coarse and not area:
        return found
    km = area**0.5 if area else side
    reach = None if is_coarse else _REACH * max(side / km, 1)
    return replace(Lattice.of_side(plane, km), reach=reach)
