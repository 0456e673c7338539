"""One fleet's or one stock's sections, each as its blocks for the main text and for an annex."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256
from typing import Any

import pandas as pd

from ..errors import listing
from ..steps.diagnostics import report as diagnostics
from ..steps.records.report import by_reason
from . import markup
from .blocks import Block, Captioned, Chapter, Figure, Paragraph, Span, Style, TableBlock
from .content import Content
from .gallery import Gallery, Picture
from .headings import heading
from .outline import SECTIONS, SUMMARY, is_record_level, title
from .section import ReportSection
from .table import formatted, in_parts
from .text import sentence, visible

_MAX_ROWS = 100
_MAX_ANNUAL_ROWS = 500

Exhibits = dict[str, list[Figure | TableBlock]]  # by their names in `markup.see`


@dataclass(frozen=True)
class Pages:
    content: Content
    gallery: Gallery
    has_annex: bool = True  # without one, what would go there is left to the result folder

    def main(self, chapter: str) -> list[Chapter]:
        """Each section of that chapter that has something to say in the main text."""
        found = (
            Chapter(section.title, self._main_text(section))
            for section in SECTIONS
            if section.chapter == chapter
        )
        return list(filter(None, found))

    def annex(self) -> list[Chapter]:
        chapters = []
        for section in sorted(SECTIONS, key=lambda section: section is not diagnostics.SECTION):
            exhibits, shown = self._exhibits[section.title], self._in_main(section)
            rest = [block for name in exhibits if name not in shown for block in exhibits[name]]
            if rest and section.chapter != "apart":
                opening = self.paragraph(f"{section.about}{self._others(section)}".strip())
                chapters.append(Chapter(section.title, [opening, *rest]))
        return [*chapters, Chapter("Records left out of the further analyses", self._dropped())]

    def lead(self) -> list[Figure]:
        names = [(s.title, f"{table}.png") for s in SECTIONS for table in s.lead]
        found = (b for section, name in names for b in self._exhibits[section].get(name, ()))
        return [block for block in found if isinstance(block, Figure)]

    def exhibits(self, section: ReportSection) -> list[Figure | TableBlock]:
        return [block for blocks in self._exhibits[section.title].values() for block in blocks]

    def paragraph(self, text: str, style: Style = "plain") -> Paragraph:
        return Paragraph([s for s in markup.spans(text, self._anchors) if s != Span()], style)

    def table(
        self,
        name: str,
        frame: pd.DataFrame,
        caption: str,
        section: ReportSection,
        exact: bool = False,
    ) -> TableBlock:
        frame = _tidied(frame)
        most = _MAX_ANNUAL_ROWS if "year" in frame or exact else _MAX_ROWS
        if len(frame) > most:
            caption += f" These are the first {most} rows; the file has {len(frame) - most:,} more."
        columns = formatted(
            frame.head(most),
            lambda column: heading(name, column, section.headings, self.content),
            exact,
            section.percentages,
            [column for column in frame if f"{name}.{column}" in section.emphasised],
        )
        parts = in_parts(columns) if columns else []
        return TableBlock(parts=parts, **self._described(caption, f"{name}.csv"))

    def _main_text(self, section: ReportSection) -> list[Block]:
        content, exhibits = self.content, self._exhibits[section.title]
        texts = [answer for ask in section.answers for _, answer in ask(content)]
        texts += filter(None, (" ".join(write(content)) for write in section.findings))
        shown = [b for name in exhibits if name in self._in_main(section) for b in exhibits[name]]
        paragraphs = [self.paragraph(text) for text in texts or [section.about] * bool(shown)]
        cited = {span.target for paragraph in paragraphs for span in paragraph.spans}
        if uncited := [block for block in shown if block.anchor not in cited]:
            spans = [*paragraphs[-1].spans, *_pointing_to(uncited)]
            paragraphs[-1] = replace(paragraphs[-1], spans=spans)
        return [*paragraphs, *shown]

    def _dropped(self) -> list[Block]:
        """The lists that differ from the main analysis's, each counted by reason."""
        tables, blocks = self.content.tables, list[Block]()
        for name, table in tables.items():
            if name.endswith("_dropped") and len(table) and not table.equals(tables["dropped"]):
                caption = f"{title(name, tables)}."
                blocks.append(self.table(name, by_reason(table), caption, SUMMARY))
        opening = self.paragraph("These analyses did not use the same records as the main one.")
        return [opening, *blocks] if blocks else []

    def _in_main(self, section: ReportSection) -> set[str]:
        if self.content.folder:
            names = set(section.essential)
        else:
            names = self._exhibits[section.title].keys() - set(section.annex)
        return names.union(section.needed(self.content))

    def _others(self, section: ReportSection) -> str:
        files = [f"{name}.csv" for name in section.unprinted if name in self.content]
        return f" The result folder also has {listing(files, 20)}." * bool(files)

    @cached_property
    def _anchors(self) -> Mapping[str, list[str]]:
        return {
            name: [block.anchor for block in blocks]
            for section in SECTIONS
            for name, blocks in self._exhibits[section.title].items()
            if self.has_annex or name in self._in_main(section)
        }

    @cached_property
    def _exhibits(self) -> Mapping[str, Exhibits]:
        found: dict[str, Exhibits] = {section.title: {} for section in SECTIONS}
        for section in SECTIONS:
            for name, block in self._of(section):
                found[section.title].setdefault(name, []).append(block)
        return found

    def _of(self, section: ReportSection) -> Iterator[tuple[str, Figure | TableBlock]]:
        """In the order of the section's tables, each after the figures that are drawn from it."""
        content = self.content
        for name in filter(content.__contains__, section.tables):
            for picture in self.gallery.get(name, ()):
                own = picture.file.removeprefix("figures/")
                yield own if own in section.annex else f"{name}.png", self._figure(picture)
            if name in section.unprinted or (is_record_level(name) and name not in section.trimmed):
                continue
            if len(frame := section.as_printed(content, name)):
                more = section.captions[name](content) if name in section.captions else ()
                caption = " ".join([f"{section.tables[name]}.", *more])
                yield f"{name}.csv", self.table(name, frame, caption, section)

    def _figure(self, picture: Picture) -> Figure:
        return Figure(png=picture.png, **self._described(picture.caption, picture.file))

    def _described(self, caption: str, file: str) -> dict[str, Any]:
        content = self.content
        fleet, path = f"{content.title}: " * bool(content.folder), content.path(file)
        # Word's bookmarks are short, and have only letters, digits and underscores.
        anchor = f"_Ref{sha256(path.encode()).hexdigest()[:12]}"
        return {"caption": sentence(fleet + caption), "file": visible(path), "anchor": anchor}


def _tidied(frame: pd.DataFrame) -> pd.DataFrame:
    """Without the years that have no values, and with a model's component first."""
    if "year" in frame and frame.shape[1] > 1:
        frame = frame.dropna(subset=frame.columns.drop("year"), how="all")
    if "part" in frame:
        parts = frame["part"].astype(str).replace("presence", "binomial")
        frame = pd.concat([parts, frame.drop(columns="part")], axis=1)
    return frame.infer_objects()


def _pointing_to(blocks: Iterable[Captioned]) -> Iterator[Span]:
    *others, last = blocks
    yield Span(" See ")
    for i, block in enumerate(others, 1):
        yield from (Span(target=block.anchor), Span(", " if i < len(others) else " and "))
    yield from (Span(target=last.anchor), Span("."))
