"""[space]: random fields in the main model, and an index that is summed over a grid."""

from dataclasses import dataclass
from typing import Literal

from ...config.keys import Column, Positive, Section
from ...errors import InputError
from ...models.formula.remedies import instead_of_cluster, instead_of_correlation
from ...reading.source import Source
from ..index.settings import MainModel


@dataclass(frozen=True, kw_only=True)
class MeshFiles(Section):
    vertices: Source
    """A table of the coordinates of the vertices."""
    triangles: Source
    """A table with three vertex numbers, counted from 1, for each triangle."""


@dataclass(frozen=True, kw_only=True)
class Space(Section):
    """Adds spatial and spatio-temporal random fields to the main model, and sums the index over
    a grid.

    See docs/space.md.
    """

    x: Column | None = None
    """The easting, in km. Default: projected from `lon` and `lat`."""
    y: Column | None = None
    """The northing, in km. Default: projected from `lon` and `lat`."""
    spatial: bool = True
    """Whether there is a spatial field that all years share."""
    spatiotemporal: Literal["iid", "ar1", "rw", "off"] = "iid"
    """The field of each year: independent, autoregressive, a random walk, or none."""
    cutoff_km: Positive | None = None
    """The least distance between the vertices of the mesh. Default: one that gives a vertex for
    every 12 records, with 30 to 250 vertices."""
    mesh: MeshFiles | None = None
    """Your own mesh, in the logbook's coordinates. Default: built around the records, with a
    margin."""
    grid: Source | None = None
    """The prediction grid: a table of cells with their coordinates, any covariates, and
    optionally `year`. Default: the cells that were fished in any year."""
    cell_area: Positive | str | None = None
    """The area of a cell in km², or the column of `grid` that holds it. Without `grid`, it sets
    the size of the cells. Default: from the grid's spacing."""
    habitat: tuple[Column, ...] | None = None
    """All the density covariates. It is another name for `[model] density`. Default: those in
    `grid`, or inferred from the records."""
    bias_correction: bool = True
    """Whether the totals are corrected for retransformation bias, by the epsilon method."""
    anisotropy: bool = False
    """Lets the range differ with direction, as it does along a coast."""
    share_range: bool = True
    """With `false`, the spatio-temporal fields have a range of their own."""

    def check(self) -> None:
        if (self.x is None) != (self.y is None) or (self.x and self.x == self.y):
            raise InputError("[space] takes two columns as x and y, or neither. Correct them.")
        if {self.x, self.y} & {"lat", "lon"}:
            raise InputError(
                "[space] x and y are in km. Remove them, and lat and lon will be projected."
            )
        if not self.spatial and self.spatiotemporal == "off":
            raise InputError(
                '[space] has no field, with spatial = false and spatiotemporal = "off". Switch one '
                "on, or remove the section."
            )
        if not self.share_range and (not self.spatial or self.spatiotemporal == "off"):
            raise InputError(
                "[space] share_range = false needs both a spatial field and yearly ones. With one "
                "kind of field there is one range, so removing the key changes nothing."
            )
        if self.mesh and self.cutoff_km:
            raise InputError("[space] takes mesh or cutoff_km, not both. Remove one.")
        if isinstance(self.cell_area, str) and not self.grid:
            raise InputError(
                "[space] cell_area names a column of grid. Add grid, or give a number."
            )

    def check_compatible(self, model: MainModel, has_scales: bool) -> None:
        clashes = {
            "cluster": (model.cluster, instead_of_cluster(model.formula, model.cluster or "")),
            "correlation": (model.correlation != "none", instead_of_correlation(model.formula)),
            "area_weights": (
                model.area_weights,
                "Remove it, and give [space] a grid and cell_area.",
            ),
            "spatial_scales": (has_scales, "Remove it, and read the scale from the fields' range."),
        }
        for key, (is_set, remedy) in clashes.items():
            if is_set:
                raise InputError(f"{key} cannot be set together with [space]. {remedy}")
