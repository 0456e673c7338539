"""How the records were selected, and those that were left out or look wrong."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pandas as pd

from ...errors import count, listing
from ...report.content import Content
from ...report.markup import code
from ...report.section import ReportSection


def _methods(content: Content) -> Iterator[str]:
    if "records_read" not in content.record["summary"]:
        return
    if derive := content.settings.get("derive"):
        made = (code(f"{name} = {expression}") for name, expression in derive.items())
        yield f"These columns were computed: {listing(made, len(derive))}."
    if where := content.settings["data"].get("where"):
        yield f"The fleet is the records where {code(where)}."
    yield from _selection(content.settings["select"])


def _selection(select: Mapping[str, Any]) -> Iterator[str]:
    rules: dict[str, Callable[[Any], str]] = {
        "where": lambda text: f"records where {code(text)}",
        "min_species_share": lambda share: (
            f"records in which the species was at least {100 * share:g}% of the catch"
        ),
        "every_year": lambda _: "vessels present in every year",
        "min_years": lambda n: f"vessels with at least {count(n, 'year')}",
        "min_records": lambda n: f"vessels with at least {count(n, 'record')}",
        "min_catch_share": lambda share: (
            f"vessels with at least {100 * share:g}% of the catch that remained"
        ),
    }
    if used := [describe(select[key]) for key, describe in rules.items() if select.get(key)]:
        yield f"The fit was restricted to {listing(used)}."


def by_reason(records: pd.DataFrame) -> pd.DataFrame:
    counts = records["reason"].value_counts()
    return counts[counts > 0].rename("records").reset_index()


SECTION = ReportSection(
    title="Selection of records",
    chapter="data",
    about="These tables give more detail of how the records were made and selected.",
    paragraphs=[_methods],
    tables={
        "summed": "How each column was treated when several rows were combined into one record",
        "selection": "The records and vessels that each [select] rule removed",
        "dropped": "Records that were read and not fitted",
        "flagged": "Records that look wrong and were kept",
        "record_checksums": "Checksums of each year's records, for comparison with a later run",
    },
    unprinted=("dropped", "record_checksums"),
    trimmed={
        # filters.csv has the shares of the catch, with the index vessels in the total.
        "selection": lambda content: content["selection"].drop(columns="catch_share"),
        "flagged": lambda content: by_reason(content["flagged"]),
    },
    annex=("summed.csv", "selection.csv", "flagged.csv"),
)
