"""Native tables, ruled above, below and under the heads."""

from collections.abc import Iterator, Sequence
from html import escape

from docx.document import Document
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.oxml.xmlchemy import BaseOxmlElement
from docx.shared import Emu

from ..table import PAGE_WIDTH, Column
from .runs import MINUS, element
from .styles import TEXT_WIDTH

_KEPT_WHOLE = 30  # rows; a longer table may run over a page, and repeats its heads
_ROOMY = 12  # characters that a column may have, where the page allows
_INDENT = f'<w:ind w:left="{Emu(TEXT_WIDTH // PAGE_WIDTH).twips}"/>'
_HEAD = (
    '<w:tcBorders><w:bottom w:val="single" w:sz="4" w:space="0" w:color="000000"/></w:tcBorders>'
    '<w:vAlign w:val="bottom"/>'
)
_START = '<w:t xml:space="preserve">'


def add_table(document: Document, columns: Sequence[Column]) -> None:
    table = document.add_table(0, len(columns))
    table.autofit = False
    margins = (element(side, w=60, type="dxa") for side in ("left", "right"))
    # The format fixes the order of a table's properties.
    layout = table._tbl.tblPr.xpath("w:tblLayout")[0]
    layout.addprevious(element("tblBorders", _rule("top"), _rule("bottom")))
    layout.addnext(element("tblCellMar", *margins))
    # Text that follows numbers would otherwise run into them.
    indents = [i > 0 and c.is_text and not columns[i - 1].is_text for i, c in enumerate(columns)]
    widths = _widths(columns, indents)
    for grid, width in zip(table.columns, widths, strict=True):
        grid.width = width
    rows = parse_xml(f"<w:tbl {nsdecls('w')}>{''.join(_rows(columns, widths, indents))}</w:tbl>")
    table._tbl.extend(rows)


def _rows(
    columns: Sequence[Column], widths: Sequence[Emu], indents: Sequence[bool]
) -> Iterator[str]:
    """As XML, since python-docx takes a second for a few thousand cells."""
    n = 1 + len(columns[0].cells)
    for i in range(n):
        stays = i < n - 1 and (n <= _KEPT_WHOLE or i < 3 or i > n - 4)
        yield f"<w:tr><w:trPr><w:cantSplit/>{'<w:tblHeader/>' * (i == 0)}</w:trPr>"
        for column, width, is_indented in zip(columns, widths, indents, strict=True):
            style = "TableText" if column.is_text else "TableNumber"
            layout = "<w:keepNext/>" * stays + _INDENT * is_indented
            bold = "<w:rPr><w:b/></w:rPr>" * (i == 0 or column.is_emphasised)
            yield (
                f'<w:tc><w:tcPr><w:tcW w:type="dxa" w:w="{width.twips}"/>{_HEAD * (i == 0)}'
                f'</w:tcPr><w:p><w:pPr><w:pStyle w:val="{style}"/>{layout}</w:pPr><w:r>{bold}'
                f"{_text(column.cells[i - 1] if i else column.head, column)}</w:r></w:p></w:tc>"
            )
        yield "</w:tr>"


def _text(text: str, column: Column) -> str:
    """A number fits its column, and must keep a plain minus sign if it is to be pasted."""
    text = escape(text, quote=False)
    text = MINUS.sub(_between("noBreakHyphen"), text) if column.is_text else text
    text = text.replace("\n", _between("br")).replace("\t", _between("tab"))
    return f"{_START}{text}</w:t>"


def _between(mark: str) -> str:
    return f"</w:t><w:{mark}/>{_START}"


def _rule(side: str) -> BaseOxmlElement:
    return element(side, val="single", sz=8, space=0, color="000000")


def _widths(columns: Sequence[Column], indents: Sequence[bool]) -> list[Emu]:
    """Each column gets the least that it needs, and a share of what is left of the page."""
    least = [column.narrowest + indent for column, indent in zip(columns, indents, strict=True)]
    wishes = [max(column.widest + 2, _ROOMY) - column.narrowest for column in columns]
    granted = min(1, max(0, PAGE_WIDTH - sum(least)) / sum(wishes))
    character = TEXT_WIDTH / max(PAGE_WIDTH, sum(least))
    return [Emu(int(character * (n + granted * w))) for n, w in zip(least, wishes, strict=True)]
