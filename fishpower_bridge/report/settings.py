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
    """The working document. See docs/report.md."""

    anonymise: bool = False
    """Gives the vessels pseudonyms in every output. See docs/outputs.md#confidentiality."""
    word: bool = False
    """Also writes the document as `report.docx`."""
    title: str = ""
    """The document's title. Default: made from `name`."""
    authors: tuple[str, ...] = ()
    """The authors' names."""
    meeting: str = ""
    """A line under the authors, such as the meeting and the document's number."""
    date: str = ""
    """Any text, or `"today"`. Default: the day on which an input file last changed."""
    text: dict[Place, Source] = field(default_factory=dict)
    """Markdown files with your own text, as in `{ introduction = "intro.md" }`."""
    landings: Source | None = None
    """A table of `year` and the stock's total `landings`, in the unit of the logbook's catch.
    The report then gives the fleet's share."""
    previous: ResultFolder | None = None
    """An earlier result folder. The report then explains what has changed since that run."""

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
