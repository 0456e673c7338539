"""Partial fishing mortality."""

from collections.abc import Iterator

import pandas as pd

from ...arrays import label
from ...errors import count, listing
from ...report import style
from ...report.content import Content
from ...report.markup import code, see
from ...report.section import Answer, ReportSection, first_answer
from ...report.style import BLUE, GREY, Drawings


def _answers(content: Content) -> Iterator[Answer]:
    if "partial_f_summary" in content:
        summary = content["partial_f_summary"]
        rows = summary[summary["species"] == summary["species"].iloc[0]].reindex(
            columns=["quantity", "estimate", "lower", "upper"]
        )
        parts = [
            f"{row.estimate:z.2f}"
            + (f" ({row.lower:z.2f} to {row.upper:z.2f})" if pd.notna(row.lower) else "")
            + f" for the {row.quantity.replace(', %', ' in %')}"
            for row in rows.dropna(subset="estimate").itertuples()
        ]
        if parts:
            yield (
                "What does partial F show?",
                (
                    "The model of partial fishing mortality (F) gives these estimates, with 95% "
                    f"confidence intervals{see('partial_f_summary.csv')}: {'; '.join(parts)}."
                ),
            )


def _methods(content: Content) -> Iterator[str]:
    if settings := content.settings.get("partial_f"):
        main = content["partial_f_models"].iloc[0]
        yield (
            f"The fishing mortality in {settings['assessment']['file']} was shared among trips by "
            f"their landings (Rijnsdorp et al. 2006). F per day of {count(main['n'], 'trip')} "
            f"was fitted by a quasi-Poisson model with the terms {code(main['formula'])}."
        )
        if settings["down_weight"]:
            yield "The last years, in which F has not converged, were down-weighted."
        vessel = dict(content.record["summary"]["standard_vessel"])
        year = label(vessel.pop("year", "the first year"))
        traits = listing(
            f"{k} {v:.5g}" if isinstance(v, float) else f"{k} {v}" for k, v in vessel.items()
        )
        yield f"The standard vessel fishes in {year}{f' and has {traits}' if traits else ''}."
        if "partial_f_replacement" in content:
            yield (
                "The gain from a new hull or engine is its vintage's effect over its median "
                "lifetime, and its confidence interval treats that lifetime as known."
            )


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
    by = "area and week" if "area" in content["partial_f_seasonal"] else "week"
    yield "partial_f_seasonal", f"F per day of the standard vessel, by {by}.", figure


def weekly(content: Content) -> Drawings:
    table = content["partial_f_weekly"]
    area = table.groupby("area")["trips"].sum().idxmax()
    # Weeks keep to the calendar, and a fishing year may start in any month.
    start = (content.settings["data"]["year_starts"] - 1) / 12
    table = table.assign(time=table["year"] + ((table["week"] - 0.5) / 52 - start) % 1)
    rows = table[table["area"] == area].sort_values("time")
    figure, (axes,) = style.panels()
    axes.plot(rows["time"], rows["f_per_day"] * 1e5, ".", color=GREY, ms=3, label="Weekly model")
    axes.plot(rows["time"], rows["main_f_per_day"] * 1e5, color=BLUE, lw=1, label="Main model")
    style.year_axis(axes, "F per day (× 0.00001)")
    axes.legend(ncols=2)
    caption = f"F per day of the standard vessel in the busiest area ({area}), by both models."
    yield "partial_f_weekly", caption, figure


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
    yield "lifetimes", "Kaplan-Meier lifetimes, with 95% confidence intervals.", figure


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


SECTION = ReportSection(
    title="Partial fishing mortality",
    about="These results give more detail of the model of fishing mortality per day.",
    abstract=[first_answer(_answers)],
    annex=(
        *("partial_f_models.csv", "partial_f_deviance.csv", "partial_f_species.csv"),
        *("partial_f_weekly.png", "partial_f_lifetimes.png", "partial_f_cuts.png"),
    ),
    tables={
        "partial_f_summary": "Engine-power exponent and creep, with 95% confidence intervals",
        "partial_f_effort": "Effort in days of the standard vessel",
        "partial_f_models": "Models of F per day",
        "partial_f_deviance": "Deviance explained by each term, sequential and type 3",
        "partial_f_coefficients": "Coefficients of F per day",
        "partial_f_seasonal": "F per day of the standard vessel",
        "partial_f_creep_split": "Sources of creep",
        "partial_f_lifetimes": "Kaplan-Meier lifetimes of hulls and engines",
        "partial_f_replacement": "Gain in F per day from replacing a hull or an engine, in %",
        "partial_f_weekly": "F per day in each week, by the weekly and the main model",
        "partial_f_species": "Correlation of log F per day between species",
        "partial_f_cuts": "The cut in F from a cut in days, worst trips first",
        "partial_f_cumulative": "Each vessel's cumulative F against cumulative effort",
    },
    unprinted=(
        "partial_f_coefficients",
        "partial_f_seasonal",
        "partial_f_weekly",
        "partial_f_lifetimes",
        "partial_f_cuts",
        "partial_f_cumulative",
    ),
    answers=[_answers],
    paragraphs=[_methods],
    references={
        "Rijnsdorp": (
            "Rijnsdorp, A. D., Daan, N., and Dekker, W. 2006. Partial fishing mortality per "
            "fishing trip: a useful indicator of effective fishing effort in mixed demersal "
            "fisheries. ICES Journal of Marine Science, 63: 556–566."
        ),
    },
    figures={
        "partial_f_effort": effort_and_season,
        "partial_f_weekly": weekly,
        "partial_f_lifetimes": lifetimes,
        "partial_f_cuts": cuts,
    },
    headings={
        "partial_f_models.n": "Trips",
        "partial_f_effort.nominal_effort": "Nominal effort (days)",
        "partial_f_effort.effective_effort": "Effective effort (standard days)",
        "partial_f_creep_split.annual_change": "Rise in the fleet's mean a year",
        "partial_f_creep_split.contribution": "Contribution (log scale, a year)",
        "partial_f_creep_split.share": "Share of creep",
        "partial_f_species.other": "Other species",
        "type3_share": "Share explained, type 3",
        "type3_p_value": "p-value, type 3",
    },
)
