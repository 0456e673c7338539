"""Python against R."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from . import style
from .content import Content
from .section import Answer, ReportSection
from .style import BLUE, GREY, ORANGE, Drawings

R_QUESTION = "Does R agree?"
CAPTION = "The value of each stage that is nearest to its tolerance, and any value that disagrees."
_VERDICTS = {
    "agree": "An independent calculation in R agrees.",
    "agree_on_subset": "An independent calculation in R agrees on a subset of the records.",
    "agree_in_part": "An independent calculation in R agrees on a part of the analysis.",
    "disagree": "An independent calculation in R DISAGREES, so do not use these results yet.",
    "not_run": "The results were not checked against R.",
}


def _answers(content: Content) -> Iterator[Answer]:
    check = content.r_check
    through = (
        f" (R {check['r_version']} through {check['transport']})" if check["transport"] else ""
    )
    verdict, _, scope = check["message"].removesuffix(".").partition(". Checked: ")
    yield R_QUESTION, f"{verdict}{through}." + (f" Checked: {scope}." if scope else "")


def _abstract(content: Content) -> Iterator[str]:
    yield _VERDICTS[content.r_check["status"]]


def _methods(content: Content) -> Iterator[str]:
    version = content.record["versions"]["fishpower-bridge"]
    yield f"The analysis was run with fishpower-bridge {version}."
    if content.r_check["comparisons"]:
        yield (
            f"The calculations were repeated independently in R {content.r_check['r_version']}. An "
            "annex says which results were compared, and which were not verified."
        )


def in_brief(answer: str) -> str:
    """The lists of what was checked are too long for a summary."""
    verdict, has_lists, _ = answer.partition(" Checked: ")
    return verdict + " The report says what was and was not checked." * bool(has_lists)


def in_paragraphs(message: str) -> list[str]:
    """The verdict, what was checked, what was not, and each caveat."""
    return re.split(r"(?<=\.) (?=Checked: |Not checked: |For )", message)


def against_r(content: Content) -> Drawings:
    table = content["r_comparison"].dropna(subset=["python", "r"])
    table = table[table["tolerance"] > 0]
    figure, (left, right) = style.panels(2)
    coefficients = table[(table["quantity"] == "coefficient") & (table["item"] != "(Intercept)")]
    left.axline((0, 0), slope=1, color=GREY, lw=0.7)
    shown = coefficients if len(coefficients) else table
    left.plot(shown["r"], shown["python"], "o", color=BLUE, alpha=0.6)
    what = "Coefficient" if len(coefficients) else "Value"
    left.set(xlabel=f"{what} in R", ylabel=f"{what} in Python")
    stages = pd.Index(table["stage"].unique())
    strain = (table["difference"] / table["tolerance"]).clip(1e-10, 1e4)
    right.axvline(0, color=ORANGE, lw=1)
    right.scatter(
        np.log10(strain),
        stages.get_indexer(table["stage"]),
        10,
        np.where(table["agree"], BLUE, ORANGE),
        alpha=0.5,
        lw=0,
    )
    style.level_axis(right, list(stages), "", which="y")
    right.set_xlabel("log10 of difference / tolerance")
    yield (
        "r_check",
        "The results against R's. They agree if no point on the right is beyond the orange line.",
        figure,
    )


def hardest(comparisons: pd.DataFrame) -> pd.DataFrame:
    """A row for every quantity would fill pages, and r_check.json has them."""
    comparisons = comparisons.astype({"difference": float, "tolerance": float})
    strain = (comparisons["difference"] / comparisons["tolerance"]).fillna(0)
    nearest = strain.groupby(comparisons["stage"]).idxmax()
    rows = comparisons[comparisons.index.isin(nearest) | ~comparisons["agree"]]
    named = rows[["part", "quantity", "item"]].fillna("").astype(str)
    value = named.agg(lambda words: ", ".join(filter(None, words)), axis=1)
    columns = ["stage", "value", "python", "r", "difference", "tolerance", "agree"]
    return rows.assign(value=value)[columns]


SECTION = ReportSection(
    title="Software",
    chapter="apart",
    about=(
        "R calculated its own value for each comparison. Every other number in this document is "
        "from fishpower-bridge."
    ),
    abstract=[_abstract],
    paragraphs=[_methods],
    tables={
        "r_comparison": "Every value compared with R",
    },
    unprinted=("r_comparison",),
    answers=[_answers],
    figures={"r_comparison": against_r},
)
