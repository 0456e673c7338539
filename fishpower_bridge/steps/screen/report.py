"""What the screen of the records found."""

from collections.abc import Iterator

import pandas as pd

from ...errors import count
from ...report.content import Content
from ...report.markup import see
from ...report.section import ReportSection


def _methods(content: Content) -> Iterator[str]:
    if "data_checks" not in content.tables:
        return
    yield (
        "Before the fit, the records were screened for missing-value codes, changes of unit, "
        "repeated hauls, different spellings of one code and incomplete years. A small change of "
        "unit would not be found, because it looks like a change in the stock."
    )


def verdict(content: Content) -> Iterator[str]:
    if "data_checks" in content:
        yield (
            f"The screen of the records gave {count(len(content['data_checks']), 'finding')}, "
            f"and changed no value{see('data_checks.csv')}. See the warnings and the notes for the "
            "setting that deals with each."
        )
    elif "data_checks" in content.tables:
        yield "The screen of the records gave no finding."


def _findings(content: Content) -> pd.DataFrame:
    """Without the messages, which are among the warnings and notes."""
    return content["data_checks"][["check", "status", "column", "years", "records", "effect"]]


SECTION = ReportSection(
    title="Data screening",
    chapter="data",
    about="The screen of the records found these possible faults.",
    findings=[verdict],
    paragraphs=[_methods],
    annex=("data_checks.csv",),
    tables={
        "data_checks": "Findings of the screen, by their possible effect",
    },
    trimmed={"data_checks": _findings},
    percentages=("effect",),
    headings={
        "data_checks.effect": "Largest possible change in a year's index",
    },
)
