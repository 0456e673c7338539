"""Stock status and catch from SPiCT, in each scenario."""

from collections.abc import Iterator

import pandas as pd

from ...errors import listing, quoted
from ...report import style
from ...report.content import Content
from ...report.section import Answer, ReportSection, first_answer
from ...report.style import GREY, Drawings
from ..scenarios import report as scenarios

_RATIOS = {"b_bmsy": "B/Bmsy", "f_fmsy": "F/Fmsy"}
_AS_GIVEN = (
    *("priors", "index_priors", "ini", "phases"),
    *("dteuler", "msytype", "robflagc", "robflagi"),
)


def _answers(content: Content) -> Iterator[Answer]:
    if "spict_advice" not in content:
        return
    words = scenarios.shown(content, "spict_advice")
    table, checks = _printed(content, "spict_advice"), _printed(content, "spict_checks")
    accepted = table[table["accepted"]]
    question = "What does it do to SPiCT's advice?" if len(words) > 1 else "What does SPiCT give?"
    if accepted.empty:
        yield question, "No fit passes SPiCT's acceptance checks, so no catch is given."
        return
    catches = scenarios.catches_in_words(content, "spict_advice")
    text = (
        f"With SPiCT, the ICES rule gives a catch in {accepted['year'].iloc[0]:.0f} of {catches}."
    )
    if failed := [words[name] for name in table["scenario"][~table["accepted"]]]:
        text += f" With {listing(failed)}, the fit fails its checks and gives no catch."
    checks = checks[checks["scenario"].isin(accepted["scenario"])]
    for status, start in {"caution": "Look at the check of", "not run": "Not checked:"}.items():
        if names := list(dict.fromkeys(checks["check"][checks["status"] == status])):
            text += f" {start} {listing(names)}."
    yield question, f"{text} {scenarios.NOT_ADVICE}"


def _methods(content: Content) -> Iterator[str]:
    if "spict_advice" not in content:
        return
    settings, facts = content.settings["spict"], content.record["summary"]["spict"]
    yield (
        f"SPiCT (Pedersen and Berg 2017) was fitted by version {facts['version']} of the R package "
        f"spict, to the catch of {facts['years'][0]}-{facts['years'][1]} and to "
        f"{quoted(facts['indices'], 30)}."
    )
    if surveys := settings.get("surveys"):
        yield f"Every scenario also has {quoted(surveys, 30)}, without creep."
    given = [_in_words(key, settings[key]) for key in _AS_GIVEN if key in settings]
    yield (
        f"The settings are the package's defaults, except {'; '.join(given)}."
        if given
        else "The priors and settings are the package's defaults."
    )
    yield (
        "The catch is the 35th percentile of the predicted catch at Fmsy. F is reduced where the "
        "biomass is below half of Bmsy, and is 0 below 30% of Bmsy."
    )
    if catch := settings.get("intermediate_catch"):
        yield f"The catch in the intermediate period is {catch:,g}."
    yield "It is given only for a fit that passes the checklist of the SPiCT guidelines."


def _in_words(key: str, value: object) -> str:
    if isinstance(value, dict):
        return f"{key} {', '.join(_in_words(name, item) for name, item in value.items())}"
    return f"{key} = {value}"


def _printed(content: Content, name: str) -> pd.DataFrame:
    table = content[name]
    return table[table["scenario"].isin(scenarios.shown(content, name))]


def _catches(content: Content) -> Drawings:
    table = _printed(content, "spict_advice")
    if len(table) > 1 and table["accepted"].any():
        caption = f"The catch from SPiCT in each scenario. {scenarios.NOT_ADVICE}"
        yield "spict_advice", caption, scenarios.catch_figure(content, "spict_advice")[0]


def _status(content: Content) -> Drawings:
    table, verdicts = content["spict"], content["spict_advice"].set_index("scenario")["accepted"]
    words = scenarios.shown(content, "spict_advice")
    drawn = {n: look for n, look in scenarios.looks(words).items() if n in set(table["scenario"])}
    banded = next((name for name in drawn if name in ("standardised", "base")), None)
    figure, grid = style.panels(2, height=3.0)
    for axes, (ratio, label) in zip(grid, _RATIOS.items(), strict=True):
        axes.axhline(1, color=GREY, lw=0.7)
        for name, look in drawn.items():
            rows = table[table["scenario"] == name]
            if not verdicts[name]:
                look = look | {"label": f"{look['label']} (fails)", "ls": ":"}
            axes.plot(rows["year"], rows[ratio], **look)
            if name == banded:
                limits = rows[f"{ratio}_lower"], rows[f"{ratio}_upper"]
                style.shade(axes, rows["year"], *limits, look["color"])
        style.year_axis(axes, label)
        axes.set_ylim(top=min(axes.get_ylim()[1], 2 * max(table[ratio].max(), 1)))
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    caption = "B/Bmsy and F/Fmsy at the start of each year, in each scenario."
    if banded:
        caption += f" The band is the 95% confidence interval with {words[banded]}."
    yield "spict", caption, figure


SECTION = ReportSection(
    title="SPiCT",
    chapter="assessment",
    about="These results give the acceptance checks of the surplus production model.",
    abstract=[first_answer(_answers)],
    annex=("spict_checks.csv",),
    tables={
        "spict_advice": "Stock status at the end of the data, and the catch under the ICES rule",
        "spict_checks": "The acceptance checks of each SPiCT fit",
        "spict": "B/Bmsy and F/Fmsy in each scenario",
    },
    unprinted=("spict",),
    trimmed={
        "spict_advice": lambda content: _printed(content, "spict_advice"),
        "spict_checks": lambda content: _printed(content, "spict_checks"),
    },
    headings={
        **_RATIOS,
        **{f"{ratio}_lower": "Lower 95%" for ratio in _RATIOS},
        **{f"{ratio}_upper": "Upper 95%" for ratio in _RATIOS},
        "spict_advice.year": "Year of the catch",
        "spict_advice.advice": "Catch",
        "objective": "Objective function",
    },
    answers=[_answers],
    paragraphs=[_methods],
    references={
        "Pedersen": (
            "Pedersen, M. W., and Berg, C. W. 2017. A stochastic surplus production model in "
            "continuous time. Fish and Fisheries, 18: 226-243."
        )
    },
    figures={"spict_advice": _catches, "spict": _status},
    lead=("spict_advice",),
)
