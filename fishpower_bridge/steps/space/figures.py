"""The maps by year, and the stock's distribution."""

import numpy as np

from ...models.series import Z95
from ...report import style
from ...report.content import Content
from ...report.maps.sheet import AXES, Sheet, ratio_scale, signed_scale
from ...report.style import BLUE, GREY, Drawings

_MAX_YEARS = 20
_CAPTIONS = {
    "density": "Predicted CPUE by year, at average catchability and before any bias correction.",
    "effort": "The effort of the fitted records in each year. Grey cells have none to show.",
}


def maps(content: Content) -> Drawings:
    table = content["map_cells"]
    sheet = Sheet(table, content.record["summary"]["space"]["map_steps"])
    years = table["year"].unique()
    shown = years[np.unique(np.linspace(0, len(years) - 1, _MAX_YEARS).round().astype(int))]
    by_year = {str(year): table[table["year"] == year] for year in shown}
    remark = f" {len(shown)} of the {len(years)} years are shown." * (len(shown) < len(years))
    if content.settings["report"]["anonymise"]:
        remark += " Cells that fewer than three vessels fished are withheld."
    labels = {"density": "Predicted CPUE", "effort": f"Effort ({content.effort_unit})"}
    for value, label in labels.items():
        if (table[value] > 0).any():
            scale = ratio_scale(table[value])
            caption = _CAPTIONS[value] + remark + sheet.remarks(scale)
            yield f"map_{value}", caption, sheet.figure(by_year, value, label, scale)
    if table["residual"].notna().any():
        scale = signed_scale(table["residual"], 2)
        part = " of the positive catches" * ("part" in content["field_parameters"])
        caption = (
            f"Mean quantile residuals{part}. A patch of one colour shows a pattern that the "
            f"model has missed. A cell with few records may be dark by chance.{remark}"
        ) + sheet.remarks(scale)
        yield "map_residuals", caption, sheet.figure(by_year, "residual", "Mean residual", scale)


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
        style.year_axis(axes, f"Centre: {AXES[name].lower()}", from_zero=False)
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
        "The stock's centre of gravity (top), its effective area occupied, and the share of the "
        f"index that comes from over {far:.0f} km from that year's effort."
        " Bands are 95% confidence intervals."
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
