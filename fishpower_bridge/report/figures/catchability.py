"""Figures for relative catchability."""

import numpy as np

from ...methods.series import Z95
from ..content import Content
from . import style
from .style import BLUE, Drawings


def effects_and_effort(content: Content) -> Drawings:
    table = content["catchability_effects"]
    margin = Z95 * table["se"]
    table = table.assign(
        effect=np.exp(table["estimate"]),
        lower=np.exp(table["estimate"] - margin),
        upper=np.exp(table["estimate"] + margin),
    )
    factors = list(table.groupby("term", sort=False))
    figure, grid = style.panels(len(factors), height=2.1)
    for axes, (factor, rows) in zip(grid, factors, strict=True):
        style.intervals(axes, rows, "effect")
        style.level_axis(axes, list(rows["level"]), factor, most=25)
        axes.set_ylabel("Relative catchability")
    yield (
        "catchability",
        "Each level's catchability against its factor's average, with 95% limits.",
        figure,
    )

    totals = content["standard_effort_totals"]
    if len(totals) > 1:
        figure, (axes,) = style.panels()
        style.baseline(axes, totals["year"], totals["nominal_effort"], "Nominal")
        axes.plot(
            totals["year"], totals["standard_effort"], "o-", color=BLUE, label="In standard units"
        )
        style.year_axis(axes, f"Effort ({content.effort_unit})")
        axes.legend()
        yield "standard_effort", "Total effort, nominal and converted to the standard unit.", figure
