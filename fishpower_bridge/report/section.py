"""What a section of the report is made of. The page, workbook and terminal all draw on these."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from .content import Content
from .style import Drawings

Answer = tuple[str, str]  # a question, and an answer that can also be read without it
Writer = Callable[[Content], Iterable[str]]  # gives the sentences of one paragraph


@dataclass(frozen=True, kw_only=True)
class ReportSection:
    """Sentences may cite figures and tables with `markup.see`."""

    title: str
    chapter: Literal["data", "results", "assessment", "apart"] = "results"
    # One sentence on what its figures and tables show, for where no other text comes with them.
    about: str = ""

    # The words. The answers are also printed at the terminal and in the workbook.
    answers: Sequence[Callable[[Content], Iterable[Answer]]] = ()
    findings: Sequence[Writer] = ()  # the paragraphs that follow the answers in the documents
    abstract: Sequence[Writer] = ()
    paragraphs: Sequence[Writer] = ()  # of the methods, from the settings really used
    references: Mapping[str, str] = field(default_factory=dict)  # by the name that cites them

    tables: Mapping[str, str]  # each table that it can have, with its title
    # Long tables that a figure shows better. They are in the workbook and their CSV files.
    unprinted: Sequence[str] = ()
    # Tables to print without what only repeats other columns, or was not observed.
    trimmed: Mapping[str, Callable[[Content], pd.DataFrame]] = field(default_factory=dict)
    captions: Mapping[str, Writer] = field(default_factory=dict)  # that say more than the title
    # Column heads in words, by "column" or "table.column"; "{effort}" is the unit of effort.
    # Columns that are not named here are headed as in headings.py.
    headings: Mapping[str, str] = field(default_factory=dict)
    percentages: Sequence[str] = ()  # columns of proportions whose names do not say so
    emphasised: Sequence[str] = ()  # columns in bold, as "table.column"

    # Each is drawn if the table that it is listed under exists.
    figures: Mapping[str, Callable[[Content], Drawings]] = field(default_factory=dict)
    lead: Sequence[str] = ()  # the tables whose figures the page repeats on its first screen

    # Where things go. A table is named as "index.csv", and its figures as "index.png".
    # `annex` may also name one of several figures by its own file.
    annex: Sequence[str] = ()  # what goes in an annex and not in the main text
    needed: Writer = lambda content: ()  # of those, what this run's main text must show
    essential: Sequence[str] = ()  # what stays in the main text for each of several fleets

    def as_printed(self, content: Content, table: str) -> pd.DataFrame:
        return self.trimmed[table](content) if table in self.trimmed else content[table]


def first_answer(ask: Callable[[Content], Iterable[Answer]]) -> Writer:
    """For a section whose first answer is also its part of the abstract."""
    return lambda content: [answer for _, answer in ask(content)][:1]
