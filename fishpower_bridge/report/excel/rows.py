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


def with_rows(sheet: bytes, table: pd.DataFrame, styles: Sequence[int]) -> bytes:
    """`sheet` has only the headings. `styles` has each column's place among the book's formats."""
    if table.empty:
        return sheet
    rows = pa.array(np.arange(len(table)) + 2).cast(pa.string())
    cells = [
        _joined(f'<c r="{xl_col_to_name(i)}', rows, f'" s="{styles[i]}"', _values(column), "</c>")
        for i, (_, column) in enumerate(table.items())
    ]
    lines = _joined('<row r="', rows, '">', *(each.fill_null("") for each in cells), "</row>")
    extent = f'<dimension ref="{xl_range(0, 0, len(table), len(cells) - 1)}"/>'
    above, end, below = re.sub(rb"<dimension .*?/>", extent.encode(), sheet).partition(
        b"</sheetData>"
    )
    return b"".join([above, *lines.cast(pa.binary()).to_pylist(), end, below])


def _values(column: pd.Series) -> pa.Array:
    """The rest of each cell's opening tag, and what the cell holds. Null where it is blank."""
    if is_text(column):
        codes, levels = pd.factorize(column)
        texts = pa.array([_text(str(level)) for level in levels.tolist()], pa.string())
        return texts.take(pa.array(codes, mask=codes < 0))
    numbers = column.to_numpy(float, na_value=np.nan) + 0  # -0.0 becomes 0.0
    digits = pa.array(numbers, mask=np.isnan(numbers)).cast(pa.string())
    values = _joined(' t="b"><v>' if column.dtype.kind == "b" else "><v>", digits, "</v>")
    for infinite in set(numbers[np.isinf(numbers)]):  # which Excel has no number for
        values = pc.if_else(numbers == infinite, _text(str(infinite)), values)
    return values


def _text(text: str) -> str:
    """A cell of this type is never read as a formula."""
    text = _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", text[:_LONGEST_TEXT])
    space = ' xml:space="preserve"' * (text != text.strip())
    return f' t="inlineStr"><is><t{space}>{escape(text, quote=False)}</t></is>'


def _joined(*pieces: str | pa.Array) -> pa.Array:
    """Row by row. The result is null where any piece is."""
    return pc.binary_join_element_wise(*pieces, "")
