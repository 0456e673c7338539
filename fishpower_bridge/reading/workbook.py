"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
import zlib
from collections.abc import Collection
from functools import partial
from typing import Any

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from ..errors import InputError, quoted, suggest
from .cells import TextColumn, text_of
from .source import Source
from .table import HEADER_SEARCH_ROWS, Table, find_header, header_score

# zipfile raises RuntimeError for a password, and ValueError for an offset outside the file.
_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError)
_XLSX_ERROR = re.compile(rb' t="e"(?=[^<>]*>)')  # the type of a cell, within its tag
# OpenDocument has no type for errors. Each program shows one as the cell's text, with a value of ""
# or 0, and LibreOffice marks it too.
_ODS_ERROR = re.compile(
    rb'<table:table-cell [^<>]*(?:value-type="error"[^<>]*(?<!/)>'
    rb"|table:formula=[^<>]*(?<!/)>(?=\s*<text:p>(?:#[^#\d]|Err:)))"
)
_ODS_VALUE = re.compile(rb' office:[\w-]*value[\w-]*="[^"]*"')


def read_workbook(source: Source, wanted: Collection[str], notes: list[str]) -> Table:
    try:
        content = source.path.read_bytes()
        rewritten = with_errors_as_text(content)
        with CalamineWorkbook.from_filelike(io.BytesIO(rewritten or content)) as book:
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
    columns = [TextColumn.from_values(list(column)) for column in zip(*body, strict=True)]
    numbers = np.arange(len(body)) + position + 2
    return Table(source, header, columns, numbers, notes, errors_are_blank=rewritten is None)


def _texts(row: list[Any]) -> list[str]:
    return [" ".join(text_of(cell).split()) for cell in row]


def _head(rows: list[list[Any]]) -> list[list[str]]:
    return [_texts(row) for row in rows[:HEADER_SEARCH_ROWS]]


def _choose_sheet(book: CalamineWorkbook, source: Source, wanted: Collection[str]) -> Any:
    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    sheet_named = partial(book.get_sheet_by_name, load_merged_cells=False)
    if source.sheet is not None:
        # A number is a sheet's name if there is one such (2019), and otherwise its position.
        known = {str(i): name for i, name in enumerate(names, 1)}
        known |= {name.strip().casefold(): name for name in names}
        if (chosen := known.get(str(source.sheet).strip().casefold())) is None:
            hint = suggest(str(source.sheet), names)
            raise InputError(f"{source.file}: there is no sheet '{source.sheet}'. {hint}")
        return sheet_named(chosen)
    sheets = {name: sheet for name in names if (sheet := sheet_named(name)).height}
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


def with_errors_as_text(workbook: bytes) -> bytes | None:
    """Rewrite error cells as text, since calamine reads #DIV/0! as blank and blank_catch could make
    that a zero. Returns None for xls and xlsb, whose cells are not XML."""
    if not workbook.startswith(b"PK"):
        return None
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        names = archive.namelist()
        if "xl/workbook.bin" in names:
            return None
        changed = {}
        for name in filter(_holds_cells, names):
            part = archive.read(name)
            if (rewritten := _with_text_errors(name, part)) != part:
                changed[name] = rewritten
        if not changed:
            return workbook
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as copy:
            for name in names:
                copy.writestr(name, changed.get(name) or archive.read(name))
    return content.getvalue()


def _holds_cells(name: str) -> bool:
    return name == "content.xml" or ("worksheets/" in name and name.endswith(".xml"))


def _with_text_errors(name: str, part: bytes) -> bytes:
    if name == "content.xml":
        return _ODS_ERROR.sub(_as_ods_text, part)
    return _XLSX_ERROR.sub(b' t="str"', part)


def _as_ods_text(tag: re.Match[bytes]) -> bytes:
    return _ODS_VALUE.sub(b"", tag[0][:-1]) + b' office:value-type="string">'
