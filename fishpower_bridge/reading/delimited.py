"""CSV and its relatives."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv

from ..arrays import Array
from ..errors import InputError, count, listing
from .cells import TextColumn
from .source import Source
from .table import HEADER_SEARCH_ROWS, Table, find_header, header_score
from .text import LEGACY, as_utf8, read_bytes

# In order of preference: where both fit, the commas are decimal commas.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_SAMPLE_CHARACTERS = 120_000
_LINE_END = re.compile(r"\r\n|\n|\r")
_NOT_BLANK = re.compile(rb"\S")

Row = tuple[list[str], int]  # the fields, and the line on which they end


def read_delimited(source: Source, wanted: Collection[str], notes: list[str]) -> Table:
    data = _utf8(source, notes)
    delimiter = _delimiter(source, _head(data), wanted)
    if delimiter == " ":
        data, delimiter = _spaces_to_tabs(data.decode()).encode(), "\t"
    sample = _sample(_head(data), delimiter, source.header_row or 0)
    position = _header_position(sample, wanted, source)
    header, last_line = sample[position]
    if _has_row_names(header, [fields for fields, _ in sample[position + 1 :] if any(fields)]):
        header = ["", *header]
    padded = re.compile(f'(?<={re.escape(delimiter)}) +"'.encode())
    if padded.search(data, endpos=_SAMPLE_CHARACTERS):
        data = padded.sub(b'"', data)
    columns, rows = _read_body(source, data, delimiter, len(header), last_line + 1, notes)
    return Table(source, header, columns, rows, notes, comma_separated=delimiter == ",")


def _utf8(source: Source, notes: list[str]) -> bytes:
    data, encoding = as_utf8(read_bytes(source.path, source.file), source.file, source.encoding)
    if encoding == LEGACY and not source.encoding:
        confirmed = 'encoding = "cp1252"'
        notes.append(
            f"{source.file} is not UTF-8 and was read as Windows-1252, as Excel writes it in "
            f"Western Europe. If its accents are right, {source.setting(confirmed)} to end this "
            'warning. If not, give another encoding, such as "cp1250".'
        )
    if re.match(r"\s*<(!doctype|html|\?xml|table)", _head(data)[:200], re.IGNORECASE):
        raise InputError(f"{source.file}: this is a web page or XML. Save it as .xlsx or CSV.")
    return data.removesuffix(b"\x1a")


def _head(data: bytes) -> str:
    """More than a sample, if the file has more: a character takes four bytes at most."""
    return data[: 4 * (_SAMPLE_CHARACTERS + 1)].decode(errors="ignore")


def _sample(text: str, delimiter: str, header_row: int = 0) -> list[Row]:
    head = text[:_SAMPLE_CHARACTERS]
    reader = csv.reader(io.StringIO(head, newline=""), delimiter=delimiter, skipinitialspace=True)
    rows: list[Row] = []
    for fields in reader:
        rows.append(([" ".join(field.split()) for field in fields], reader.line_num))
        if len(rows) == header_row + 3 * HEADER_SEARCH_ROWS:
            break
    return rows[:-1] if len(head) < len(text) and len(rows) > 1 else rows


def _delimiter(source: Source, text: str, wanted: Collection[str]) -> str:
    if source.delimiter is not None:
        if (
            len(source.delimiter) != 1
            or not source.delimiter.isascii()
            or source.delimiter in '"\r\n'
        ):
            raise InputError(
                f'{source.file}: delimiter must be one character, such as ";" or "\\t".'
            )
        return source.delimiter
    if declared := re.match(r'"?sep=([ -!#-~\t])"?\s*[\r\n]', text):
        return declared[1]

    def merit(delimiter: str) -> tuple[float, ...]:
        rows = [fields for fields, _ in _sample(text, delimiter) if any(fields)]
        if delimiter == " ":
            rows = [list(filter(None, fields)) for fields in rows]
        widths = Counter(len(fields) for fields in rows if len(fields) > 1)
        if not widths:
            return (0,)
        split = widths.total() / len(rows)
        found = max(header_score(fields, wanted)[0] for fields in rows[:HEADER_SEARCH_ROWS])
        return (
            split > 0.3,
            found if found > 1 else 0,
            split > 0.8 and delimiter != " ",
            delimiter != " ",
        )

    return max(_DELIMITERS, key=merit)


def _spaces_to_tabs(text: str) -> str:
    lines = (re.findall(r'"[^"]*"|\S+', line) for line in _LINE_END.split(text))
    return "\n".join("\t".join(fields) for fields in lines)


def _header_position(sample: list[Row], wanted: Collection[str], source: Source) -> int:
    if source.header_row is None:
        return find_header([fields for fields, _ in sample[:HEADER_SEARCH_ROWS]], wanted, source)
    for position, (fields, line) in enumerate(sample):
        if line >= source.header_row and any(fields):
            return position
    raise InputError(
        f"{source.file}: there is no header on row {source.header_row}. Correct header_row."
    )


def _has_row_names(header: list[str], rows: list[list[str]]) -> bool:
    """Detect R's row names, which write.table gives a field in each row but no header."""
    longer = len(rows) > 1 and all(len(row) == len(header) + 1 and row[-1] for row in rows)
    return longer and len({row[0] for row in rows}) == len(rows) and not _looks_like_years(rows)


def _looks_like_years(rows: list[list[str]]) -> bool:
    return all(re.fullmatch(r"(19|20)\d\d", row[0]) for row in rows)


def _read_body(
    source: Source, data: bytes, delimiter: str, width: int, first_line: int, notes: list[str]
) -> tuple[list[TextColumn], Array]:
    start = _start_of_line(data, first_line)
    if not _NOT_BLANK.search(data, start):
        return [], np.zeros(0, dtype=int)
    odd: dict[int, str] = {}

    def set_aside(row: pa.csv.InvalidRow) -> str:
        odd[row.number - 1] = row.text
        return "skip"

    names = [str(i) for i in range(width)]
    text_type = pa.dictionary(pa.int32(), pa.string())
    try:
        parsed = pa.csv.read_csv(
            pa.BufferReader(memoryview(data)[start:]),
            pa.csv.ReadOptions(use_threads=False, column_names=names, block_size=1 << 24),
            pa.csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=data.find(b'"', start) >= 0,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            pa.csv.ConvertOptions(column_types=dict.fromkeys(names, text_type)),
            memory_pool=pa.system_memory_pool(),  # which NumPy can use again, unlike Arrow's own
        )
    except pa.ArrowInvalid:
        raise InputError(
            f'{source.file}: a quotation mark (") is never closed. Remove it.'
        ) from None
    fields = {position: _split(text, delimiter) for position, text in odd.items()}
    parsed = _with_rows(parsed, fields)
    lines = _line_numbers(source, parsed, delimiter, first_line)
    _check_widths(source, fields, width, lines, notes)
    return [TextColumn.from_arrow(column) for column in parsed.columns], lines


def _start_of_line(data: bytes, line: int) -> int:
    ends = (found.end() for found in re.finditer(_LINE_END.pattern.encode(), data))
    return next(islice(ends, line - 2, None), len(data))


def _split(text: str, delimiter: str) -> list[str]:
    head = io.StringIO(text[:_SAMPLE_CHARACTERS], newline="")
    return next(csv.reader(head, delimiter=delimiter), [])


def _with_rows(parsed: pa.Table, fields: dict[int, list[str]]) -> pa.Table:
    """Put the rows of another length back in their places, padded or trimmed."""
    if not fields:
        return parsed
    columns = [
        pa.array([row[i] if i < len(row) else "" for row in fields.values()]).dictionary_encode()
        for i in range(parsed.num_columns)
    ]
    joined = pa.concat_tables([parsed, pa.table(columns, names=parsed.column_names)])
    odd = np.array(list(fields))
    positions = np.concatenate([np.delete(np.arange(len(joined)), odd), odd])
    return joined.combine_chunks().take(np.argsort(positions))


def _line_numbers(source: Source, parsed: pa.Table, delimiter: str, first_line: int) -> Array:
    """Each row's line in the file, allowing for line breaks inside quotes."""
    breaks = np.zeros(len(parsed), dtype=np.int32)
    swallowed = np.zeros(len(parsed), dtype=bool)
    for column in parsed.columns:
        start = 0
        for chunk in column.chunks:
            rows, start = slice(start, start + len(chunk)), start + len(chunk)
            inside = pa.compute.count_substring_regex(
                chunk.dictionary, _LINE_END.pattern
            ).to_numpy()
            if inside.any():
                marks = pa.compute.count_substring(chunk.dictionary, delimiter).to_numpy()
                codes = chunk.indices.to_numpy()
                breaks[rows] += inside[codes]
                swallowed[rows] |= ((inside > 0) & (marks >= parsed.num_columns - 1))[codes]
    lines = np.arange(first_line, first_line + len(parsed), dtype=np.int32)
    if breaks.any():
        lines += np.cumsum(breaks, dtype=np.int32) - breaks
    if swallowed.any():
        raise InputError(
            f'{source.file}, row {lines[swallowed.argmax()]}: a quotation mark (") opens here and '
            "runs on into the next rows. Remove it or close it."
        )
    return lines


def _check_widths(
    source: Source, fields: dict[int, list[str]], width: int, lines: Array, notes: list[str]
) -> None:
    short = []
    for position, row in fields.items():
        if any(field.strip() for field in row[width:]):
            raise InputError(
                f"{source.file}, row {lines[position]}: {count(len(row), 'field')}, but the "
                f"header has {width}. Put quotes around any value that contains the separator, "
                "such as 1,5."
            )
        if len(row) < width and any(field.strip() for field in row):
            short.append(lines[position])
    if short:
        notes.append(
            f"{source.file}: {count(len(short), 'row')} with fewer fields than the header "
            f"(row {listing(short, 5)}). The last fields were taken as blank; check that none is "
            "missing from the middle and that the file is not cut short."
        )
