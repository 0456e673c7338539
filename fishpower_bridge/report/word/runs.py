"""Text, fields and bookmarks within a paragraph."""

import re
from collections.abc import Iterable
from zlib import crc32

from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.oxml.xmlchemy import BaseOxmlElement
from docx.text.paragraph import Paragraph
from docx.text.run import Run

from ..blocks import Span

MINUS = re.compile(r"(?<![\w)/-])-(?=\.?\d)")


def element(tag: str, *children: BaseOxmlElement, **attributes: object) -> BaseOxmlElement:
    """For the parts of the format that python-docx has no names for."""
    made = OxmlElement(f"w:{tag}", {qn(f"w:{k}"): str(value) for k, value in attributes.items()})
    made.extend(children)
    return made


def add_text(paragraph: Paragraph, text: str) -> list[Run]:
    """Word would end a line with a minus sign, and begin the next with what looks like a rise."""
    first, *rest = MINUS.split(text)
    runs = [paragraph.add_run(first)] if first else []
    for piece in rest:
        runs.append(paragraph.add_run(piece))
        runs[-1]._r.insert(0, element("noBreakHyphen"))
    return runs


def add_spans(paragraph: Paragraph, spans: Iterable[Span]) -> None:
    for span in spans:
        if span.target:
            name, space, number = span.text.rpartition("\N{NO-BREAK SPACE}")
            paragraph.add_run(name + space)
            paragraph._p.extend(field_mark("begin", f"REF {span.target} \\h \\* MERGEFORMAT"))
            paragraph.add_run(number)
            paragraph._p.extend(field_mark("end"))
            continue
        for run in add_text(paragraph, span.text):
            if span.is_bold or span.is_italic:
                run.bold, run.italic = span.is_bold or None, span.is_italic or None
            if span.is_code:
                run._r.style = "Formula"


def add_field(paragraph: Paragraph, instruction: str, value: str) -> Run:
    """A number that Word keeps up to date, as when a table is pasted into another report."""
    run = paragraph.add_run(value)
    paragraph._p.append(element("fldSimple", run._r, instr=instruction))
    return run


def field_mark(kind: str, instruction: str = "") -> list[BaseOxmlElement]:
    """The runs that begin or end a field whose result is ordinary text."""
    marks = [element("fldChar", fldCharType=kind)]
    if instruction:
        marks += [element("instrText"), element("fldChar", fldCharType="separate")]
        marks[1].text = instruction
    return [element("r", mark) for mark in marks]


def bookmark(paragraph: Paragraph, name: str) -> None:
    """Around the last run or field of the paragraph."""
    number = crc32(name.encode()) >> 1
    paragraph._p[-1].addprevious(element("bookmarkStart", id=number, name=name))
    paragraph._p.append(element("bookmarkEnd", id=number))
