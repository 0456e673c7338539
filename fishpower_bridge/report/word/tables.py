"""Native tables, ruled above, below and under the heads."""

from collections.abc import Sequence

from docx.document import Document
from docx.oxml.xmlchemy import BaseOxmlElement
from docx.shared import Emu
from docx.table import _Cell

from ..table import PAGE_WIDTH, Column
from .runs import add_text, element
from .styles import TEXT_WIDTH

_KEPT_WHOLE = 30  # rows; a longer table may run over a page, and repeats its heads
_ROOMY = 12  # characters that a column may have, where the page allows


def add_table(document: Document, columns: Sequence[Column]) -> None:
    rows = list(zip(*([column.head, *column.cells] for column in columns), strict=True))
    table = document.add_table(len(rows), len(columns))
    table.autofit = False
    margins = (element(side, w=60, type="dxa") for side in ("left", "right"))
    # The format fixes the order of a table's properties.
    layout = table._tbl.tblPr.xpath("w:tblLayout")[0]
    layout.addprevious(element("tblBorders", _rule("top", 8), _rule("bottom", 8)))
    layout.addnext(element("tblCellMar", *margins))
    # Text that follows numbers would otherwise run into them.
    indents = [i > 0 and c.is_text and not columns[i - 1].is_text for i, c in enumerate(columns)]
    widths = _widths(columns, indents)
    for grid, width in zip(table.columns, widths, strict=True):
        grid.width = width
    for i, (row, texts) in enumerate(zip(table.rows, rows, strict=True)):
        row._tr.get_or_add_trPr().append(element("cantSplit"))
        stays = i < len(rows) - 1 and (len(rows) <= _KEPT_WHOLE or i < 3 or i > len(rows) - 4)
        for j, cell in enumerate(row.cells):
            cell.width = widths[j]
            _fill(cell, texts[j], columns[j], is_head=i == 0, stays=stays)
            if indents[j]:
                cell.paragraphs[0].paragraph_format.left_indent = Emu(TEXT_WIDTH // PAGE_WIDTH)
    table.rows[0]._tr.trPr.append(element("tblHeader"))


def _fill(cell: _Cell, text: str, column: Column, is_head: bool, stays: bool) -> None:
    paragraph = cell.paragraphs[0]
    # By its id, since looking a style up for every cell takes seconds.
    paragraph._p.style = "TableText" if column.is_text else "TableNumber"
    # A number fits its column, and must keep a plain minus sign if it is to be pasted.
    for run in add_text(paragraph, text) if column.is_text else [paragraph.add_run(text)]:
        if is_head or column.is_emphasised:
            run.bold = True
    if stays:
        paragraph.paragraph_format.keep_with_next = True
    if is_head:
        underlined = element("tcBorders", _rule("bottom", 4))
        cell._tc.get_or_add_tcPr().extend([underlined, element("vAlign", val="bottom")])


def _rule(side: str, eighths: int) -> BaseOxmlElement:
    return element(side, val="single", sz=eighths, space=0, color="000000")


def _widths(columns: Sequence[Column], indents: Sequence[bool]) -> list[Emu]:
    """Each column gets the least that it needs, and a share of what is left of the page."""
    least = [column.narrowest + indent for column, indent in zip(columns, indents, strict=True)]
    wishes = [max(column.widest + 2, _ROOMY) - column.narrowest for column in columns]
    granted = min(1, max(0, PAGE_WIDTH - sum(least)) / sum(wishes))
    character = TEXT_WIDTH / max(PAGE_WIDTH, sum(least))
    return [Emu(int(character * (n + granted * w))) for n, w in zip(least, wishes, strict=True)]
