"""What the screen of the records found."""

from collections.abc import Iterator

import pandas as pd

from ...errors import count
from ...report.content import Content
from ...report.markup import see
from ...report.section import Section


def verdict(content: Content) -> Iterator[str]:
    if "data_checks" not in content.tables:
        return
    yield (
        "Before the fit, the records were screened for missing-value codes, changes of unit, "
        "repeated hauls, different spellings of one code and incomplete years."
    )
    if "data_checks" in content:
        yield (
            f"The screen gave {count(len(content['data_checks']), 'finding')}, and changed no "
            f"value{see('data_checks.csv')}. Each is among the warnings or the notes, with the "
            "setting that deals with it."
        )
    else:
        yield "None was found, but a small change of unit would look like a change in the stock."


def _findings(content: Content) -> pd.DataFrame:
    """Without the messages, which are among the warnings and notes."""
    return content["data_checks"][["check", "status", "column", "years", "records", "effect"]]


SECTION = Section(
    title="Data screening",
    chapter="data",
    about="The screen of the records found these possible faults.",
    findings=[verdict],
    annex=("data_checks.csv",),
    tables={
        "data_checks": "Findings of the screen, by their possible effect",
    },
    trimmed={"data_checks": _findings},
    headings={
        "data_checks.effect": "Largest relative change in a year",
    },
)
