"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
import zlib
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from ..errors import InputError, quoted, suggest
from .cells import Cells, text_of
from .source import Source
from .table import HEADER_SEARCH_ROWS, Table, find_header, header_score

# zipfile raises RuntimeError for a password, and ValueError for an offset outside the file.
_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError)
_ERROR = re.compile(rb' t="e"(?=[^<>]*>)')  # the type of a cell, within its tag


def read_workbook(source: Source, wanted: Collection[str], notes: list[str]) -> Table:
    try:
        with CalamineWorkbook.from_filelike(_with_errors_as_text(source.path)) as book:
            rows = _choose_sheet(book, source, wanted).to_python(skip_empty_area=False)
    except _DAMAGE as error:
        raise InputError(
            f"{source.file}: cannot be opened as a workbook ({error}). If it is a zip archive, "
            "unpack it; otherwise save it again as .xlsx, without a password."
        ) from None
    if source.header_row is None:
        position = find_header(_head(rows), wanted, source)
    elif not 0 <= (position := source.header_row - 1) < len(rows):
        raise InputError(
            f"{source.file}: there is no header on row {source.header_row}. Correct header_row."
        )
    header, body = _texts(rows[position]), rows[position + 1 :]
    columns = [Cells.from_values(list(column)) for column in zip(*body, strict=True)]
    return Table(source, header, columns, np.arange(len(body)) + position + 2, notes)


def _with_errors_as_text(path: Path) -> io.BytesIO:
    """calamine gives a cell of #DIV/0! as an empty one, which blank_catch could take for zero."""
    content = io.BytesIO(path.read_bytes())
    if not content.getvalue().startswith(b"PK"):
        return content
    with zipfile.ZipFile(content) as archive:
        names = archive.namelist()
        sheets = [name for name in names if "worksheets/" in name and name.endswith(".xml")]
        if any(b' t="e"' in archive.read(name) for name in sheets):
            content = io.BytesIO()
            with zipfile.ZipFile(content, "w") as mended:
                for name in names:
                    part = archive.read(name)
                    mended.writestr(name, _ERROR.sub(b' t="str"', part) if name in sheets else part)
    content.seek(0)
    return content


def _texts(row: list[Any]) -> list[str]:
    return [" ".join(text_of(cell).split()) for cell in row]


def _head(rows: list[list[Any]]) -> list[list[str]]:
    return [_texts(row) for row in rows[:HEADER_SEARCH_ROWS]]


def _choose_sheet(book: CalamineWorkbook, source: Source, wanted: Collection[str]) -> Any:
    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if source.sheet is not None:
        # A number is a sheet's name if there is one such (2019), and otherwise its position.
        known = {str(i): name for i, name in enumerate(names, 1)}
        known |= {name.strip().casefold(): name for name in names}
        if (chosen := known.get(str(source.sheet).strip().casefold())) is None:
            hint = suggest(str(source.sheet), names)
            raise InputError(f"{source.file}: there is no sheet '{source.sheet}'. {hint}")
        return book.get_sheet_by_name(chosen)
    sheets = {name: sheet for name in names if (sheet := book.get_sheet_by_name(name)).height}
    if not sheets:
        raise InputError(f"{source.file}: every sheet is empty. Export it again.")
    found = {
        name: max(
            header_score(row, wanted)[0]
            for row in _head(sheet.to_python(skip_empty_area=False, nrows=HEADER_SEARCH_ROWS))
        )
        for name, sheet in sheets.items()
    }
    best = [name for name in sheets if found[name] == max(found.values())]
    if len(best) > 1:
        remedy = source.setting(f'sheet = "{best[0]}"')
        raise InputError(
            f"{source.file}: the table could be on sheet {quoted(best)}. To pick one, {remedy}."
        )
    return sheets[best[0]]
