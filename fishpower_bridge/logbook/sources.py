"""Warnings about how the files fit together, and what their formats hide."""

from collections.abc import Iterator

import pandas as pd

from ..config.analysis import Analysis
from ..errors import listing
from ..roles import ROLES
from .columns.typed import Columns
from .records import Records


def note_sources(columns: Columns, analysis: Analysis, records: Records) -> None:
    columns.notes += _partial_roles(columns)
    columns.notes += _unshifted_years(columns)
    if analysis.data.blank_catch == "zero":
        columns.notes += _hidden_errors(columns, ("catch", *analysis.species))
    if not analysis.data.has_shape:
        columns.notes += _repeated_effort(columns, records)


def _partial_roles(columns: Columns) -> Iterator[str]:
    for role in ROLES:
        if (tables := columns.files.lacking(role)) and not columns.has(role):
            yield (
                f"Column {role} is not used, because it is not in {columns.files.names(tables)}. "
                "To use it, give it one name in every file."
            )


def _unshifted_years(columns: Columns) -> Iterator[str]:
    if (source := columns.source_of("year")) and source[0].calendar.assumes_fishing_years():
        yield (
            f"The years in {source[1].table.name} are taken as fishing years, since it has no "
            'months. If they are calendar years, set year = "year" under [derive], so that '
            "year_starts uses the logbook's months."
        )


def _hidden_errors(columns: Columns, catches: tuple[str, ...]) -> Iterator[str]:
    files: dict[str, None] = {}
    for name in catches:
        source = columns.source_of(name)
        for table in (source[0] if source else columns).files.tables:
            if table.errors_are_blank and columns.blank(name).any():
                files[table.name] = None
    if files:
        yield (
            f"{listing(files)}: in this format an error such as #N/A is read as an empty cell, "
            'and blank_catch = "zero" turns that into a zero catch. Save the file as .xlsx, which '
            "keeps errors and empty cells distinct."
        )


def _repeated_effort(columns: Columns, records: Records) -> Iterator[str]:
    if (source := columns.source_of("effort")) and "trip" in source[1].keys:
        rows = pd.Series(source[1].rows[records.frame.index])
        if rows[rows >= 0].duplicated().any():
            yield (
                f"Each trip's effort in {source[1].table.name} is counted again for each of its "
                'rows in the logbook. To count it once, set record = ["trip"] and effort_per = '
                '["trip"] under [data].'
            )
