"""A table's rows as the XML of a sheet, made a column at a time.

XlsxWriter takes a cell at a time, which for a large logbook takes longer than the fit.
"""

import re
from collections.abc import Sequence
from html import escape

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from xlsxwriter.utility import xl_col_to_name, xl_range

from ...formats.csv import is_text

_LONGEST_TEXT = 32_767
# What XML cannot hold is written as _x0001_, so text that already looks like that is escaped too.
_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


class Texts:
    """The workbook's list of texts, to which cells refer. Such a cell is never a formula.

    Cells could hold their own text, but R's openxlsx misreads that.
    """

    def __init__(self, written: bytes) -> None:
        self._written = written
        self._first = written.count(b"<si>")
        self._places: dict[str, int] = {}

    def cell(self, text: str) -> str:
        place = self._places.setdefault(text, self._first + len(self._places))
        return f' t="s"><v>{place}</v>'

    def xml(self) -> bytes:
        """Without the counts of the texts, which are optional."""
        written = re.sub(rb' count="\d+" uniqueCount="\d+"', b"", self._written, count=1)
        return written.replace(b"</sst>", f"{''.join(map(_item, self._places))}</sst>".encode())


def with_rows(sheet: bytes, table: pd.DataFrame, styles: Sequence[int], texts: Texts) -> bytes:
    """`sheet` has only the headings. `styles` has each column's place among the book's formats."""
    if table.empty:
        return sheet
    rows = pa.array(np.arange(len(table)) + 2).cast(pa.string())
    cells = [
        _joined(f'<c r="{xl_col_to_name(i)}', rows, f'" s="{styles[i]}"', _values(c, texts), "</c>")
        for i, (_, c) in enumerate(table.items())
    ]
    lines = _joined('<row r="', rows, '">', *(each.fill_null("") for each in cells), "</row>")
    extent = f'<dimension ref="{xl_range(0, 0, len(table), len(cells) - 1)}"/>'
    sheet = re.sub(rb"<dimension .*?/>", extent.encode(), sheet)
    body = b"".join(lines.cast(pa.binary()).to_pylist())
    return sheet.replace(b"</sheetData>", body + b"</sheetData>")


def _values(column: pd.Series, texts: Texts) -> pa.Array:
    """The rest of each cell's opening tag, and what the cell holds. Null where it is blank."""
    if is_text(column):
        codes, levels = pd.factorize(column)
        cells = pa.array([texts.cell(str(level)) for level in levels.tolist()], pa.string())
        return cells.take(pa.array(codes, mask=codes < 0))
    numbers = column.to_numpy(float, na_value=np.nan) + 0  # -0.0 becomes 0.0
    digits = pa.array(numbers, mask=np.isnan(numbers)).cast(pa.string())
    values = _joined(' t="b"><v>' if column.dtype.kind == "b" else "><v>", digits, "</v>")
    for infinite in set(numbers[np.isinf(numbers)]):  # which Excel has no number for
        values = pc.if_else(numbers == infinite, texts.cell(str(infinite)), values)
    return values


def _item(text: str) -> str:
    text = _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", text[:_LONGEST_TEXT])
    space = ' xml:space="preserve"' * (text != text.strip())
    return f"<si><t{space}>{escape(text, quote=False)}</t></si>"


def _joined(*pieces: str | pa.Array) -> pa.Array:
    """Row by row. The result is null where any piece is."""
    return pc.binary_join_element_wise(*pieces, "")
