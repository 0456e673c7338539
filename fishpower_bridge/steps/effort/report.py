"""Effective effort, and what the tuning file holds."""

from collections.abc import Iterator

import pandas as pd

from ...report.content import Content
from ...report.markup import see
from ...report.section import Answer, ReportSection
from ..index.report.compared import on_one_scale
from . import figures


def _answers(content: Content) -> Iterator[Answer]:
    if "effort" in content:
        yield "How much more efficient is the fleet?", " ".join(_efficiency(content))


def _efficiency(content: Content) -> Iterator[str]:
    summary = content.record["summary"]
    base, shown = summary["base_year"], see("effort.png", "effort.csv")
    known = content["effort"].set_index("year").dropna(subset="conversion_factor")
    if len(known) < 2:
        yield "Too few years have a conversion factor to show a change in efficiency."
        return
    row = known.iloc[0 if known.index[-1] == base else -1]
    if summary.get("selected_on_catch"):
        series = on_one_scale(content)
        power = series["nominal"] / series["corrected"]
        yield (
            f"Among the fitted records, a unit of effort in {row.name} is worth "
            f"{power[row.name] / power[base]:.2f} units of {base}. They were selected on their "
            f"catch, so the whole fleet's conversion factor is no measure of efficiency{shown}."
        )
    else:
        yield (
            f"A unit of effort in {row.name} is worth {row['conversion_factor']:.2f} units of "
            f"{base}, with a 95% confidence interval of {row['lower']:.2f} to {row['upper']:.2f}"
            f"{shown}."
        )
    if "power" in content:
        yield "That includes both the model's terms and the change in fishing power."
    else:
        yield (
            "That includes only the model's terms. Any other effort creep is not estimated, and "
            "stays in the index."
        )


def _methods(content: Content) -> Iterator[str]:
    if "effort" not in content:
        return
    apart = ", without the index vessels," * _has_index_vessels(content)
    yield (
        f"The conversion factor is the fleet's nominal CPUE divided by the {_exported(content)}, "
        f"and is set to 1 in {content.record['summary']['base_year']}. Effective effort is the "
        f"nominal effort of all the fleet's records with a known catch{apart} times that factor."
    )
    if "tuning_effort" in content:
        settings = content.settings["tuning"]
        covers = settings.get("covers", "except_index_vessels")
        apart = " except the index vessels'" * (covers != "all" and _has_index_vessels(content))
        covered = {"fitted": "the fitted records", "totals": f"all known catches{apart}"}
        yield (
            f"The tuning file has the catch at age from {settings['catch_at_age']['file']}, with "
            "the effective effort of the records that the catch at age represents: "
            f"{covered.get(covers, f'all records{apart}')}."
        )
    elif "cpue_at_age" not in content and "index_at_age" not in content:
        yield (
            f"The tuning file holds the {_exported(content)} without ages, which SAM can use and "
            "XSA cannot."
        )


def _exported(content: Content) -> str:
    return "corrected index" if "power" in content else "index"


def _has_index_vessels(content: Content) -> bool:
    return bool(content.settings.get("power", {}).get("index_vessels"))


def _effort(content: Content) -> pd.DataFrame:
    """The confidence interval then follows its own factor."""
    table = content["effort"].dropna(subset="catch")
    factors = ["standardisation", "power"] * ("power" in content)
    first = ["year", "catch", "nominal_effort", *factors]
    return table[[*first, "conversion_factor", "lower", "upper", "effective_effort"]]


def _caption(content: Content) -> Iterator[str]:
    yield "The 95% confidence interval is that of the conversion factor."
    if _has_index_vessels(content):
        yield "The index vessels are not included."


SECTION = ReportSection(
    title="Effective effort",
    about="These results describe what the fleet contributes to the tuning file.",
    answers=[_answers],
    paragraphs=[_methods],
    tables={
        "effort": "Nominal and effective effort",
        "tuning_effort": "Effective effort of the records that the catch at age represents",
        "cpue_at_age": "Catch at age per unit of effective effort",
    },
    unprinted=("tuning_effort", "cpue_at_age"),
    trimmed={"effort": _effort},
    captions={"effort": _caption},
    headings={"effort.standardisation": "Factor from the model"},
    figures={"effort": figures.effort, "cpue_at_age": figures.at_age},
    annex=("cpue_at_age.png",),
)
