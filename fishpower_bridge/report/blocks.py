"""The assembled report, of which the page and the Word document are two renderings."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

from .table import Column

Style = Literal["plain", "alarm", "aside", "reference", "item", "quote", "code", "subheading"]


@dataclass(frozen=True)
class Span:
    text: str = ""
    is_bold: bool = False
    is_italic: bool = False
    is_code: bool = False
    target: str = ""  # the anchor of a figure or table, whose label becomes the text


@dataclass(frozen=True)
class Paragraph:
    kind: ClassVar = "paragraph"
    spans: Sequence[Span]
    style: Style = "plain"
    marker: str = ""  # an item's bullet or number
    depth: int = 0  # how many lists it lies within

    @property
    def text(self) -> str:
        return "".join(span.text for span in self.spans)


@dataclass(frozen=True, kw_only=True)
class Captioned:
    """A figure or a table."""

    kind: ClassVar[str]
    caption: str
    file: str
    anchor: str
    number: int = 0  # given once the order of the whole document is known

    @property
    def label(self) -> str:
        return f"{self.kind.capitalize()}\N{NO-BREAK SPACE}{self.number}"


@dataclass(frozen=True, kw_only=True)
class Figure(Captioned):
    kind: ClassVar = "figure"
    png: bytes


@dataclass(frozen=True, kw_only=True)
class TableBlock(Captioned):
    kind: ClassVar = "table"
    parts: Sequence[Sequence[Column]]


@dataclass(frozen=True)
class Grid:
    """A table in the authors' own text, which they caption and number themselves."""

    kind: ClassVar = "grid"
    columns: Sequence[Column]


@dataclass(frozen=True)
class Heading:
    kind: ClassVar = "heading"
    text: str  # with its number
    level: int
    anchor: str
    is_listed: bool  # in the contents
    starts_page: bool


Block = Paragraph | Figure | TableBlock | Grid


@dataclass(frozen=True)
class Chapter:
    title: str
    blocks: Sequence[Block] = ()
    parts: Sequence["Chapter"] = ()

    def __bool__(self) -> bool:
        return bool(self.blocks) or any(self.parts)


@dataclass(frozen=True, kw_only=True)
class ReportDocument:
    title: str
    authors: str
    occasion: str  # the meeting and the date
    r_status: str
    abstract: Sequence[Block]
    lead: Sequence[Figure]  # which the page repeats on its first screen
    worries: Sequence[str]
    all_clear: str  # in place of the warnings, where there are none
    body: Sequence[Heading | Block]

    @property
    def contents(self) -> list[Heading]:
        return [block for block in self.body if isinstance(block, Heading) and block.is_listed]
