"""[report]: what the documents say besides the results, and what they withhold."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from ..config.keys import Section
from ..errors import blaming
from ..reading.source import ResultFolder, Source
from ..reading.text import decode, read_bytes

Place = Literal[
    "abstract", "introduction", "data", "methods", "results", "discussion", "references"
]


@dataclass(frozen=True, kw_only=True)
class Report(Section):
    anonymise: bool = False
    word: bool = False
    title: str = ""
    authors: tuple[str, ...] = ()
    meeting: str = ""
    date: str = ""
    text: dict[Place, Source] = field(default_factory=dict)
    landings: Source | None = None
    previous: ResultFolder | None = None

    @cached_property
    def markdown(self) -> dict[str, str]:
        """The authors' own text, by its place in the document."""
        return {place: _read(place, source) for place, source in self.text.items()}

    def check(self) -> None:
        """The files are read now, so that a fault in one costs no fitting."""
        _ = self.markdown


def _read(place: str, source: Source) -> str:
    with blaming(f"[report] text.{place}"):
        return decode(read_bytes(source.path, source.file), source.file, source.encoding)[0]
