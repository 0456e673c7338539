"""The start of the report's data section: the records by year, and what the screen found."""

from collections.abc import Iterator

import pandas as pd

from ...errors import count
from ...report.content import Content
from ...report.section import Section


def verdict(content: Content) -> Iterator[str]:
    if "data_checks" not in content.tables:
        return
    yield (
        "Before the fit, the records were screened for codes that mean missing, changes of unit, "
        "repeated hauls, different spellings of one code and incomplete years."
    )
    if "data_checks" in content:
        yield (
            f"The screen gave {count(len(content['data_checks']), 'finding')}, and changed no "
            "value. The summary describes each one, with the setting that deals with it."
        )
    else:
        yield "None was found. A small change of unit cannot be told from a change in the stock."


def _findings(content: Content) -> pd.DataFrame:
    """Without the messages, which the summary has already given."""
    return content["data_checks"][["check", "status", "column", "years", "records", "effect"]]


SECTION = Section(
    title="Data screening",
    tables={
        "records_by_year": "The fleet's records in each year",
        "data_checks": "Findings of the screen, by their possible effect",
    },
    trimmed={"data_checks": _findings},
    headings={
        "records_by_year.mean_catch": "Mean catch of a record",
        "records_by_year.mean_effort": "Mean effort of a record",
        "records_by_year.zero_share": "Share with zero catch",
        "data_checks.effect": "Largest relative change in a year",
    },
)
