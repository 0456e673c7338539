"""[space]: random fields in the main model, and an index that is summed over a grid."""

from dataclasses import dataclass
from typing import Literal

from ...config.keys import Column, Positive, Section
from ...errors import InputError
from ...reading.source import Source
from ..index.settings import Model


@dataclass(frozen=True, kw_only=True)
class MeshFiles(Section):
    vertices: Source
    triangles: Source


@dataclass(frozen=True, kw_only=True)
class Space(Section):
    x: Column | None = None
    y: Column | None = None
    spatial: bool = True
    spatiotemporal: Literal["iid", "ar1", "rw", "off"] = "iid"
    cutoff_km: Positive | None = None
    mesh: MeshFiles | None = None
    grid: Source | None = None
    cell_area: Positive | str | None = None
    habitat: tuple[Column, ...] | None = None
    bias_correction: bool = True
    anisotropy: bool = False
    share_range: bool = True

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

    def check_beside(self, model: Model, has_scales: bool) -> None:
        clashes = {
            "cluster": (model.cluster, "add (1 | year:vessel) to the formula"),
            "correlation": (model.correlation != "none", "add (1 | year:vessel) to the formula"),
            "area_weights": (model.area_weights, "give [space] a grid and its cell_area"),
            "spatial_scales": (has_scales, "read the scale from the fields' range"),
        }
        for key, (is_set, remedy) in clashes.items():
            if is_set:
                raise InputError(f"{key} cannot be set beside [space]. Remove it, and {remedy}.")
