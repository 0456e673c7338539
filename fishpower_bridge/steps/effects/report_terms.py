"""What each term of the model explains, and what it does to the index."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...errors import count, listing
from ...report.content import Content
from ...report.markup import code, see
from ...report.section import ReportSection
from ..diagnostics import figures

_LEAST_STEP = 0.005
_MOST_NAMED = 3
_UNCLUSTERED = ("(none)", "(the model)")


def _deviance(content: Content) -> Iterator[str]:
    if "deviance" not in content:
        return
    for part, table in figures.parts(content["deviance"]):
        if len(terms := table.dropna(subset="share")):
            largest = terms.nlargest(_MOST_NAMED, "share").itertuples()
            each = listing(f"{code(row.term)} {row.share:.1%}" for row in largest)
            component = f" of the {figures.component(part).lower()}" * bool(part)
            shares = f", with {each}" * (len(terms) > 1)
            yield (
                f"The fixed terms{component} explain {terms['share'].sum():.1%} of the deviance"
                f"{shares}{see('deviance.csv')}."
            )
    if "stepwise" in content:
        yield f"The terms were chosen by forward selection{see('stepwise.csv')}."
    if "separation" in content:
        yield (
            f"There is complete separation in {count(len(content['separation']), 'level')}, whose "
            f"records all have a catch or all have none{see('separation.csv')}."
        )


def _steps(content: Content) -> Iterator[str]:
    if "steps" not in content or content["steps"]["step"].nunique() < 2:
        return
    steps = content["steps"].pivot(index=["step", "term"], columns="year", values="index")
    moves = np.expm1(np.log(steps).diff().abs().mean(axis=1))
    if moves.max() < _LEAST_STEP:
        yield f"No term changes the index by as much as 0.5% in an average year{see('steps.png')}."
        return
    term = moves.idxmax()[1]
    yield (
        f"When the terms are added in turn, the index changes most with {code(term)}, by "
        f"{moves.max():.1%} in an average year{see('steps.png')}."
    )
    if "influence_summary" in content:
        table = content["influence_summary"]
        own = table["overall"][table["term"] == term]
        subject = f"Its overall influence, {own.iloc[0]:.1%}," if len(own) == 1 else "Influence"
        yield (
            f"{subject} is a different measure{see('influence_summary.csv')}. A step compares two "
            "fitted models, and depends on the order of the terms, whereas influence uses only the "
            "coefficients of the full model."
        )


def _methods(content: Content) -> Iterator[str]:
    if "steps" in content:
        yield "For the step plot, the model was refitted as each term was added."
    if "influence" in content:
        yield "The influence of each term was calculated as in Bentley et al. (2012)."


def _printed_deviance(content: Content) -> pd.DataFrame:
    table = content["deviance"]
    if "clustered_by" in table and table["clustered_by"].dropna().isin(_UNCLUSTERED).all():
        return table.drop(columns="clustered_by")
    return table


def _caption(content: Content) -> Iterator[str]:
    yield "Each term is added to those above it."
    if "wald" in content["deviance"]:
        yield "The deviances ignore random effects and smooths; the Wald tests allow for them."


SECTION = ReportSection(
    title="Effects of the terms",
    about="These results show the effect of each term on CPUE, and its influence on the index.",
    findings=[_deviance, _steps],
    paragraphs=[_methods],
    references={
        "Bentley": (
            "Bentley, N., Kendrick, T. H., Starr, P. J., and Breen, P. A. 2012. Influence plots "
            "and metrics: tools for better understanding fisheries catch-per-unit-effort "
            "standardizations. ICES Journal of Marine Science, 69: 84–88."
        ),
    },
    tables={
        "deviance": "Analysis of deviance of the fixed terms",
        "stepwise": "Forward selection of the terms",
        "separation": "Levels with complete separation, whose coefficients are infinite",
        "coefficients": "Coefficients, with the first level as reference",
        "steps": "The index as each term is added",
        "influence_summary": "The overall influence of each term on nominal CPUE, and its trend",
        "influence": "Annual influence of each term",
        "effects": "Effects relative to the average record",
        "distribution": "Each year's records by level",
    },
    unprinted=("coefficients", "steps", "influence", "effects", "distribution"),
    trimmed={"deviance": _printed_deviance},
    captions={"deviance": _caption},
    headings={
        "wald": "Wald statistic",
        "deviance.share": "Share of deviance explained",
        "influence_summary.overall": "Overall influence",
        "influence_summary.trend": "Trend per year",
    },
    figures={"steps": figures.steps, "influence": figures.influence, "effects": figures.cdi},
    annex=(
        "stepwise.csv",
        "separation.csv",
        "influence_summary.csv",
        "influence.png",
        "effects.png",
    ),
)
