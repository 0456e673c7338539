"""The records that were left out, or look wrong."""

from ...report.section import Section

SECTION = Section(
    title="Data",
    tables={
        "summed": "What became of each column when rows were made into records",
        "selection": "What each [select] rule removed",
        "dropped": "Records that were read and not fitted",
        "flagged": "Records that look wrong and were kept",
    },
    headings={
        "catch_share": "Share of catch",
    },
)
