"""The combined index, together with the series that it is made from."""

from collections.abc import Iterator

from ...models.series import annual_rate
from ...report import style
from ...report.content import Content
from ...report.markup import see
from ...report.section import Answer, ReportSection, first_answer
from ...report.style import INDEX_LABEL, Drawings

_WEIGHTS = {
    "inverse-variance": "the inverse of its variance",
    "catch": "its fleet's mean annual catch",
    "equal": "1",
}


def _answers(content: Content) -> Iterator[Answer]:
    if "combined" not in content:
        return
    table, facts = content["combined"].dropna(), content.record["summary"]["combine"]
    first, last = table.iloc[0], table.iloc[-1]
    trend = annual_rate(table.set_index("year")["index"])
    text = (
        f"The combined index goes from {first['index']:.2f} in {first['year']:.0f} to "
        f"{last['index']:.2f} in "
        f"{last['year']:.0f} (95% confidence interval {last['lower']:.2f} to {last['upper']:.2f}), "
        f"a trend of {trend:+z.1%} a year{see('combined.png', 'combined.csv')}."
    )
    if facts["series_disagree"]:
        text += (
            " The series differ by more than their standard errors allow. The interval therefore "
            f"includes an extra standard deviation of {facts['extra_sd']:.2f} on the log scale."
        )
    yield "What is the combined index?", text


def _methods(content: Content) -> Iterator[str]:
    if "combined" not in content:
        return
    weights = content.settings["combine"]["weights"]
    weight = "the weight given to its series" if isinstance(weights, dict) else _WEIGHTS[weights]
    yield (
        "The series were combined by weighted least squares on the log scale, with an effect for "
        "each year and a scale for each series. The scales are thus estimated from the years in "
        f"which series overlap. The weight of each value was {weight}. The standard errors include "
        "the uncertainty of the scales, and an extra variance for the disagreement between the "
        "series, estimated by the method of Paule and Mandel (1982). The confidence interval uses "
        "Student's t with Knapp and Hartung's adjustment, and is never narrower than that from the "
        "series' own errors."
    )


def _figure(content: Content) -> Drawings:
    figure, (axes,) = style.panels(height=3.2)
    parts = list(content["combined_series"].groupby("series", sort=False))
    for (name, rows), colour in zip(parts, style.colours(len(parts)), strict=True):
        axes.plot(rows["year"], rows["index"], "o:", color=colour, label=style.short(name, 30))
    style.band(axes, content["combined"], "index", ["lower", "upper"], "#000000", "Combined")
    style.year_axis(axes, INDEX_LABEL)
    style.legend_beside(figure, axes)
    caption = "The combined index with its 95% confidence interval, and each series on its scale."
    yield "combined", caption, figure


SECTION = ReportSection(
    title="Combined index",
    abstract=[first_answer(_answers)],
    tables={
        "combined": "Combined index, with its 95% confidence interval",
        "combined_series": "Each series on the combined scale, with its share of the year's weight",
    },
    unprinted=("combined_series",),
    answers=[_answers],
    paragraphs=[_methods],
    references={
        "Paule": (
            "Paule, R. C., and Mandel, J. 1982. Consensus values and weighting factors. Journal of "
            "Research of the National Bureau of Standards, 87: 377-385."
        )
    },
    figures={"combined": _figure},
)
