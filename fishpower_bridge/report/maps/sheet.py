"""Panels of coloured cells that share an extent, a coastline and a colour scale."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...arrays import Array
from .. import style
from ..text import amount
from .land import CREDIT, land_within

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

AXES = {"lon": "Longitude", "lat": "Latitude", "x": "x (km)", "y": "y (km)"}
_KM_PER_DEGREE = 111.195
_EMPTY, _LAND, _COAST = "#cfcfcf", "#ece5d3", "#8a8270"
_WIDEST_RATIO = 1000


@dataclass(frozen=True)
class ColourScale:
    low: float
    high: float
    is_ratio: bool
    below: int  # the cells whose values lie beyond each end
    above: int

    @property
    def look(self) -> dict[str, Any]:
        from matplotlib.colors import LogNorm

        if self.is_ratio:
            return {"norm": LogNorm(self.low, self.high, clip=True)}
        return {"cmap": "RdBu_r", "clim": (self.low, self.high)}

    @property
    def arrows(self) -> str:
        return ("neither", "min", "max", "both")[bool(self.below) + 2 * bool(self.above)]

    @property
    def clipping(self) -> str:
        ends = [f"below {amount(self.low)}"] * bool(self.below)
        ends += [f"above {amount(self.high)}"] * bool(self.above)
        if not ends:
            return ""
        return f" The colours are clipped: values {' or '.join(ends)} have the end colour."


def ratio_scale(values: pd.Series) -> ColourScale:
    high = values.max()
    low = min(max(values[values > 0].min(), high / _WIDEST_RATIO), high / 1.5)
    return ColourScale(low, high, True, (values < low).sum(), 0)


def signed_scale(values: pd.Series, reach: float) -> ColourScale:
    return ColourScale(-reach, reach, False, (values < -reach).sum(), (values > reach).sum())


def draw_land(axes: Axes, land: Sequence[Array]) -> None:
    """The land lies under the cells and its outline over them, so that neither is hidden."""
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    if land:
        path = Path.make_compound_path(*map(Path, land))
        for patch in (
            PathPatch(path, fc=_LAND, lw=0, zorder=0),
            PathPatch(path, fill=False, ec=_COAST, lw=0.5, zorder=1.5),
        ):
            axes.add_artist(patch).set_in_layout(False)


class Sheet:
    """`table` has the centres of its cells, as lon and lat or as x and y in km."""

    def __init__(self, table: pd.DataFrame, steps: Sequence[float], border: float = 0) -> None:
        """`border` widens the map by this share of its size, to bring a coast into view."""
        self.names = ["lon", "lat"] if "lon" in table else ["x", "y"]
        self.steps, self.cells = np.array(steps), table[self.names].drop_duplicates()
        self.km = np.ones(2)
        if "lat" in table:
            self.km = _KM_PER_DEGREE * np.array([np.cos(np.radians(self.cells["lat"].mean())), 1])
        low, high = self.cells.min().to_numpy(), self.cells.max().to_numpy()
        margin = self.steps + border * ((high - low) * self.km).max() / self.km
        self.low, self.high = low - margin, high + margin
        self.width, self.height = (self.high - self.low) * self.km
        # Room for the scale bar.
        self.low[1] -= max(0.13 - border, 0) * max(self.height, self.width / 2) / self.km[1]

    @cached_property
    def land(self) -> list[Array]:
        return land_within(self.low, self.high) if "lat" in self.names else []

    def remarks(self, scale: ColourScale) -> str:
        """The last sentences of a map's caption."""
        return scale.clipping + f" {CREDIT}" * bool(self.land)

    def figure(
        self, panels: Mapping[str, pd.DataFrame], value: str, label: str, scale: ColourScale
    ) -> Figure:
        shape = float(np.clip((self.high - self.low)[1] * self.km[1] / self.width, 0.3, 2))
        columns = int(np.clip(np.ceil(np.sqrt(len(panels) * shape)), 1, min(5, len(panels))))
        rows, look = -(-len(panels) // columns), scale.look
        height = min(5.6 / columns * shape, 3.2) + 0.25 + 0.55 / rows
        figure, all_axes = style.panels(len(panels), columns, height)
        for i, (axes, (title, panel)) in enumerate(zip(all_axes, panels.items(), strict=True)):
            panel = panel.dropna(subset=value)
            draw_land(axes, self.land)
            self._draw(axes, self.cells, facecolors=_EMPTY)
            drawn = self._draw(axes, panel, array=panel[value].to_numpy(dtype=float), **look)
            self._frame(axes, title, i % columns == 0, i >= len(panels) - columns)
        self._scale_bar(all_axes[(rows - 1) * columns])
        bar = figure.colorbar(
            drawn, ax=all_axes, label=label, shrink=0.7, aspect=30, extend=scale.arrows
        )
        if scale.is_ratio:
            style.ratio_axis(bar.ax)
        across, up = (AXES[name] for name in self.names)
        if len(panels) == 1:
            all_axes[0].set(xlabel=across, ylabel=up)
            figure.set_layout_engine("compressed")  # which keeps a narrow map in the middle
        else:
            figure.supxlabel(across, fontsize=9)
            figure.supylabel(up, fontsize=9)
        return figure

    def _draw(self, axes: Axes, cells: pd.DataFrame, **look: Any) -> Any:
        from matplotlib.collections import PolyCollection

        corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * self.steps / 2
        shapes: Any = cells[self.names].to_numpy()[:, None] + corners
        return axes.add_collection(PolyCollection(shapes, antialiased=False, linewidths=0, **look))

    def _frame(self, axes: Axes, title: str, is_left: bool, is_lowest: bool) -> None:
        (west, south), (east, north) = self.low, self.high
        axes.set(
            xlim=(west, east), ylim=(south, north), aspect=self.km[1] / self.km[0], title=title
        )
        axes.tick_params(labelsize=7)
        for axis, is_shown in [(axes.xaxis, is_lowest), (axes.yaxis, is_left)]:
            if is_shown:
                axis.set_major_locator(style.ticks(3))
            else:
                axis.set_ticks([])
        if self.names[0] == "lon":
            axes.xaxis.set_major_formatter(lambda lon, _: f"{180 - (180 - lon) % 360:g}")

    def _scale_bar(self, axes: Axes) -> None:
        power = 10 ** np.floor(np.log10(self.width / 3))
        # The logarithm of just under 100 rounds up to 2, and then only the half fits.
        km = max(step * power for step in (0.5, 1, 2, 5) if step * power <= self.width / 3)
        end, place = 0.05 + km / self.width, axes.transAxes
        axes.plot([0.05, end], [0.05, 0.05], "k", lw=2, solid_capstyle="butt", transform=place)
        axes.text(end + 0.03, 0.05, f"{km:g} km", va="center", fontsize=7, transform=place)
