"""The one reading path for every input table."""

from collections.abc import Collection

from .arrow import read_frame, read_parquet
from .delimited import read_delimited
from .source import Source
from .table import Table
from .text import opened

_R_SUFFIXES = (".rds", ".rdata", ".rda")


def read_table(source: Source, wanted: Collection[str], notes: list[str]) -> Table:
    """`wanted` names the columns that are expected, by which the header and sheet are found."""
    if source._frame is not None:
        return read_frame(source._frame, source, notes)
    # By content, since a database's ".xls" export is often text.
    with opened(source.path, source.file) as file:
        magic = file.read(4)
    if magic in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        from .workbook import read_workbook

        return read_workbook(source, wanted, notes)
    if magic == b"PAR1":
        return read_parquet(source, notes)
    if source.path.suffix.lower() in _R_SUFFIXES:
        from .r_data import read_r_data

        return read_r_data(source, notes)
    return read_delimited(source, wanted, notes)
