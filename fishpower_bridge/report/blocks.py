"""The assembled report, of which the page and the Word document are two renderings."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

from .table import Column


@dataclass(frozen=True)
class Paragraph:
    kind: ClassVar = "paragraph"
    text: str
    style: Literal["plain", "alarm", "aside", "reference"] = "plain"


@dataclass(frozen=True)
class Figure:
    kind: ClassVar = "figure"
    number: int
    caption: str
    file: str
    png: bytes


@dataclass(frozen=True)
class TableBlock:
    kind: ClassVar = "table"
    number: int
    caption: str
    file: str
    parts: Sequence[Sequence[Column]]


Block = Paragraph | Figure | TableBlock


@dataclass(frozen=True)
class Chapter:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True, kw_only=True)
class ReportDocument:
    name: str
    model: str
    r_status: str
    # The first screen:
    answers: Sequence[tuple[str, Paragraph]]
    lead: Sequence[Figure]
    worries: Sequence[str]
    notes: Sequence[str]  # messages that need no action
    all_clear: str  # in place of the worries, where there are none
    chapters: Sequence[Chapter]
