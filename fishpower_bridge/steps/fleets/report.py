"""All the fleets' series on one plot, and which of them conflict."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...errors import count, listing, quoted, year_spans
from ...report import style
from ...report.content import Content
from ...report.markup import see
from ...report.section import Answer, ReportSection
from ...report.style import Drawings
from ..combine.method import equal_scales

_MAX_BANDS = 4
_MAX_CONFLICTS = 5
_MARKERS = "os^Dv<>"


def _answers(content: Content) -> Iterator[Answer]:
    if "fleet_summary" in content:
        yield "Which series are there?", " ".join(_series(content["fleet_summary"]))
    if "fleet_agreement" in content:
        yield "Do they conflict?", " ".join(_conflicts(content["fleet_agreement"]))


def _abstract(content: Content) -> Iterator[str]:
    return (answer for _, answer in _answers(content))


def _series(table: pd.DataFrame) -> Iterator[str]:
    by_status = {status: rows["fleet"] for status, rows in table.groupby("status")}
    fitted, shown = len(by_status["fitted"]), see("indices.png", "fleet_summary.csv")
    trends = table.dropna(subset="trend")
    each = listing((f"{r.trend:+z.1f}% for '{r.fleet}'" for r in trends.itertuples()), 6)
    yield f"Catch per unit of effort (CPUE) was analysed for {count(fitted, 'fleet')}."
    if each:
        yield f"Over each fleet's own years, the annual trend is {each}{shown}."
        if len(corrected := trends.dropna(subset="creep")):
            which = "" if len(corrected) == len(trends) else f" for {quoted(corrected['fleet'])}"
            yield f"The trends are corrected for effort creep{which}."
    if "left out" in by_status:
        yield f"Left out for too few records: {quoted(by_status['left out'])}."
    if "failed" in by_status:
        yield (
            f"{quoted(by_status['failed'])} could not be fitted, so there is no joint tuning file "
            "or export."
        )


def _conflicts(pairs: pd.DataFrame) -> Iterator[str]:
    conflicts = pairs[pairs["conflict"]].sort_values("trend_difference", key=abs, ascending=False)
    if conflicts.empty:
        yield "No two series have clearly different trends over the years that they share."
    for row in conflicts.head(_MAX_CONFLICTS).itertuples():
        yield (
            f"'{row.fleet}' {'rises' if row.trend_difference > 0 else 'falls'} by "
            f"{abs(row.trend_difference):.1f}% a year relative to '{row.other}'."
        )
    if len(conflicts) > _MAX_CONFLICTS:
        yield f"In all, {len(conflicts)} of {len(pairs)} pairs conflict."
    if len(conflicts):
        yield "Series that conflict cannot all be in proportion to the same stock."


def _methods(content: Content) -> Iterator[str]:
    if "fleet_summary" in content:
        yield "Each fleet was standardised separately."
    if "fleet_agreement" in content:
        yield (
            "For each pair of series with at least four years in common, the logarithm of their "
            "ratio was regressed on year. A pair conflicts if that trend is over 2% a year and is "
            "significant at the 5% level, after Bonferroni's correction for the number of pairs."
        )


def _scaled(indices: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    logs = np.log(indices.pivot(index="year", columns="fleet", values="corrected"))
    if len(common := logs.dropna()):
        scales = common.mean()
        how = f"Each has a geometric mean of 1 over the common years, {year_spans(common.index)}."
    else:
        scales = equal_scales(logs)
        how = (
            "No year is common to all, so they are scaled by the years in which they overlap. "
            "The levels of series that no overlap links cannot be compared."
        )
    columns = ["corrected", "corrected_lower", "corrected_upper"]
    return indices.assign(**indices[columns].div(np.exp(indices["fleet"].map(scales)), axis=0)), how


def _figure(content: Content) -> Drawings:
    table, how = _scaled(content["indices"])
    figure, (axes,) = style.panels(height=3.4)
    fleets = list(table.groupby("fleet", sort=False))
    has_bands = len(fleets) <= _MAX_BANDS
    for i, ((name, rows), colour) in enumerate(
        zip(fleets, style.colours(len(fleets)), strict=True)
    ):
        marker, label = _MARKERS[i % len(_MARKERS)], style.short(name, 30)
        axes.plot(rows["year"], rows["corrected"], marker=marker, color=colour, label=label)
        if has_bands:
            style.shade(
                axes, rows["year"], rows["corrected_lower"], rows["corrected_upper"], colour
            )
    axes.set_ylim(top=min(axes.get_ylim()[1], 1.5 * table["corrected"].max()))
    style.year_axis(axes, "Index")
    style.legend_beside(figure, axes)
    bands = ", with its 95% confidence interval" * has_bands
    yield "indices", f"Each fleet's index, after any correction for creep{bands}. {how}", figure


def _printed_summary(content: Content) -> pd.DataFrame:
    """The reasons are among the warnings, and would make the table too wide."""
    table = content["fleet_summary"].drop(columns=["folder", "reason"])
    table = table.assign(r_check=table["r_check"].str.replace("_", " "))
    shares = table[["trend", "creep"]].astype(float) / 100
    return table.assign(**shares).rename(columns={"creep": "creep_share"}).dropna(axis=1, how="all")


SECTION = ReportSection(
    title="Comparison of the fleets",
    about="These results compare the trends of the fleets.",
    abstract=[_abstract],
    tables={
        "fleet_summary": "Each fleet's trend, creep and checks",
        "fleet_agreement": "Differences in trend between pairs of series",
        "indices": "Every fleet's index",
    },
    unprinted=("indices",),
    trimmed={"fleet_summary": _printed_summary},
    headings={
        "trend": "Trend a year",
        "creep_share": "Creep a year",
        "trend_difference": "Difference in trend (% a year)",
        "years": "Common years",
        "other": "Other fleet",
    },
    answers=[_answers],
    paragraphs=[_methods],
    figures={"indices": _figure},
    lead=("indices",),
)
