"""The report's blocks as headings, paragraphs, numbered figures and tables."""

import io
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import docx
from docx.document import Document
from docx.shared import Emu, Mm
from docx.text.paragraph import Paragraph as WordParagraph

from ..archive import parts_of, write_archive
from ..blocks import Block, Captioned, Figure, Grid, Heading, Paragraph, ReportDocument, TableBlock
from .runs import add_field, add_spans, add_text, bookmark, element, field_mark
from .styles import TEXT_WIDTH, set_up
from .tables import add_table

_STYLES = {
    "plain": "Normal",
    "alarm": "Alarm",
    "aside": "Aside",
    "reference": "Bibliography",
    "item": "List Paragraph",
    "quote": "Quote",
    "code": "Code",
    "subheading": "Heading 4",
}
_TALLEST = Mm(215)  # leaves room for a heading and the caption
_INDENT = Mm(6)


def write_document(report: ReportDocument, path: Path) -> None:
    document = docx.Document()
    set_up(document)
    about = document.core_properties
    about.title, about.author = report.title[:255], report.authors[:255]
    about.comments = "fishpower-bridge"
    about.created = about.modified = datetime(2000, 1, 1)
    _front(document, report)
    for block in report.body:
        _add(document, block)
    document.save(saved := io.BytesIO())
    write_archive(parts_of(saved), path)


def _front(document: Document, report: ReportDocument) -> None:
    _new(document, "Title", report.title)
    if report.authors:
        _new(document, "Author", report.authors)
    _new(document, "Aside", report.occasion)
    if report.abstract:
        _new(document, "Front Heading", "Abstract")
    for block in report.abstract:
        _add(document, block)
    _new(document, "Front Heading", "Warnings and failed checks")
    for worry in report.worries:
        _new(document, "List Bullet", worry)
    if not report.worries:
        _new(document, "Normal", report.all_clear)
    _new(document, "Front Heading", "Contents")
    _contents(document, report.contents)


def _contents(document: Document, headings: Sequence[Heading]) -> None:
    """Word's own table of contents. It has no page numbers, since only Word can compute those."""
    lines = [_new(document, f"TOC {heading.level}") for heading in headings]
    lines[0]._p.extend(field_mark("begin", 'TOC \\o "1-2" \\h \\n'))
    for line, heading in zip(lines, headings, strict=True):
        line._p.append(element("hyperlink", line.add_run(heading.text)._r, anchor=heading.anchor))
    lines[-1]._p.extend(field_mark("end"))


def _new(document: Document, style: str, text: str = "") -> WordParagraph:
    paragraph = document.add_paragraph()
    paragraph._p.style = style.replace(" ", "")  # by its id, since looking a style up is slow
    add_text(paragraph, text)
    return paragraph


def _add(document: Document, block: Heading | Block) -> None:
    match block:
        case Heading():
            heading = _new(document, f"Heading {block.level}", block.text)
            heading.paragraph_format.page_break_before = block.starts_page or None
            bookmark(heading, block.anchor)
        case Paragraph():
            _paragraph(document, block)
        case Figure():
            _picture(document, block)
            _caption(document, block)
        case TableBlock():
            _caption(document, block).paragraph_format.keep_with_next = True
            for i, columns in enumerate(block.parts):
                if i:  # Word joins tables that have nothing between them
                    between = _new(document, "Aside", f"{block.label}, continued.")
                    between.paragraph_format.keep_with_next = True
                add_table(document, columns)
        case Grid():
            add_table(document, block.columns)
            _new(document, "Aside")


def _paragraph(document: Document, block: Paragraph) -> None:
    paragraph = _new(document, _STYLES[block.style], f"{block.marker}\t" * bool(block.marker))
    if block.depth:
        paragraph.paragraph_format.left_indent = Emu(_INDENT * block.depth)
        paragraph.paragraph_format.first_line_indent = Emu(-_INDENT * bool(block.marker))
    add_spans(paragraph, block.spans)


def _picture(document: Document, figure: Figure) -> None:
    run = _new(document, "Figure").add_run()
    picture = run.add_picture(io.BytesIO(figure.png), width=TEXT_WIDTH)
    if picture.height > _TALLEST:
        picture.width, picture.height = Emu(TEXT_WIDTH * _TALLEST // picture.height), _TALLEST
    picture._inline.docPr.set("descr", figure.caption)


def _caption(document: Document, block: Captioned) -> WordParagraph:
    name, paragraph = block.kind.capitalize(), _new(document, "Caption")
    paragraph.add_run(f"{name}\N{NO-BREAK SPACE}").bold = True
    add_field(paragraph, f"SEQ {name} \\* ARABIC", str(block.number)).bold = True
    bookmark(paragraph, block.anchor)
    paragraph.add_run(".").bold = True
    add_text(paragraph, f" {block.caption} ({block.file})")
    return paragraph
