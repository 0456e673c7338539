"""Relative catchability."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...errors import listing
from ...models.series import Z95
from ...report import style
from ...report.content import Content
from ...report.markup import see
from ...report.section import Answer, ReportSection, first_answer
from ...report.style import BLUE, Drawings


def _answers(content: Content) -> Iterator[Answer]:
    if "anova" in content:
        factors = content["anova"].iloc[:-1].nlargest(3, "share")
        shares = listing(f"{row.term} {row.share:.0%}" for row in factors.itertuples())
        standard = listing(
            f"{k} {v}" for k, v in content.record["summary"]["standard_unit"].items()
        )
        yield (
            "What drives catchability?",
            "With each factor adjusted for the others, the largest shares of the variation in log "
            f"CPUE are {shares}{see('anova.csv')}. The standard fishing unit is {standard}.",
        )


def _methods(content: Content) -> Iterator[str]:
    if settings := content.settings.get("catchability"):
        yield (
            "Relative catchabilities come from a linear model of the log of positive CPUE on "
            f"{listing(settings['factors'])} (Lenarz and Brown 1973), "
            f"{'with' if settings['bias_correction'] else 'without'} a correction for "
            "back-transformation."
        )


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
        "Each level's catchability relative to the average, with 95% confidence intervals.",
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


def _observed(content: Content) -> pd.DataFrame:
    table = content["catchability"]
    return table[table["observed"]].drop(columns="observed")


SECTION = ReportSection(
    title="Relative catchability",
    about="These results give the catchability of each fishing unit relative to the standard.",
    abstract=[first_answer(_answers)],
    annex=("catchability_interactions.csv", "catchability.csv", "catchability_extremes.csv"),
    tables={
        "anova": "Analysis of variance of log CPUE, each factor adjusted for the others",
        "catchability_interactions": "Tests of interactions",
        "catchability": "Catchability relative to the standard",
        "catchability_effects": "Effects on log CPUE, summing to zero",
        "catchability_by_month": "Catchability by unit and month",
        "catchability_extremes": "The gap between the two highest months, as a share of the range",
        "standard_effort_totals": "Total effort in standard units",
        "standard_effort": "Each unit's effort in standard units",
    },
    unprinted=("catchability_effects", "catchability_by_month", "standard_effort"),
    answers=[_answers],
    paragraphs=[_methods],
    references={
        "Lenarz": (
            "Lenarz, W. H., and Brown, B. E. 1973. Factors affecting estimates of relative "
            "catchabilities of fishing units in ICNAF Subarea 5 and Statistical Area 6. ICNAF "
            "Research Document 73/18."
        ),
    },
    figures={"catchability_effects": effects_and_effort},
    trimmed={"catchability": _observed},
    headings={
        "sum_sq": "Sum of squares",
        "standard_effort": "Effort in standard units",
        "unconverted_effort": "Effort not converted ({effort})",
        "anova.f": "F ratio",
        "catchability_extremes.ratio": "Gap over range",
    },
)
