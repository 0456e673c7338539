"""The assessment's figures."""

from typing import Any

import numpy as np
import pandas as pd

from ...report import style
from ...report.content import Content
from ...report.style import BLUE, GREY, ORANGE, Drawings
from .names import BASE, SHRINKAGE
from .prose import shown

_COLOURS = {"standardised": BLUE, "corrected": ORANGE}  # as the index has them
_BASE_LOOK: dict[str, Any] = {"color": GREY, "ls": "--", "zorder": 3}
_WITH_COMMAS = "{x:,.10g}"


def _labels(content: Content) -> dict[str, str]:
    first, last = content.record["summary"]["xsa"]["fbar"]
    return {"ssb": "SSB", "fbar": f"Mean F, ages {first}-{last}"}


def _of(table: pd.DataFrame, scenario: str) -> pd.DataFrame:
    return table[table["scenario"] == scenario]


def _capital(text: str) -> str:
    text = text.removeprefix("the ")
    return text[0].upper() + text[1:]


def series(content: Content) -> Drawings:
    words, labels = shown(content), _labels(content)
    figure, grid = style.panels(2, height=2.7)
    spare = style.colours(len(words) + 1)[len(_COLOURS) if "standardised" in words else 0 :]
    colours = dict(zip(list(words)[1:], spare, strict=False)) | _COLOURS
    for axes, (quantity, label) in zip(grid, labels.items(), strict=True):
        for name, text in words.items():
            look = _BASE_LOOK if name == BASE else {"color": colours[name]}
            rows = _of(content["xsa"], name)
            axes.plot(rows["year"], rows[quantity], label=_capital(text), **look)
        style.year_axis(axes, label)
    grid[0].yaxis.set_major_formatter(_WITH_COMMAS)
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    yield "xsa", "Spawning stock biomass and fishing mortality in each scenario.", figure


def residuals(content: Content) -> Drawings:
    table, words = content["xsa_catchability_by_year"], shown(content)
    studied = content.record["summary"]["xsa"]["fleets"]
    pairs = [(fleet, name) for fleet in studied for name in words]
    pairs += [(fleet, BASE) for fleet in table["fleet"].unique() if fleet not in studied]
    ages = sorted(table["age"].unique())
    colours = dict(zip(ages, style.ramp(len(ages)), strict=True))
    columns = 2 if len(pairs) < 5 else 3
    figure, grid = style.panels(len(pairs), columns, np.clip(7.5 * columns / len(pairs), 1.5, 2.1))
    # One extreme age must not flatten the rest.
    sizes = table["residual"].abs().groupby(table["fleet"])
    reach = np.minimum(1.1 * sizes.max(), 6 * sizes.quantile(0.75)) + 0.01
    marks = {}
    for axes, (fleet, scenario) in zip(grid, pairs, strict=True):
        axes.axhline(0, color=GREY, lw=0.7)
        axes.set_ylim(-reach[fleet], reach[fleet])
        for age, rows in _of(table[table["fleet"] == fleet], scenario).groupby("age"):
            years, values = rows["year"].to_numpy(), rows["residual"].to_numpy()
            (marks[age],) = axes.plot(years, values, "o", color=colours[age], ms=2, label=str(age))
            if len(years) > 1:  # an age above qage is used even with a single year
                time = years - years.mean()
                trend = np.polyval(np.polyfit(time, values, 1), time)
                axes.plot(years, trend, color=colours[age], lw=1)
        detail = f"\n{words[scenario]}" if fleet in studied and len(words) > 1 else ""
        axes.set_title(style.short(fleet, 26) + detail, fontsize=8)
        axes.xaxis.set_major_locator(style.ticks(4, integer=True, steps=[1, 2, 5, 10]))
    figure.supylabel("Residual of log catchability", fontsize=9)
    figure.legend(handles=[marks[age] for age in ages], loc="outside right upper", title="Age")
    yield (
        "xsa_catchability",
        "Log catchability residuals by fleet and age, each with its trend. Effort creep gives a "
        "fleet a rising trend, and the other fleets a falling one. The other fleets are shown in "
        "the base scenario. Each fleet has its own scale, and outliers may lie beyond it.",
        figure,
    )


def creep(content: Content) -> Drawings:
    points, row = content["xsa_creep_by_year"], content["xsa_creep"].iloc[0]
    years = points["year"].to_numpy()
    # The line is best known at its middle, so its confidence interval widens from there.
    middle = (1 + row["estimate"] / 100) ** (years.mean() - years[0])
    line, *limits = (
        middle * (1 + row[name] / 100) ** (years - years.mean())
        for name in ("estimate", "lower", "upper")
    )
    figure, (axes,) = style.panels(height=2.4)
    axes.fill_between(years, *limits, color=BLUE, alpha=0.2, lw=0)
    axes.plot(years, line, color=BLUE)
    axes.plot(years, points["catchability"], "o", color=GREY)
    style.year_axis(axes, "Relative catchability", from_zero=False)
    style.ratio_axis(axes)
    yield (
        "xsa_creep",
        f"The catchability of '{row['fleet']}' when only the other fleets tune the stock, with its "
        "trend and the 95% confidence interval of the slope.",
        figure,
    )


def weights(content: Content) -> Drawings:
    table = _of(content["xsa_weights"], BASE)
    sources = table["source"].unique()
    fleets = [source for source in sources if source not in SHRINKAGE]
    colours = dict(
        zip([*SHRINKAGE, *fleets], [GREY, "0.8", *style.colours(len(fleets))], strict=True)
    )
    figure, (axes,) = style.panels(height=max(2.4, 0.22 * len(sources)))
    below = np.zeros(table["age"].nunique())
    for source, rows in table.groupby("source", sort=False):
        share = 100 * rows["share"].fillna(0).to_numpy()
        axes.bar(
            rows["age"],
            share,
            bottom=below,
            ec="white",
            lw=0.4,
            color=colours[source],
            label=style.short(source, 30),
        )
        below += share
    axes.set(xlabel="Age in the last year", ylabel="Weight (%)", xticks=table["age"].unique())
    style.legend_beside(figure, axes)
    caption = "The weight of each source in the last year's survivors, in the base scenario."
    yield "xsa_weights", caption, figure


def retrospective(content: Content) -> Drawings:
    summary, words = content["xsa_summary"].set_index("scenario"), shown(content)
    if not (peels := summary["peels"].max()):
        return
    labels, table = _labels(content), content["xsa_retrospective"]
    table = table[table["year"] >= table["year"].max() - peels - 15]
    figure, grid = style.panels(
        2 * len(words), height=min(1.8, 6 / len(words)), sharex=True, sharey="col"
    )
    cells = [(name, quantity) for name in words for quantity in labels]
    for axes, (name, quantity) in zip(grid, cells, strict=True):
        for last, rows in _of(table, name).groupby("last_year"):
            look = {"color": "black"} if last == table["year"].max() else {"color": BLUE, "lw": 0.8}
            axes.plot(rows["year"], rows[quantity], "o-", markevery=[-1], **look)
        rho = summary.loc[name, f"rho_{quantity}"]
        axes.set_title(_capital(words[name]) + (f": rho {rho:+z.2f}" if pd.notna(rho) else ""))
    for axes, (_, quantity) in zip(grid, cells, strict=True):
        style.year_axis(axes, labels[quantity])
        axes.set_xlabel("")
    grid[0].yaxis.set_major_formatter(_WITH_COMMAS)
    yield (
        "xsa_retrospective",
        "Retrospective analysis of each scenario, with Mohn's rho.",
        figure,
    )
