"""R's own files. A data frame is read directly; R itself finds one inside anything else."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from ..arrays import Array
from ..errors import InputError, quoted, suggest
from ..rbridge.process.find import find_rscript
from ..rbridge.process.launch import RFailed, run_script
from ..rbridge.process.workspace import workspace
from .cells import TextColumn
from .dates import assemble
from .serialised import COMPLEX, LOGICAL, NeedsR, Vector, as_floats, unserialise
from .source import Source
from .table import Table
from .text import check_record_count

_EXPORT_SECONDS = 600
_UNITS = {"secs": "seconds", "mins": "minutes"}
_CLOCK_FIELDS = ("year", "mon", "mday", "hour", "min", "sec")


def read_r_data(source: Source, notes: list[str]) -> Table:
    frame = _directly(source) or _through_r(source)
    try:
        check_record_count(source.file, n := row_count(frame))
        columns = list(columns_of(frame))
        if any(len(cells.codes) != n for _, cells in columns):
            raise ValueError
    except (ValueError, TypeError, LookupError, AttributeError, ZeroDivisionError):
        raise InputError(
            f"{source.file}: its data frame is malformed. In R, save it with write.csv()."
        ) from None
    header = [" ".join(name.split()) for name, _ in columns]
    return Table(source, header, [cells for _, cells in columns], np.arange(n) + 1, notes)


def _directly(source: Source) -> Vector | None:
    try:
        objects = unserialise(source.path.read_bytes())
    except NeedsR:
        return None
    tables = {name: found for name, found in objects.items() if is_data_frame(found)}
    if source.object is not None:
        if source.object not in tables and tables and not find_rscript():
            hint = suggest(source.object, tables)
            raise InputError(f"{source.file}: there is no table '{source.object}'. {hint}")
        return tables.get(source.object)
    if len(tables) > 1:
        tables = {name: table for name, table in tables.items() if len(table.values) > 1}
    if len(tables) > 1:
        raise _which_object(source, list(tables))
    return next(iter(tables.values()), None)


def _through_r(source: Source) -> Vector:
    if not find_rscript():
        raise InputError(
            f"{source.file}: this is not a plain data frame, and R is not installed to read it. "
            'In R, save the table with write.csv(x, "table.csv", fileEncoding = "UTF-8").'
        )
    with workspace() as space:
        folder = space.folder
        request = f"{source.path.resolve()}\n{source.object or ''}\n"
        (folder / "request.txt").write_text(request, encoding="utf-8")
        try:
            run_script("export_table.R", space, _EXPORT_SECONDS)
            if (folder / "table.rds").exists():
                return unserialise((folder / "table.rds").read_bytes())["table"]
        except (RFailed, NeedsR) as error:
            raise InputError(
                f"{source.file}: R could not read it ({error}). Save it again."
            ) from None
        raise _which_object(source, (folder / "tables.txt").read_text("utf-8").splitlines())


def _which_object(source: Source, names: list[str]) -> InputError:
    if not names:
        return InputError(f"{source.file}: it holds no data frame. In R, save one with saveRDS().")
    remedy = source.setting(f'object = "{names[0]}"')
    return InputError(f"{source.file}: it holds the tables {quoted(names)}. To pick one, {remedy}.")


def is_data_frame(found: object) -> bool:
    return isinstance(found, Vector) and "data.frame" in found.texts("class")


def row_count(frame: Vector) -> int:
    """Count a data frame's rows. R stores row names 1 to n as NA and n, or NA and -n."""
    names = frame.attributes["row.names"].values
    automatic = isinstance(names, np.ndarray) and len(names) == 2 and np.isnan(as_floats(names)[0])
    return abs(int(names[1])) if automatic else len(names)


def columns_of(frame: Vector, prefix: str = "") -> Iterator[tuple[str, TextColumn]]:
    """Yield the named columns, expanding any nested table or matrix as R prints it."""
    n = row_count(frame)
    for name, column in zip(frame.texts("names"), frame.values, strict=True):
        name = prefix + (name or "")
        if is_data_frame(column):
            yield from columns_of(column, f"{name}.")
        elif "POSIXlt" in column.texts("class"):
            yield name, TextColumn.from_arrow(_from_fields(column))
        elif isinstance(column.values, list) or column.kind == COMPLEX:
            yield (
                name,
                TextColumn.unreadable(n, "complex numbers" if column.kind == COMPLEX else "lists"),
            )
        elif len(column.values) > n or ("dim" in column.attributes and not len(column.values)):
            for i, part in enumerate(_column_names(column, len(column.values) // n)):
                values = column.values[i * n : (i + 1) * n]
                yield f"{name}.{part}", _cells(replace(column, values=values))
        else:
            yield name, _cells(column)


def _column_names(matrix: Vector, width: int) -> list[object]:
    names = matrix.attributes["dimnames"].values[-1] if "dimnames" in matrix.attributes else None
    return names.values.to_pylist() if names else list(range(1, width + 1))


def _cells(column: Vector) -> TextColumn:
    classes = column.texts("class")
    unit = "seconds" if "ITime" in classes else ""
    if "difftime" in classes:
        (unit,) = column.texts("units")
    cells = TextColumn.from_arrow(_values(column, classes))
    cells = replace(cells, is_factor="factor" in classes, is_ordered="ordered" in classes)
    cells = replace(cells, unit=_UNITS.get(unit, unit))
    if "haven_labelled_spss" not in classes:
        return cells
    blank = len(cells.texts) - 1
    return replace(cells, codes=np.where(_declared_missing(column), blank, cells.codes))


def _values(column: Vector, classes: list[str]) -> pa.Array:
    if isinstance(column.values, pa.Array):
        return column.values
    if "integer64" in classes:
        whole = column.values.view(">i8").astype(np.int64)
        return pa.array(whole, mask=whole == np.iinfo(np.int64).min)
    numbers = as_floats(column.values)
    missing = np.isnan(numbers)
    if "factor" in classes:
        codes = pa.array(np.where(missing, 1, numbers).astype(np.int32) - 1, mask=missing)
        return pa.DictionaryArray.from_arrays(codes, pa.array(column.texts("levels"), pa.string()))
    if "Date" in classes:
        return pa.array(_instants(np.floor(numbers) * 86400)).cast(pa.date32())
    if "POSIXct" in classes:
        return _local_times(numbers, next(iter(column.texts("tzone")), ""))
    if column.values.dtype.kind == "f":
        return pa.array(numbers, mask=missing)
    return pa.array(column.values.astype(bool if column.kind == LOGICAL else int), mask=missing)


def _instants(seconds: Array) -> Array:
    known = np.abs(seconds) < 2e11  # not NA, nor the Inf that max() of no dates gives
    instants = np.floor(np.where(known, seconds, 0)).astype(np.int64).astype("datetime64[s]")
    return np.where(known, instants, np.datetime64("NaT", "s"))


def _local_times(seconds: Array, zone: str) -> pa.Array:
    """Convert to the times that R shows: in their zone, or else this computer's. In UTC a local
    midnight could fall in the previous day, and so in the previous year."""
    from dateutil import tz

    codes, distinct = pd.factorize(seconds, use_na_sentinel=False)
    instants = pd.DatetimeIndex(_instants(distinct), tz="UTC")
    found = tz.gettz(zone or None) or tz.UTC
    if isinstance(found, tz.tzstr):  # to R, as to POSIX, UTC+3 is three hours behind UTC
        found = tz.tzstr(zone, posix_offset=True)
    local = instants.tz_convert(found).tz_localize(None)
    return pa.DictionaryArray.from_arrays(codes, pa.array(local))


def _from_fields(column: Vector) -> pa.Array:
    fields = dict(zip(column.texts("names"), column.values, strict=True))
    year, month, day, hour, minute, second = (as_floats(fields[n].values) for n in _CLOCK_FIELDS)
    clock = _instants(3600 * hour + 60 * minute + second) - np.datetime64(0, "s")
    return pa.array(assemble(year + 1900, month + 1, day) + clock)


def _declared_missing(column: Vector) -> Array:
    """Flag the values that an SPSS column lists as codes for missing, such as 99."""
    if isinstance(column.values, pa.Array):
        return np.isin(column.values.to_pylist(), column.texts("na_values"))
    missing = np.zeros(len(column.values), dtype=bool)
    if codes := column.attributes.get("na_values"):
        missing |= np.isin(column.values, codes.values)
    if ends := column.attributes.get("na_range"):
        missing |= (column.values >= ends.values[0]) & (column.values <= ends.values[1])
    return missing
