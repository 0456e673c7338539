"""calamine gives a cell of #DIV/0! as an empty one, which blank_catch could take for zero."""

import io
import re
import zipfile

_XLSX_ERROR = re.compile(rb' t="e"(?=[^<>]*>)')  # the type of a cell, within its tag
# OpenDocument has no type for errors. Each program shows one as the cell's text, beside a value
# of "" or 0, and LibreOffice marks it too.
_ODS_ERROR = re.compile(
    rb'<table:table-cell [^<>]*(?:value-type="error"[^<>]*(?<!/)>'
    rb"|table:formula=[^<>]*(?<!/)>(?=\s*<text:p>(?:#[^#\d]|Err:)))"
)
_ODS_VALUE = re.compile(rb' office:[\w-]*value[\w-]*="[^"]*"')


def with_errors_as_text(workbook: bytes) -> bytes | None:
    """None for xls and xlsb, whose cells are not XML."""
    if not workbook.startswith(b"PK"):
        return None
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        names = archive.namelist()
        if "xl/workbook.bin" in names:
            return None
        changed = {}
        for name in filter(_holds_cells, names):
            part = archive.read(name)
            if (mended := _mended(name, part)) != part:
                changed[name] = mended
        if not changed:
            return workbook
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as copy:
            for name in names:
                copy.writestr(name, changed.get(name) or archive.read(name))
    return content.getvalue()


def _holds_cells(name: str) -> bool:
    return name == "content.xml" or ("worksheets/" in name and name.endswith(".xml"))


def _mended(name: str, part: bytes) -> bytes:
    if name == "content.xml":
        return _ODS_ERROR.sub(_as_ods_text, part)
    return _XLSX_ERROR.sub(b' t="str"', part)


def _as_ods_text(tag: re.Match[bytes]) -> bytes:
    return _ODS_VALUE.sub(b"", tag[0][:-1]) + b' office:value-type="string">'
