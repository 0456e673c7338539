"""The split-half comparison."""

from collections.abc import Iterator

import numpy as np

from ...errors import count
from ...models.series import Z95
from ...report import style
from ...report.content import Content
from ...report.markup import see
from ...report.section import Answer, ReportSection
from ...report.style import BLUE, GREY, INDEX_LABEL, ORANGE, Drawings


def answers(content: Content) -> Iterator[Answer]:
    if "split_half_summary" in content:
        row = content["split_half_summary"].iloc[0]
        yield (
            "Are the confidence intervals wide enough?",
            f"Two halves of the vessels, each fitted alone, agree within their 95% confidence "
            f"intervals in {row['agreement']:.0%} of years, over "
            f"{count(int(row['splits']), 'split')}. They differ by {row['error_ratio']:.1f} times "
            f"what their standard errors imply{see('split_half.png')}.",
        )


def methods(content: Content) -> Iterator[str]:
    if "split_half" in content:
        yield (
            "To test the confidence intervals, the vessels were paired by their number of records, "
            "and one of each pair was put in each half at random. The model was fitted to each "
            "half, and the two indices were compared over their common years. An error that both "
            "halves share, such as effort creep, does not show in this comparison."
        )


def figure(content: Content) -> Drawings:
    table = content["split_half"]
    first = table[table["split"] == table["split"].min()]
    drawing, (indices, gaps) = style.panels(2)
    for half, colour in (("a", BLUE), ("b", ORANGE)):
        index, reach = first[f"index_{half}"], np.exp(Z95 * first[f"se_log_{half}"])
        of_half = first.assign(index=index, lower=index / reach, upper=index * reach)
        style.band(indices, of_half, "index", ("lower", "upper"), colour, f"Half {half.upper()}")
    style.year_axis(indices, INDEX_LABEL)
    indices.legend(loc="lower left", ncols=2)
    gaps.axhspan(-Z95, Z95, color=GREY, alpha=0.2, lw=0)
    gaps.plot(table["year"], table["z"], "o", color="black", alpha=0.5)
    style.year_axis(gaps, "Difference (standard errors)", from_zero=False)
    caption = (
        "The indices of two halves of the vessels, with 95% confidence intervals (left), and their "
        "differences in every split (right). If the intervals are right, about 95% of the points "
        "lie in the band."
    )
    yield "split_half", caption, drawing


SECTION = ReportSection(
    title="Split-half comparison",
    about="These results compare the indices of two halves of the vessels.",
    annex=("split_half.png", "split_half_summary.csv"),
    tables={
        "split_half_summary": "Agreement between halves of the vessels",
        "split_half": "Each half's index, in every split",
    },
    unprinted=("split_half",),
    headings={
        "split_half_summary.comparisons": "Years compared",
        "split_half_summary.agreement": "Share within the interval",
        "split_half_summary.error_ratio": "Differences divided by their SE",
    },
    answers=[answers],
    paragraphs=[methods],
    figures={"split_half": figure},
)
