"""The scenarios, and the words and figures that the steps which use them share."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...errors import listing
from ...report import style
from ...report.content import Content
from ...report.section import ReportSection
from ...report.style import BLUE, GREY, ORANGE, Drawings
from ...report.text import amount
from .method import COMBINED

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

NOT_ADVICE = "This is a sensitivity test, not advice."
_WORDS = {
    "nominal": "nominal CPUE",
    "standardised": "the standardised index",
    "corrected": "the corrected index",
    "base": "the index as given",
}
_LOOKS: dict[str, dict[str, Any]] = {
    "nominal": {"color": GREY, "ls": "--"},
    "standardised": {"color": BLUE},
    "base": {"color": BLUE},
    "corrected": {"color": ORANGE},
}
_MOST_PANELS = 12


def shown(content: Content, table: str) -> dict[str, str]:
    """The table's scenarios in words, without a corrected one that is only the standardised."""
    names = list(dict.fromkeys(content[table]["scenario"]))
    index = content["scenarios"].set_index("scenario")["index"]
    if "corrected" in names and np.allclose(
        index["corrected"], index["standardised"], rtol=1e-9, equal_nan=True
    ):
        names.remove("corrected")
    return {
        name: _WORDS.get(name) or f"{100 * float(name.split()[1]):g}% creep a year"
        for name in names
    }


def looks(words: Mapping[str, str]) -> dict[str, dict[str, Any]]:
    """How each scenario is drawn, and its label."""
    crept = [name for name in words if name not in _LOOKS]
    spare = style.colours(len(crept) + 2)[2:]
    own = _LOOKS | {name: {"color": colour} for name, colour in zip(crept, spare, strict=True)}
    labels = {name: text.removeprefix("the ") for name, text in words.items()}
    return {name: own[name] | {"label": t[0].upper() + t[1:]} for name, t in labels.items()}


def catches_in_words(content: Content, table: str) -> str:
    """Each scenario's advice, and its difference from the first that has one."""
    advice, words = content[table].set_index("scenario")["advice"], shown(content, table)
    known, parts = advice[list(words)].dropna(), list[str]()
    for name, value in known.items():
        change = f" ({value / known.iloc[0] - 1:+z.0%})" if parts and known.iloc[0] else ""
        parts.append(f"{amount(value)}{change} with {words[name]}")
    return listing(parts, 20)


def catch_figure(content: Content, table: str) -> tuple["Figure", "Axes"]:
    advice = content[table].set_index("scenario")["advice"]
    drawn = looks(shown(content, table))
    figure, (axes,) = style.panels(height=0.9 + 0.32 * len(drawn))
    labels, colours = ([look[key] for look in drawn.values()] for key in ("label", "color"))
    values = advice[list(drawn)]
    bars = axes.barh(labels, values.fillna(0), height=0.6, color=colours)
    axes.bar_label(bars, ["no advice" if pd.isna(v) else amount(v) for v in values], padding=3)
    axes.invert_yaxis()
    axes.margins(x=0.12)
    axes.set(xlabel="Catch", xlim=(0, None))
    axes.xaxis.set_major_formatter("{x:,.10g}")
    return figure, axes


def _series(content: Content) -> Drawings:
    fleets = list(content["scenarios"].groupby("fleet", sort=False))
    if "combined_scenarios" in content:
        fleets.insert(0, (COMBINED, content["combined_scenarios"]))
    caption = "The index in each scenario, relative to the first year that they all have."
    if len(fleets) > _MOST_PANELS:
        caption += f" These are the first {_MOST_PANELS} series; scenarios.csv has them all."
    fleets, drawn = fleets[:_MOST_PANELS], looks(shown(content, "scenarios"))
    figure, grid = style.panels(len(fleets), height=3.0 if len(fleets) < 3 else 2.0)
    for axes, (fleet, rows) in zip(grid, fleets, strict=True):
        wide = rows.pivot(index="year", columns="scenario", values="index")[list(drawn)]
        shared = wide[(wide > 0).all(axis=1)]
        wide = wide / (shared.iloc[0] if len(shared) else wide.mean())
        for name, look in drawn.items():
            axes.plot(wide.index, wide[name], marker=".", **look)
        style.year_axis(axes, "Relative index")
        axes.set_title(style.short(fleet, 40) * (len(fleets) > 1))
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    yield "scenarios", caption, figure


def _methods(content: Content) -> Iterator[str]:
    if "scenarios" not in content:
        return
    words = shown(content, "scenarios")
    if len(words) > 1:
        yield f"The scenarios are {listing(words.values(), 20)}."
    if content.settings.get("scenarios", {}).get("creep"):
        start = "the index as given" if "base" in words else "the standardised index"
        yield (
            f"A scenario with creep divides {start} by (1 + rate) for each year since the base "
            "year, and keeps its standard errors."
        )
    if "nominal" in words:
        yield (
            "Nominal CPUE is given the standard errors of the standardised index. Each scenario "
            "has its tuning file and exports in the folder scenarios."
        )
    if "combined_scenarios" in content:
        yield "In each scenario, the series are combined again. Only those of the fleets change."
    if replaced := content.record["summary"].get("replaced_fleets"):
        yield f"In the copies of the group's files there, the index replaces {listing(replaced)}."


SECTION = ReportSection(
    title="Scenarios",
    tables={
        "scenarios": "The index in each scenario",
        "combined_scenarios": "The combined index in each scenario",
    },
    unprinted=("scenarios", "combined_scenarios"),
    chapter="assessment",
    about="The scenarios differ in how much of the change in CPUE is attributed to the fleet.",
    annex=("scenarios.png",),
    headings={"export_se_log": "SE as exported (log scale)", "time": "Time (decimal year)"},
    paragraphs=[_methods],
    figures={"scenarios": _series},
)
