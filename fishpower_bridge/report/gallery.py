"""A result folder's figures once they are drawn. Nothing here needs matplotlib."""

from dataclasses import dataclass

from .content import Content
from .outline import SECTIONS
from .style import Drawings

_FIGURES = {table: build for section in SECTIONS for table, build in section.figures.items()}


@dataclass(frozen=True)
class Picture:
    file: str
    caption: str
    png: bytes


Gallery = dict[str, list[Picture]]  # by the table that they are drawn from


def with_figures(content: Content) -> list[str]:
    """The tables that have figures."""
    return [table for table in _FIGURES if table in content]


def drawings(content: Content, table: str) -> Drawings:
    return _FIGURES[table](content)
