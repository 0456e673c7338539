"""What a section of the report is made of. The page, workbook and terminal all draw on these."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from .content import Content
from .style import Drawings

Answer = tuple[str, str]  # a question for the first screen, and its answer


@dataclass(frozen=True, kw_only=True)
class Section:
    title: str
    tables: Mapping[str, str]  # each table that it can have, with its title
    # Long tables that a figure shows better. They are in the workbook and their CSV files.
    unprinted: Sequence[str] = ()
    # Tables to print without what only repeats other columns, or was not observed.
    trimmed: Mapping[str, Callable[[Content], pd.DataFrame]] = field(default_factory=dict)
    # Column heads in words, by "column" or "table.column"; "{effort}" is the unit of effort.
    # Columns that are not named here are headed as in headings.py.
    headings: Mapping[str, str] = field(default_factory=dict)
    answers: Sequence[Callable[[Content], Iterable[Answer]]] = ()
    # Each gives the sentences of one paragraph of the methods, from the settings really used.
    paragraphs: Sequence[Callable[[Content], Iterable[str]]] = ()
    references: Mapping[str, str] = field(default_factory=dict)  # by the name that cites them
    # Each is drawn if the table that it is listed under exists.
    figures: Mapping[str, Callable[[Content], Drawings]] = field(default_factory=dict)
    lead: Sequence[str] = ("index",)  # the tables whose figures go on the first screen

    def as_printed(self, content: Content, table: str) -> pd.DataFrame:
        return self.trimmed[table](content) if table in self.trimmed else content[table]
