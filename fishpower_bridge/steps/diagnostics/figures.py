"""The diagnostics' figures."""

import re
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ...report import style
from ...report.content import Content
from ...report.style import BLUE, GREY, INDEX_LABEL, ORANGE, Drawings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_CDI_PLOTS = 8
_MAX_POINTS = 3_000
_INFLUENCED = {
    "presence": "the odds of a catch",
    "zero": "the odds of an extra zero",
    "number": "the number of groups",
    "weight": "the weight of a group",
}


def _parts(table: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    return list(table.groupby("part", sort=False)) if "part" in table else [("", table)]


def steps(content: Content) -> Drawings:
    table = content["steps"]
    table = table.assign(
        name=np.where(table["step"] > table["step"].min(), "+ ", "") + table["term"]
    )
    figure, (axes,) = style.panels()
    style.lines_by(axes, table, "name", "year", "index", ordered=True)
    axes.lines[-1].set(color="black", linewidth=2)
    style.year_axis(axes, INDEX_LABEL, from_zero=False)
    style.legend_beside(figure, axes)
    yield "steps", "Step plot: the index as each term enters the model.", figure


def influence(content: Content) -> Drawings:
    parts = _parts(content["influence"])
    figure, grid = style.panels(len(parts), 1, height=2.5)
    for axes, (part, table) in zip(grid, parts, strict=True):
        axes.axhline(1, color=GREY, lw=0.7)
        style.lines_by(axes, table, "term", "year", "influence")
        style.year_axis(
            axes,
            f"Influence on {_INFLUENCED.get(part, 'raw CPUE')}",
            from_zero=False,
        )
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    caption = (
        "Influence. Above 1, that year's mix of the term's levels raised the raw CPUE, and the "
        "index takes that out."
    )
    if "separation" in content:
        caption += " Records fitted at the boundary are left out; the step plot includes them."
    yield "influence", caption, figure


def cdi(content: Content) -> Drawings:
    """For the catch rate where there is a catch; a delta model's presence part has its tables."""
    effects, shares, annual = (
        _parts(content[n])[-1][1] for n in ("effects", "distribution", "influence")
    )
    for i, term in enumerate(effects["term"].unique()[:_MAX_CDI_PLOTS], 1):
        of_term = effects[effects["term"] == term]
        if (
            len(of_term) > 12 and not of_term["level"].str.fullmatch(r"[-\d.e+]+").all()
        ) or "vessel" in term:
            of_term = of_term.sort_values("effect")
        figure = _cdi_plot(
            term, of_term, shares[shares["term"] == term], annual[annual["term"] == term]
        )
        name = re.sub(r"[^a-z0-9]+", "_", term.lower()).strip("_")[:30]
        caption = (
            f"The effect of {term} (top), where each year's records fell (circles), and the "
            "influence that follows (right)."
        )
        yield f"cdi_{i}_{name}", caption, figure


def _cdi_plot(
    term: str, effects: pd.DataFrame, shares: pd.DataFrame, annual: pd.DataFrame
) -> "Figure":
    figure = style.blank(4.2)
    grid = figure.add_gridspec(2, 2, width_ratios=(4, 1), height_ratios=(2, 3))
    top, middle, side = (figure.add_subplot(grid[place]) for place in ((0, 0), (1, 0), (1, 1)))
    style.intervals(top, effects, "effect")
    top.set(ylabel="Effect on CPUE", xticks=[], xlim=(-0.7, len(effects) - 0.3))
    x = pd.Index(effects["level"]).get_indexer(shares["level"])
    largest = min(130, 2200 / len(annual), 8000 / len(effects))
    middle.scatter(
        x, shares["year"], largest * shares["share"] / shares["share"].max(), BLUE, alpha=0.6, lw=0
    )
    style.level_axis(middle, list(effects["level"]), style.short(term, 40))
    middle.set_ylabel("Year")
    middle.yaxis.set_major_locator(style.ticks(6, integer=True, steps=[1, 2, 5, 10]))
    side.axvline(1, color=GREY, lw=0.7)
    side.plot(annual["influence"], annual["year"], "o-", color=ORANGE)
    side.set(xlabel="Influence", yticks=[], ylim=middle.get_ylim())
    side.xaxis.set_major_locator(style.ticks(2))
    return figure


def residuals(content: Content) -> Drawings:
    caption = (
        "Quantile residuals, which are standard normal if the model holds. By year: the median, "
        "and the middle 50% and 90%."
    )
    yield "residuals", caption, residual_panels(content["residuals"])


def residual_panels(residuals: pd.DataFrame) -> "Figure":
    parts = [(part, table) for part, table in _parts(residuals) if len(table)]
    figure, grid = style.panels(3 * len(parts), 3, height=2.3)
    for i, (part, table) in enumerate(parts):
        normal, fitted, yearly = grid[3 * i : 3 * i + 3]
        values = np.sort(table["residual"].to_numpy())
        expected = ndtri((np.arange(len(values)) + 0.5) / len(values))
        shown = np.unique(
            np.searchsorted(expected, np.linspace(expected[0], expected[-1], 300)).clip(
                0, len(values) - 1
            )
        )
        normal.axline((0, 0), slope=1, color=GREY, lw=0.7)
        normal.plot(expected[shown], values[shown], ".", color=BLUE)
        normal.set(xlabel="Normal quantile", ylabel="Quantile residual", title=part.capitalize())
        points = table.iloc[:: -(-len(table) // _MAX_POINTS)]
        fitted.plot(
            points["linear_predictor"], points["residual"], ".", color=BLUE, alpha=0.3, ms=2
        )
        fitted.set_xlabel("Linear predictor")
        spread = table.groupby("year")["residual"].quantile([0.05, 0.25, 0.5, 0.75, 0.95]).unstack()
        yearly.vlines(spread.index, spread[0.05], spread[0.95], color=BLUE, lw=0.8)
        yearly.vlines(
            spread.index, spread[0.25], spread[0.75], color=BLUE, lw=min(3, 70 / len(spread))
        )
        yearly.plot(spread.index, spread[0.5], "_", color="black", ms=6)
        style.year_axis(yearly, "", from_zero=False)
        for axes in (fitted, yearly):
            axes.axhline(0, color=GREY, lw=0.7)
    return figure


def implied(content: Content) -> Drawings:
    factors, index = list(content["implied_trends"].groupby("factor")), content["index"]
    figure, grid = style.panels(len(factors), sharey=True)
    for axes, (factor, table) in zip(grid, factors, strict=True):
        busiest = table.groupby("level")["n"].sum().nlargest(30).index
        shown = table[table["level"].isin(busiest) & (table["n"] >= min(5, table["n"].median()))]
        wide = shown.pivot(index="year", columns="level", values="implied").reindex(index["year"])
        axes.plot(wide.index, wide.to_numpy(), color=BLUE, alpha=0.45, lw=0.8)
        axes.plot(index["year"], index["index"], color="black", lw=2)
        style.year_axis(axes, INDEX_LABEL if axes is grid[0] else "", from_zero=False)
        axes.set_title(f"By {factor}")
    grid[0].set_ylim(0, min(grid[0].get_ylim()[1], 2.5 * index["index"].max()))
    yield (
        "implied_trends",
        "The trends that the busiest areas and vessels imply (blue), with the index (black).",
        figure,
    )


def coverage(content: Content) -> Drawings:
    wide = content["vessel_coverage"].pivot(index="vessel", columns="year", values="n")
    wide = wide.reindex(columns=range(int(wide.columns.min()), int(wide.columns.max()) + 1))
    present = wide.notna().to_numpy()
    wide = wide.iloc[np.lexsort([present[:, ::-1].argmax(axis=1), -present.argmax(axis=1)])]
    figure, (axes,) = style.panels(height=np.clip(1 + 0.11 * len(wide), 2.5, 5))
    extent = (wide.columns[0] - 0.5, wide.columns[-1] + 0.5, -0.5, len(wide) - 0.5)
    image = axes.imshow(
        wide.to_numpy(float),
        "viridis_r",
        aspect="auto",
        origin="lower",
        extent=extent,
        interpolation="nearest",
        vmin=0,
    )
    style.year_axis(axes, "", from_zero=False)
    style.level_axis(axes, list(wide.index), "Vessel", which="y")
    figure.colorbar(image, ax=axes, label="Records")
    yield (
        "coverage",
        "Records by vessel and year. Vessels that span years are what links them.",
        figure,
    )


def retrospective(content: Content) -> Drawings:
    figure, (axes,) = style.panels()
    peels = list(content["retrospective"].groupby("peel"))
    for (peel, rows), colour in zip(peels, ["black", *style.ramp(len(peels) - 1)], strict=True):
        name = f"To {rows['year'].iloc[-1]}"
        axes.plot(
            rows["year"],
            rows["index"],
            "o-",
            markevery=[-1],
            ms=5,
            color=colour,
            lw=1 + (peel == 0),
            label=name,
        )
    style.year_axis(axes, INDEX_LABEL, from_zero=False)
    style.legend_beside(figure, axes)
    rho = content["mohns_rho"]["mohns_rho"].iloc[0]
    yield (
        "retrospective",
        f"The index refitted without its last years. Mohn's rho is {rho:z.3f}.",
        figure,
    )
