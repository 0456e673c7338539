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
_COMPONENTS = {"presence": "Binomial"}
_INFLUENCED = {
    "presence": "the odds of a catch",
    "zero": "the odds of an extra zero",
    "number": "the number of groups",
    "weight": "the weight of a group",
}


def parts(table: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    return list(table.groupby("part", sort=False)) if "part" in table else [("", table)]


def component(part: str) -> str:
    return f"{_COMPONENTS.get(part, part.capitalize())} component" * bool(part)


def steps(content: Content) -> Drawings:
    table = content["steps"]
    table = table.assign(
        name=np.where(table["step"] > table["step"].min(), "+ ", "") + table["term"]
    )
    figure, (axes,) = style.panels(height=2.5)
    style.lines_by(axes, table, "name", "year", "index", ordered=True)
    axes.lines[-1].set(color="black", linewidth=2)
    style.year_axis(axes, INDEX_LABEL, from_zero=False)
    style.legend_beside(figure, axes)
    yield "steps", "Step plot: the index as each term is added to the model.", figure


def influence(content: Content) -> Drawings:
    components = parts(content["influence"])
    figure, grid = style.panels(len(components), 1, height=2.5)
    for axes, (part, table) in zip(grid, components, strict=True):
        axes.axhline(1, color=GREY, lw=0.7)
        style.lines_by(axes, table, "term", "year", "influence")
        style.year_axis(
            axes,
            f"Influence on {_INFLUENCED.get(part, 'nominal CPUE')}",
            from_zero=False,
        )
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    caption = (
        "Influence plot. A value above 1 means that the term raised the nominal CPUE of that year. "
        "The standardisation removes that effect."
    )
    if "separation" in content:
        caption += " Records with complete separation are left out here, but not in the step plot."
    yield "influence", caption, figure


def cdi(content: Content) -> Drawings:
    """For the positive catch rates. A delta model's binomial component has its own tables."""
    effects, shares, annual = (
        parts(content[n])[-1][1] for n in ("effects", "distribution", "influence")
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
            f"Coefficient-distribution-influence (CDI) plot of {term}: its effect on CPUE (top), "
            "the distribution of each year's records (circles), and its influence (right)."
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
    annual = annual.dropna(subset="influence")
    side.plot(annual["influence"], annual["year"], "o-", color=ORANGE)
    side.set(xlabel="Influence", yticks=[], ylim=middle.get_ylim())
    side.xaxis.set_major_locator(style.ticks(2))
    return figure


def residuals(content: Content) -> Drawings:
    caption = (
        "Quantile residuals, which are standard normal if the model is right: a Q-Q plot (left), "
        "against the linear predictor (middle), and by year (right), with the median and the "
        "middle 50% and 90%."
    )
    yield "residuals", caption, residual_panels(content["residuals"])


def residual_panels(residuals: pd.DataFrame) -> "Figure":
    components = [(part, table) for part, table in parts(residuals) if len(table)]
    figure, grid = style.panels(3 * len(components), 3, height=2.3)
    for i, (part, table) in enumerate(components):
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
        normal.set(xlabel="Normal quantile", ylabel="Quantile residual", title=component(part))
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
    index = index.dropna(subset="index")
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
        f"The trend that the residuals imply for each {' and '.join(name for name, _ in factors)} "
        "(blue), and the index (black). Up to 30 with the most records are shown.",
        figure,
    )


def retrospective(content: Content) -> Drawings:
    figure, (axes,) = style.panels()
    peels = list(content["retrospective"].groupby("peel"))
    for (peel, rows), colour in zip(peels, ["black", *style.ramp(len(peels) - 1)], strict=True):
        rows = rows.dropna(subset="index")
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
        f"Retrospective analysis: the index without its last years. Mohn's rho is {rho:z.3f}.",
        figure,
    )
