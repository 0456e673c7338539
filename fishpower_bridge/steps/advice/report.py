"""The catch under an ICES rule for category 3, in each scenario."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from ...errors import listing, year_spans
from ...report.content import Content
from ...report.section import Answer, ReportSection, first_answer
from ...report.style import Drawings
from ..scenarios import report as scenarios
from .settings import GENERIC_BUFFER

_EQUATIONS = {
    "rfb": "the previous advice × r × f × b × the multiplier",
    "rb": "the previous advice × r × b × the multiplier",
    "chr": "the last index value × the target harvest rate × b × the multiplier",
}


def _answers(content: Content) -> Iterator[Answer]:
    if "advice" not in content:
        return
    table, words = content["advice"], scenarios.shown(content, "advice")
    rule = content.settings["advice"]["rule"]
    text = f"The {rule} rule gives a catch of {scenarios.catches_in_words(content, 'advice')}."
    if held := [words[n] for n in table["scenario"][table["is_constrained"]] if n in words]:
        where = "" if len(words) == 1 else f" with {listing(held)}"
        text += f" The stability clause limits the change{where}."
    question = "What does it do to the advice?" if len(words) > 1 else "What does the rule give?"
    yield question, f"{text} {scenarios.NOT_ADVICE}"


def _methods(content: Content) -> Iterator[str]:
    if "advice" not in content:
        return
    settings, facts = content.settings["advice"], content.record["summary"]["advice"]
    rule, end = settings["rule"], facts["last_year"]
    yield (
        f"The {rule} rule (ICES 2025) was applied to '{facts['index']}', which ends in {end}. "
        f"The catch is {_EQUATIONS[rule]}."
    )
    if rule == "chr":
        yield from _harvest_rate(settings, facts)
    else:
        yield f"r is the mean index of {end - 1}-{end} over that of {end - 4}-{end - 2}."
    if "advice_lengths" in content:
        lengths = content["advice_lengths"].dropna()
        year = f" of {lengths['year'].iloc[-1]}" * (rule == "rfb")
        yield (
            f"f is the mean length{year}, from the length class of Lc = {settings['lc']:g} "
            f"upward, over a reference length of {lengths['reference_length'].iloc[0]:g}."
        )
    yield f"b is the last index value over the trigger, and at most 1. {_trigger(settings)}"
    if settings["stability_clause"]:
        yield "Where b is 1, the stability clause limits the change to between -30% and +20%."


def _trigger(settings: Mapping[str, Any]) -> str:
    if "trigger" in settings:
        return f"The trigger is {settings['trigger']:g}."
    year = settings.get("trigger_year")
    value = f"index of {year}" if year else "lowest index value"
    buffer = settings.get("trigger_multiplier", GENERIC_BUFFER)
    return f"The trigger is {buffer:g} × each scenario's {value}."


def _harvest_rate(settings: Mapping[str, Any], facts: Mapping[str, Any]) -> Iterator[str]:
    if (years := settings.get("index_years", 1)) > 1:
        yield f"The last index value is the mean of {years} years."
    if "harvest_rate" in settings:
        yield "The target harvest rate was given."
    else:
        factor = f"{m:g} × " if (m := settings.get("harvest_multiplier")) else ""
        why = ", the years in which f is at least 1" * ("lengths" in settings)
        yield (
            f"The target harvest rate is {factor}the mean of catch over index in "
            f"{year_spans(facts['target_years'])}{why}."
        )
    if survival := settings.get("discard_survival"):
        yield (
            f"It counts only the fish that die. {survival:.0%} of the discards survive, and those "
            f"are added to the catch at a discard rate of {settings['discard_rate']:.0%}."
        )


def _figure(content: Content) -> Drawings:
    if len(scenarios.shown(content, "advice")) < 2:
        return
    settings = content.settings["advice"]
    figure, axes = scenarios.catch_figure(content, "advice")
    caption = f"The catch under the {settings['rule']} rule in each scenario."
    if previous := settings.get("previous"):
        axes.axvline(previous, color="black", ls=":", lw=1)
        axes.set_xlim(right=max(axes.get_xlim()[1], 1.05 * previous))
        caption += " The dotted line is the previous advice."
    yield "advice", f"{caption} {scenarios.NOT_ADVICE}", figure


def _printed(content: Content) -> pd.DataFrame:
    table = content["advice"]
    table = table[table["scenario"].isin(scenarios.shown(content, "advice"))]
    return table.drop(columns="previous", errors="ignore")


def _caption(content: Content) -> Iterator[str]:
    yield "r is the trend of the index, f the length indicator, and b the biomass safeguard."
    if previous := content.settings["advice"].get("previous"):
        yield f"The change is from the previous advice of {previous:,.10g}."


SECTION = ReportSection(
    title="Advice rule",
    chapter="assessment",
    about="These results give the factors of the advice rule.",
    abstract=[first_answer(_answers)],
    annex=("advice_lengths.csv",),
    tables={
        "advice": "The factors of the rule and the resulting catch, in each scenario",
        "advice_lengths": "The mean length of the catch, and its ratio to the reference length",
    },
    trimmed={"advice": _printed},
    captions={"advice": _caption},
    headings={
        "r": "r",
        "f": "f",
        "b": "b",
        "unconstrained": "Catch before the stability clause",
        "advice.advice": "Catch",
        "is_constrained": "Stability clause applied",
        "last_index": "Last index value",
        "harvest_rate": "Target harvest rate",
        "change": "Change (%)",
        "lc": "Lc from this year's lengths",
    },
    answers=[_answers],
    paragraphs=[_methods],
    references={
        "(ICES": (
            "ICES. 2025. Advice rules for stocks in category 2 and 3. Version 3. ICES Guidelines "
            "and Policies, Advice Technical Guidelines. doi:10.17895/ices.pub.28506179."
        )
    },
    figures={"advice": _figure},
    lead=("advice",),
)
