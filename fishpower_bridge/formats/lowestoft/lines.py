"""A Lowestoft file's lines as numbers, with where each number stands."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from .numbers import SPREADSHEET_ERROR, Numbers

_COMMENT = re.compile(rf"(?!{SPREADSHEET_ERROR})#|$")
_PADDING = " \t,;\xa0\x1a\r\n"

Span = tuple[int, int]


@dataclass(frozen=True)
class Line:
    number: int
    text: str
    values: tuple[float, ...]  # the numbers that the line begins with
    spans: tuple[Span, ...]
    rest: str  # from the first word or comment on

    @property
    def words(self) -> list[str]:
        """The numbers as they are written. An empty cell is an empty word."""
        return [self.text[start:stop] for start, stop in self.spans]


class Lines:
    """A file's lines, all read with one separator and one decimal mark."""

    def __init__(self, name: str, raw: Sequence[str]) -> None:
        self.separator = _find_separator(raw)
        texts = [text.rstrip(_PADDING) for text in raw]
        fields = [_fields(text, self.separator) for text in texts]
        words = [[text[a:b] for a, b in spans] for text, spans in zip(texts, fields, strict=True)]
        cells = [text[a:b] for text in texts for a, b in _fields(text, "\t")]
        self.numbers = Numbers.of(name, words, cells)
        self.all = [
            self._line(number, text, spans)
            for number, (text, spans) in enumerate(zip(texts, fields, strict=True), 1)
        ]

    def table(self, rows: Sequence[Line], width: int) -> list[Line]:
        """Read the rows of one table again, now that the heading has given its width.

        In a file from a spreadsheet, two tabs enclose an empty cell and a space may separate
        thousands. In a typed file, both only set the numbers apart. The reading that gives the
        more regular table is taken.
        """
        if self.separator or not any("\t" in row.text for row in rows):
            return list(rows)
        cells = [_fields(row.text, "\t") for row in rows]
        filled = {i for spans in cells for i, (start, stop) in enumerate(spans) if stop > start}
        packed = [[span for i, span in enumerate(spans) if i in filled] for spans in cells]
        readings = [
            [self._line(row.number, row.text, own) for row, own in zip(rows, spans, strict=True)]
            for spans in (packed, cells)
        ]
        usable = [
            reading
            for reading in readings
            if all(new.rest == old.rest for new, old in zip(reading, rows, strict=True))
        ]
        return min([list(rows), *usable], key=lambda reading: _irregularity(reading, width))

    def oddities(self, row: Line) -> list[str]:
        """What other programs would read differently in a row of numbers."""
        marked = list(map(self.numbers.has_thousands_mark, row.words))
        found = {
            "thousands separators within numbers": any(marked) or any(map(_is_spaced, row.words)),
            "commas within numbers, read as decimal commas": any(
                "," in word[:-1] and not is_so
                for word, is_so in zip(row.words, marked, strict=True)
            ),
        }
        return [what for what, is_so in found.items() if is_so]

    def _line(self, number: int, text: str, fields: Sequence[Span]) -> Line:
        values, end = [], _comment_start(text)
        for start, stop in fields:
            if (value := self.numbers.values.get(text[start:stop])) is None:
                end = start - text[:start].endswith('"')
                break
            values.append(value)
        return Line(number, text, tuple(values), tuple(fields[: len(values)]), text[end:].strip())


def _find_separator(lines: Sequence[str]) -> str:
    """The comma or semicolon between the two years, or nothing for spaces and tabs."""
    found = (re.match(r'\s*"?\d{4}"?\s*([,;]?)\s*"?\d{4}"?[\s,;]*$', line) for line in lines)
    return next((match[1] for match in found if match), "")


def _comment_start(text: str) -> int:
    return next(_COMMENT.finditer(text)).start()


def _fields(text: str, separator: str) -> list[Span]:
    """Where each field stands, without its quotes. A line that lacks the separator has spaces."""
    body = text[: _comment_start(text)].rstrip(_PADDING)
    pattern = r'"[^"]*"|\S+'
    if separator and (separator in body):
        pattern = rf'(?:^|(?<={separator}))(?: *"[^"]*" *|[^{separator}]*)'
    spans = []
    for field in re.finditer(pattern, body):
        word = field[0].strip(' \t\xa0"')
        start = field.start() + field[0].index(word)
        spans.append((start, start + len(word)))
    return spans


def _irregularity(rows: Sequence[Line], width: int) -> tuple[int, int, int]:
    """The rows that are too short, those of an unusual length, and the numbers left over."""
    lengths = [len(row.values) for row in rows]
    usual = Counter(lengths).most_common(1)[0][1]
    short = sum(length < width for length in lengths)
    return short, len(rows) - usual, sum(max(length - width, 0) for length in lengths)


def _is_spaced(word: str) -> bool:
    return len(word.split()) > 1 or "'" in word
