"""Maps, which need no coastline or tiles, and the stock's distribution by year."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...models.series import Z95
from ...report import style
from ...report.content import Content
from ...report.style import BLUE, GREY, Drawings

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_YEARS = 20
_NAMES = {"lon": "Longitude", "lat": "Latitude", "x": "x (km)", "y": "y (km)"}
_CAPTIONS = {
    "density": "Predicted CPUE at average catchability, before any correction for bias.",
    "effort": "The fitted records' effort. Grey cells have none to show.",
}
_UNFISHED = "#cfcfcf"


class Sheet:
    """The extent and shape that all the maps share."""

    def __init__(self, content: Content) -> None:
        from .plane import KM_PER_DEGREE

        table = content["map_cells"]
        self.names = ["lon", "lat"] if "lon" in table else ["x", "y"]
        self.steps = np.array(content.record["summary"]["space"]["map_steps"])
        self.cells = table[self.names].drop_duplicates()
        self.low = self.cells.min().to_numpy() - self.steps
        self.high = self.cells.max().to_numpy() + self.steps
        self.km = np.ones(2)
        if "lat" in table:
            self.km = KM_PER_DEGREE * np.array([np.cos(np.radians(self.cells["lat"].mean())), 1])
        self.width, self.height = (self.high - self.low) * self.km
        # Room for the scale bar.
        self.low[1] -= 0.13 * max(self.height, self.width / 2) / self.km[1]

    def figure(
        self, panels: dict[str, pd.DataFrame], value: str, label: str, **look: Any
    ) -> Figure:
        shape = float(np.clip(1.13 * self.height / self.width, 0.3, 2))
        columns = int(np.clip(np.ceil(np.sqrt(len(panels) * shape)), 1, min(5, len(panels))))
        rows = -(-len(panels) // columns)
        height = min(5.6 / columns * shape, 4) + 0.25 + 0.55 / rows
        figure, all_axes = style.panels(len(panels), columns, height)
        for i, (axes, (title, panel)) in enumerate(zip(all_axes, panels.items(), strict=True)):
            panel = panel.dropna(subset=value)
            self._draw(axes, self.cells, facecolors=_UNFISHED)
            drawn = self._draw(axes, panel, array=panel[value].to_numpy(dtype=float), **look)
            self._frame(axes, title, i % columns == 0, i >= len(panels) - columns)
        self._scale_bar(all_axes[(rows - 1) * columns])
        bar = figure.colorbar(drawn, ax=all_axes, label=label, shrink=0.7, aspect=30)
        if "norm" in look:
            style.ratio_axis(bar.ax)
        figure.supxlabel(_NAMES[self.names[0]], fontsize=9)
        figure.supylabel(_NAMES[self.names[1]], fontsize=9)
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
        # The logarithm of a hair under 100 rounds up to 2, and then only the half fits.
        km = max(step * power for step in (0.5, 1, 2, 5) if step * power <= self.width / 3)
        end, place = 0.05 + km / self.width, axes.transAxes
        axes.plot([0.05, end], [0.05, 0.05], "k", lw=2, solid_capstyle="butt", transform=place)
        axes.text(end + 0.03, 0.05, f"{km:g} km", va="center", fontsize=7, transform=place)


def _ratio_scale(values: pd.Series) -> Any:
    from matplotlib.colors import LogNorm

    high = values.max()
    return LogNorm(min(max(values[values > 0].min(), high / 1000), high / 1.5), high, clip=True)


def maps(content: Content) -> Drawings:
    table, sheet = content["map_cells"], Sheet(content)
    years = table["year"].unique()
    shown = years[np.unique(np.linspace(0, len(years) - 1, _MAX_YEARS).round().astype(int))]
    by_year = {str(year): table[table["year"] == year] for year in shown}
    remark = f" {len(shown)} of the {len(years)} years are shown." * (len(shown) < len(years))
    if content.settings["report"]["anonymise"]:
        remark += " Cells that fewer than three vessels fished are withheld."
    labels = {"density": "Predicted CPUE", "effort": f"Effort ({content.effort_unit})"}
    for value, label in labels.items():
        if (table[value] > 0).any():
            figure = sheet.figure(by_year, value, label, norm=_ratio_scale(table[value]))
            yield f"map_{value}", _CAPTIONS[value] + remark, figure
    if table["residual"].notna().any():
        look = {"cmap": "RdBu_r", "clim": (-2, 2)}
        part = " of the positive catches" * ("part" in content["field_parameters"])
        caption = (
            f"Mean quantile residuals{part}. Patches of one colour are pattern that the fields "
            f"have missed; a cell with few records may be dark by chance.{remark}"
        )
        yield "map_residuals", caption, sheet.figure(by_year, "residual", "Mean residual", **look)


def distribution(content: Content) -> Drawings:
    if content.settings["space"]["spatiotemporal"] == "off":
        return
    table = content["stock_distribution"]
    east, north = ("lon", "lat") if "centre_lon" in table else ("x", "y")
    figure, panels = style.panels(4, height=2.0)
    for axes, name in zip(panels, (east, north), strict=False):
        centre = table[f"centre_{name}"]
        margin = Z95 * table[f"centre_{name}_se"]
        style.shade(axes, table["year"], centre - margin, centre + margin)
        axes.plot(table["year"], centre, "o-", color=BLUE)
        style.year_axis(axes, f"Centre: {_NAMES[name].lower()}", from_zero=False)
    area, factor = table["area_occupied"], np.exp(Z95 * table["area_occupied_se_log"])
    style.shade(panels[2], table["year"], area / factor, area * factor)
    panels[2].plot(table["year"], area, "o-", color=BLUE)
    style.year_axis(panels[2], "Area occupied (km²)")
    panels[2].set_ylim(top=1.1 * min((area * factor).max(), 3 * area.max()))
    panels[3].plot(table["year"], table["far_share"], "o-", color=BLUE, clip_on=False)
    style.year_axis(panels[3], "Share far from fishing")
    panels[3].set_ylim(top=1)
    far = content.record["summary"]["space"]["far_km"]
    caption = (
        "The stock's centre of gravity, the area that would hold it at the density that the "
        f"average fish meets, and the share of the index over {far:.0f} km from that year's effort."
        " Bands are 95% limits."
    )
    yield "stock_distribution", caption, figure


def mesh_check(content: Content) -> Drawings:
    table = content["mesh_check"]
    figure, (axes,) = style.panels()
    axes.plot(table["year"], table["index"], "o-", color=BLUE, label="The mesh used")
    axes.plot(table["year"], table["coarser"], "s--", color=GREY, mfc="white", label="Coarser")
    style.year_axis(axes, style.INDEX_LABEL)
    axes.legend()
    yield "mesh_check", "The index refitted on a mesh with 1.5 times the cutoff.", figure
