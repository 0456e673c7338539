"""Figures for relative catchability, partial F and local depletion."""

import numpy as np

from ..content import Content
from . import style
from .style import BLUE, GREY, ORANGE, Drawings

_MAX_PANELS = 4


def catchability(content: Content) -> Drawings:
    table = content["catchability_effects"]
    margin = 1.96 * table["se"]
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
        axes.plot(
            totals["year"],
            totals["nominal_effort"],
            "s--",
            color=GREY,
            mfc="white",
            label="Nominal",
        )
        axes.plot(
            totals["year"], totals["standard_effort"], "o-", color=BLUE, label="In standard units"
        )
        style.year_axis(axes, f"Effort ({content.effort_unit})")
        axes.legend()
        yield "standard_effort", "Total effort, nominal and converted to the standard unit.", figure


def partial_f(content: Content) -> Drawings:
    table = content["partial_f_effort"]
    figure, (axes,) = style.panels()
    axes.plot(
        table["year"], table["nominal_effort"], "s--", color=GREY, mfc="white", label="Nominal days"
    )
    axes.plot(
        table["year"], table["effective_effort"], "o-", color=BLUE, label="Standard-vessel days"
    )
    style.year_axis(axes, "Effort (days)")
    axes.legend()
    yield "partial_f_effort", "Days at sea, nominal and as days of the standard vessel.", figure

    species = list(content["partial_f_seasonal"].groupby("species", sort=False))[:_MAX_PANELS]
    figure, grid = style.panels(len(species), height=3)
    for axes, (name, rows) in zip(grid, species, strict=True):
        rows = rows.assign(area=rows.get("area", "all"), f=rows["f_per_day"] * 1e5)
        style.lines_by(axes, rows, "area", "week", "f")
        axes.set(
            xlabel="Week",
            ylabel="F per day (× 0.00001)",
            title=style.short(name, 40) * (len(species) > 1),
            ylim=(0, None),
        )
    style.legend_beside(figure, grid[0], "Area")
    yield "partial_f_seasonal", "F per day of the standard vessel, by area and week.", figure


def lifetimes(content: Content) -> Drawings:
    figure, (axes,) = style.panels()
    for (part, rows), colour in zip(
        content["partial_f_lifetimes"].groupby("part"), style.PALETTE, strict=False
    ):
        axes.step(
            [0, *rows["age"]],
            [1, *rows["survival"]],
            where="post",
            color=colour,
            label=part.capitalize(),
        )
        axes.fill_between(
            rows["age"], rows["lower"], rows["upper"], step="post", color=colour, alpha=0.2, lw=0
        )
    axes.set(xlabel="Age (years)", ylabel="Share still in the fleet", ylim=(0, 1.02))
    axes.legend()
    yield "lifetimes", "Kaplan-Meier lifetimes of hulls and engines, with 95% limits.", figure


def cuts(content: Content) -> Drawings:
    orders = list(content["partial_f_cuts"].groupby("sorted_by"))[:6]
    figure, grid = style.panels(len(orders), 3, height=2.6, sharey=True)
    for axes, (name, rows) in zip(grid, orders, strict=True):
        axes.axline((0, 0), slope=1, color=GREY, lw=0.7)
        style.lines_by(
            axes, rows.assign(x=100 * rows["days_cut"], y=100 * rows["f_cut"]), "species", "x", "y"
        )
        axes.set(xlabel="Cut in days (%)", title=f"Trips ranked by {style.short(name)}")
    grid[0].set_ylabel("Cut in F (%)")
    grid[0].legend()
    yield (
        "partial_f_cuts",
        "The cut in F when each vessel gives up its worst trips first, in the last year.",
        figure,
    )


def profiles(content: Content) -> Drawings:
    groups = list(content["depletion_profile"].groupby("group", sort=False))[: len(style.PALETTE)]
    figure, (left, right) = style.panels(2, sharey=True)
    most = content["depletion_profile"]["n"].max()
    for (name, rows), colour in zip(groups, style.PALETTE, strict=False):
        for axes, column in ((left, "relative_cpue"), (right, "relative_duration")):
            axes.plot(rows["rank"], rows[column], color=colour, lw=1, label=style.short(name, 30))
            axes.scatter(rows["rank"], rows[column], 5 + 50 * rows["n"] / most, colour)
            axes.set_xlabel("Rank of the tow in its series")
            axes.locator_params(axis="x", integer=True)
    left.set(title="CPUE", ylabel="Relative to the series' mean", ylim=(0, None))
    right.set_title("Tow duration")
    right.legend()
    yield (
        "depletion_profile",
        "The mean profile of repeated tows. A point's area shows how many series reach that rank.",
        figure,
    )


def efficiency(content: Content) -> Drawings:
    groups = list(content["depletion_ratios"].groupby("group", sort=False))[:_MAX_PANELS]
    surfaces = content["depletion_surface"]
    figure, grid = style.panels(2 * len(groups), height=2.4)
    for (name, rows), left, right in zip(groups, grid[::2], grid[1::2], strict=True):
        left.bar(
            rows["ratio"], rows["observed"], 2 * rows["ratio"].iloc[0], color="#D0D0D0", ec="white"
        )
        left.plot(rows["ratio"], rows["likelihood"], color=BLUE, label="Likelihood")
        left.plot(rows["ratio"], rows["least_squares"], "--", color=ORANGE, label="Least squares")
        left.set(xlabel="Ratio of successive CPUEs", ylabel="Density", title=style.short(name, 40))
        surface = surfaces[surfaces["group"] == name].pivot(
            index="beta_n", columns="mean_efficiency", values="loglik"
        )
        drop = surface.max(axis=None) - surface
        contours = right.contour(
            surface.columns, surface.index, drop, [0.5, 3, 10], colors=BLUE, linewidths=0.8
        )
        right.clabel(contours, fontsize=7, fmt="%g")
        right.set(xlabel="Mean efficiency", ylabel="Beta n")
    grid[0].legend()
    yield (
        "efficiency",
        "The fitted distribution of ratios, and the fall in log-likelihood from its maximum.",
        figure,
    )
