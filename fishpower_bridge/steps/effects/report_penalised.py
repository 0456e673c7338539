"""The smooths."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...models.series import Z95
from ...report import style
from ...report.content import Content
from ...report.maps.land import land_within
from ...report.maps.sheet import draw_land
from ...report.section import ReportSection
from ...report.style import BLUE, GREY, Drawings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PER_FIGURE, _MAX_FIGURES = 6, 4


def curves(content: Content) -> Drawings:
    table = content["smooth_curves"]
    keys = ["part", "smooth"] if "part" in table else ["smooth"]
    edf = {key: rows["edf"].iloc[0] for key, rows in content["smooths"].groupby(keys)}
    smooths = list(table.groupby(keys, sort=False))
    for number, start in enumerate(range(0, len(smooths), _PER_FIGURE)[:_MAX_FIGURES], 1):
        shown = smooths[start : start + _PER_FIGURE]
        figure, panels = style.panels(len(shown), height=2.5)
        for axes, (key, rows) in zip(panels, shown, strict=True):
            (_surface if rows["y"].notna().any() else _curve)(axes, rows)
            name = ": ".join(map(str, key))
            # Levels that share a smoothness share one row of the table too.
            used = f"\n{edf[key]:.1f} degrees of freedom" if key in edf else ""
            axes.set_title(style.short(name, 52) + used)
        caption = (
            "The smooths on the scale of the link: log CPUE, or the log odds of a catch. Bands are "
            "95% confidence intervals, and a surface is shown only near records."
        )
        yield "smooths" + f"_{number}" * (number > 1), caption, figure


def _curve(axes: Axes, rows: pd.DataFrame) -> None:
    limits = (rows["estimate"] + sign * Z95 * rows["se"] for sign in (-1, 1))
    axes.axhline(0, color=GREY, lw=0.7)
    axes.fill_between(rows["x"], *limits, color=BLUE, alpha=0.2, lw=0)
    axes.plot(rows["x"], rows["estimate"], color=BLUE)
    axes.set(xlabel=style.short(rows["x_name"].iloc[0], 40), ylabel="Effect")


def _surface(axes: Axes, rows: pd.DataFrame) -> None:
    # North is up, whichever the formula named first.
    across, up = ("y", "x") if rows["x_name"].iloc[0] == "lat" else ("x", "y")
    grid = rows.pivot_table(index=up, columns=across, values="estimate")
    reach = max(float(rows["estimate"].abs().max()), 0.01)
    mesh = axes.pcolormesh(
        grid.columns, grid.index, np.asarray(grid), cmap="RdBu_r", vmin=-reach, vmax=reach
    )
    axes.figure.colorbar(mesh, ax=axes, label="Effect")
    xlabel, ylabel = (style.short(rows[f"{axis}_name"].iloc[0], 40) for axis in (across, up))
    axes.set(xlabel=xlabel, ylabel=ylabel)
    if (xlabel, ylabel) == ("lon", "lat"):  # the roles, which are in degrees
        draw_land(axes, land_within(*np.array([axes.get_xlim(), axes.get_ylim()]).T))


SECTION = ReportSection(
    title="Smooths",
    about="The smooths show how CPUE varies with each covariate when the others are held fixed.",
    annex=("smooths.csv",),
    tables={
        "smooths": "Smooths and their degrees of freedom",
        "smooth_curves": "The smooths on a grid",
    },
    unprinted=("smooth_curves",),
    headings={"max_df": "Maximum df", "edf": "Effective df", "sd": "SD"},
    references={
        "Wood": (
            "Wood, S. N. 2017. Generalized Additive Models: An Introduction with R. Second "
            "edition. Chapman and Hall/CRC, Boca Raton."
        ),
    },
    figures={"smooth_curves": curves},
)
