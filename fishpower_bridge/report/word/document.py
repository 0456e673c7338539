"""The report's blocks as headings, paragraphs, numbered figures and tables."""

import io
import re
import zipfile
from datetime import datetime
from pathlib import Path

import docx
from docx.document import Document
from docx.shared import Emu, Mm

from ..blocks import Block, Figure, Paragraph, ReportDocument, TableBlock
from .styles import TEXT_WIDTH, add_field, element, set_up
from .tables import add_table

_PARAGRAPHS = {"plain": None, "alarm": "Alarm", "aside": "Aside", "reference": "Bibliography"}
_TALLEST = Mm(225)  # leaves room for a heading and the caption


def write_document(report: ReportDocument, path: Path) -> None:
    document = docx.Document()
    set_up(document)
    about = document.core_properties
    about.title, about.author, about.comments = report.name[:255], "", "fishpower-bridge"
    about.created = about.modified = datetime(2000, 1, 1)
    _summary(document, report)
    for chapter in report.chapters:
        document.add_heading(chapter.title, 1)
        for block in chapter.blocks:
            _add(document, block)
    path.write_bytes(_undated(document))


def _summary(document: Document, report: ReportDocument) -> None:
    document.add_heading(report.name, 0)
    if report.model:
        document.add_paragraph(report.model, "Aside")
    document.add_heading("Summary", 1)
    for question, answer in report.answers:
        document.add_heading(question, 2)
        _add(document, answer)
    document.add_heading("What should worry me?", 2)
    for worry in report.worries:
        document.add_paragraph(worry, "List Bullet")
    if not report.worries:
        document.add_paragraph(report.all_clear)
    if report.notes:
        document.add_heading("Notes that need no action", 2)
    for note in report.notes:
        document.add_paragraph(note, "List Bullet")
    for figure in report.lead:
        _add(document, figure)


def _add(document: Document, block: Block) -> None:
    match block:
        case Paragraph():
            _paragraph(document, block)
        case Figure():
            _picture(document, block)
            _caption(document, block)
        case TableBlock():
            _caption(document, block)
            for i, columns in enumerate(block.parts):
                if i:  # Word joins tables that have nothing between them
                    between = document.add_paragraph(f"Table {block.number}, continued.", "Aside")
                    between.paragraph_format.keep_with_next = True
                add_table(document, columns)


def _paragraph(document: Document, block: Paragraph) -> None:
    """A line may otherwise end in "(-", and the next begin with what looks like a rise."""
    first, *rest = re.split(r"(?<=\()-(?=\d)", block.text)
    paragraph = document.add_paragraph(first, _PARAGRAPHS[block.style])
    for text in rest:
        paragraph.add_run(text)._r.insert(0, element("noBreakHyphen"))


def _picture(document: Document, figure: Figure) -> None:
    run = document.add_paragraph(style="Figure").add_run()
    picture = run.add_picture(io.BytesIO(figure.png), width=TEXT_WIDTH)
    if picture.height > _TALLEST:
        picture.width, picture.height = Emu(TEXT_WIDTH * _TALLEST // picture.height), _TALLEST
    picture._inline.docPr.set("descr", figure.caption)


def _caption(document: Document, block: Figure | TableBlock) -> None:
    label, paragraph = block.kind.capitalize(), document.add_paragraph(style="Caption")
    paragraph.paragraph_format.keep_with_next = isinstance(block, TableBlock)
    paragraph.add_run(f"{label} ").bold = True
    add_field(paragraph, f"SEQ {label} \\* ARABIC", str(block.number)).bold = True
    paragraph.add_run(".").bold = True
    paragraph.add_run(f" {block.caption} ({block.file})")


def _undated(document: Document) -> bytes:
    """python-docx stamps each part with the time, and the same inputs must give the same bytes."""
    saved, undated = io.BytesIO(), io.BytesIO()
    document.save(saved)
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(undated, "w") as target:
        for name in source.namelist():
            packing = zipfile.ZIP_STORED if name.endswith(".png") else zipfile.ZIP_DEFLATED
            target.writestr(zipfile.ZipInfo(name), source.read(name), packing)
    return undated.getvalue()
