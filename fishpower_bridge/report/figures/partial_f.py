"""Figures for partial fishing mortality."""

from ..content import Content
from . import style
from .style import BLUE, GREY, Drawings


def effort_and_season(content: Content) -> Drawings:
    table = content["partial_f_effort"]
    figure, (axes,) = style.panels()
    style.baseline(axes, table["year"], table["nominal_effort"], "Nominal days")
    axes.plot(
        table["year"], table["effective_effort"], "o-", color=BLUE, label="Standard-vessel days"
    )
    style.year_axis(axes, "Effort (days)")
    axes.legend(loc="lower left")
    yield "partial_f_effort", "Days at sea, nominal and as days of the standard vessel.", figure

    species = list(content["partial_f_seasonal"].groupby("species", sort=False))[: style.MAX_PANELS]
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
