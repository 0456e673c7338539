"""The sections' answers, prose, tables and pictures, put in order and numbered."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count

import pandas as pd

from ..steps.diagnostics import report as diagnostics
from ..steps.records import report as data
from ..steps.screen import report as screen
from . import outline, r_check
from .blocks import Block, Chapter, Figure, Paragraph, ReportDocument, TableBlock
from .content import Content
from .headings import heading
from .outline import SECTIONS, is_record_level, title
from .pictures import LEAD, Picture
from .section import Section
from .table import formatted, in_parts
from .text import sentence, visible

_MAX_FLEETS_IN_FULL = 10
_MAX_ROWS = 100
_MAX_ANNUAL_ROWS = 500
_APART = (data.SECTION, screen.SECTION, r_check.SECTION, outline.SUMMARY)


def assemble(
    content: Content,
    pictures: Sequence[Picture],
    of_fleets: Mapping[str, Sequence[Picture]] | None = None,
) -> ReportDocument:
    return _Assembly(content, pictures).report(of_fleets or {})


@dataclass(frozen=True)
class _Assembly:
    """Blocks are made in the order that they are read, which numbers them."""

    content: Content
    pictures: Sequence[Picture]
    figure_numbers: Iterator[int] = field(default_factory=lambda: count(1))
    table_numbers: Iterator[int] = field(default_factory=lambda: count(1))

    def report(self, of_fleets: Mapping[str, Sequence[Picture]]) -> ReportDocument:
        content, fit = self.content, self.content.record["fit"]
        lead, chapters = self.figures(LEAD), self.chapters()
        for name, fleet in content.fleets.items():
            own = replace(self, content=fleet, pictures=of_fleets.get(name, ()))
            chapters += own.of_fleet(in_full=len(content.fleets) <= _MAX_FLEETS_IN_FULL)
        methods = [
            p for one in (content, *content.fleets.values()) for p in outline.paragraphs(one)
        ]
        chapters += [
            Chapter("References", [Paragraph(r, "reference") for r in outline.references(methods)]),
            Chapter("Provenance", list(self.provenance())),
        ]
        return ReportDocument(
            name=visible(content.name),
            model=visible(
                f"{fit['family']}: {fit['formula']} · {fit['n']:,} fitted" if fit else ""
            ),
            r_status=content.r_check["status"],
            answers=[
                (q, self.answer(q, r_check.in_brief(text) if q == r_check.R_QUESTION else text))
                for q, text in outline.answers(content)
            ],
            lead=lead,
            worries=[sentence(worry) for worry in outline.worries(content)],
            notes=[sentence(note) for note in outline.notes(content)],
            all_clear=outline.all_clear(content),
            chapters=[chapter for chapter in chapters if chapter.blocks],
        )

    def chapters(self) -> list[Chapter]:
        return [
            Chapter("Data", list(self.data())),
            Chapter("Methods", [Paragraph(sentence(p)) for p in outline.paragraphs(self.content)]),
            *(Chapter(s.title, self.section(s)) for s in SECTIONS if s not in _APART),
            Chapter("R check", list(self.r_check())),
        ]

    def of_fleet(self, in_full: bool) -> list[Chapter]:
        name, answers = visible(self.content.name), outline.answers(self.content)
        summary = [self.answer(q, f"{q} {text}") for q, text in answers if q != r_check.R_QUESTION]
        first = Chapter(name, [*summary, *self.figures(LEAD)])
        rest = self.chapters() if in_full else []
        return [first, *(replace(chapter, title=f"{name}: {chapter.title}") for chapter in rest)]

    def section(self, section: Section) -> list[Block]:
        names = [name for name in section.tables if name in self.content]
        tables = [
            self.table(
                name,
                section.as_printed(self.content, name),
                title(name, self.content.tables),
                section.headings,
            )
            for name in names
            if name not in section.unprinted and not is_record_level(name)
        ]
        figures = self.figures(section.title)
        blocks: list[Block] = (
            [*tables, *figures] if section is diagnostics.SECTION else [*figures, *tables]
        )
        if others := [f"{name}.csv" for name in names if name in section.unprinted]:
            blocks.append(Paragraph(f"More in the workbook and in {', '.join(others)}.", "aside"))
        return blocks

    def data(self) -> Iterator[Block]:
        content, facts = self.content, self.content.record["summary"]
        if "records_read" in facts:
            text = (
                f"{facts['records_read']:,} records were read, and "
                f"{facts['records_in_fleet']:,} of them belong to this fleet. "
            )
            if "dropped" in content:
                text += (
                    f"Of those read, {len(content['dropped']):,} did not enter the fit; "
                    "dropped.csv gives each one's file, row and reason."
                )
            else:
                text += "None was left out of the fit."
            if content.settings["report"]["anonymise"]:
                text += " Vessels are shown under pseudonyms."
            yield Paragraph(text)
        if verdict := " ".join(screen.verdict(content)):
            yield Paragraph(verdict)
        yield from self.section(screen.SECTION)
        for name in content.tables:
            repeats = name.endswith("_dropped") and content.tables[name].equals(
                content.tables.get("dropped")
            )
            if name in content and name.endswith(("dropped", "flagged")) and not repeats:
                reasons = content[name]["reason"].value_counts().rename("records").reset_index()
                yield self.table(
                    name, reasons[reasons["records"] > 0], title(name, self.content.tables), {}
                )
        yield from self.section(data.SECTION)

    def r_check(self) -> Iterator[Block]:
        check = self.content.r_check
        yield self.answer(r_check.R_QUESTION, check["message"])
        if check["comparisons"]:
            yield Paragraph(
                "R worked out its own value for each comparison. Every number elsewhere in this "
                "report is Python's."
            )
            caption = "Each stage's value nearest to its tolerance, and any quantity that disagrees"
            table = r_check.hardest(pd.DataFrame(check["comparisons"]))
            yield self.table("r_comparison", table, caption, r_check.SECTION.headings, exact=True)
        yield from self.section(r_check.SECTION)

    def provenance(self) -> Iterator[Block]:
        record = self.content.record
        versions = ", ".join(f"{name} {version}" for name, version in record["versions"].items())
        engine = f" Engine: {record['fit']['engine']}." if record["fit"] else ""
        yield Paragraph(visible(f"{versions}.{engine} run.json has every setting."))
        inputs = pd.DataFrame(record["inputs"])[["file", "bytes", "sha256"]]
        parts = [formatted(inputs, lambda column: heading("inputs", column, {}, ""))]
        yield TableBlock(next(self.table_numbers), "The input files.", "run.json", parts)

    def answer(self, question: str, text: str) -> Paragraph:
        agrees = self.content.r_check["status"].startswith("agree")
        alarming = question == r_check.R_QUESTION and not agrees
        return Paragraph(sentence(text), "alarm" if alarming else "plain")

    def figures(self, place: str) -> list[Figure]:
        return [
            Figure(next(self.figure_numbers), sentence(p.caption), self.content.path(p.file), p.png)
            for p in self.pictures
            if p.place == place
        ]

    def table(
        self,
        name: str,
        frame: pd.DataFrame,
        caption: str,
        headings: Mapping[str, str],
        exact: bool = False,
    ) -> TableBlock:
        most = _MAX_ANNUAL_ROWS if "year" in frame or exact else _MAX_ROWS
        caption += "."
        if len(frame) > most:
            caption += f" The first {most} rows; the file has {len(frame) - most:,} more."
        unit = self.content.effort_unit
        columns = formatted(frame.head(most), lambda c: heading(name, c, headings, unit), exact)
        parts = in_parts(columns) if columns else []
        return TableBlock(
            next(self.table_numbers), caption, self.content.path(f"{name}.csv"), parts
        )
