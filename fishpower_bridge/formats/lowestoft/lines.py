"""A tuning file's lines as numbers, with where each number stands."""

import re
from dataclasses import dataclass
from math import isfinite, nan

_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][+-]?[0-9]{1,3})?")
_SPREADSHEET_ERROR = r"#(?:[^\s\d#]+(?:/0)?[!?]|N/A|NV\b)"
_MISSING = re.compile(rf"|NA|N/A|NaN|[-.]|{_SPREADSHEET_ERROR}", re.IGNORECASE)
_COMMENT = re.compile(rf"(?!{_SPREADSHEET_ERROR})#|$")
_PADDING = " \t,;\xa0\x1a\r\n"


@dataclass(frozen=True)
class Line:
    number: int
    text: str
    values: tuple[float, ...]  # the numbers that the line begins with
    spans: tuple[tuple[int, int], ...]
    rest: str  # from the first word or comment on


def find_separator(lines: list[str]) -> str:
    """The separator between the two years. Unless it is a comma, commas are decimal commas."""
    found = (re.match(r'\s*"?\d{4}"?\s*([,;]?)\s*"?\d{4}"?[\s,;]*$', line) for line in lines)
    return next((match[1] for match in found if match), "")


def split_line(number: int, text: str, separator: str) -> Line:
    """An empty field between commas is a missing value, whereas doubled tabs are only padding."""
    text = text.rstrip(_PADDING)
    end = next(_COMMENT.finditer(text)).start()
    body = text[:end].rstrip(_PADDING)
    separated = separator and separator in body
    values, spans = [], []
    for field in re.finditer(
        rf"(?:^|(?<={separator}))[^{separator}]*" if separated else r"\S+", body
    ):
        word = field[0].strip(' \t"')
        if (value := _value(word)) is None:
            end = field.start()
            break
        start = field.start() + field[0].index(word)
        values.append(value)
        spans.append((start, start + len(word)))
    return Line(number, text, tuple(values), tuple(spans), text[end:].strip())


def _value(word: str) -> float | None:
    if _MISSING.fullmatch(word):
        return nan
    digits = word.replace("−", "-").replace(",", ".").removesuffix("+")
    if _NUMBER.fullmatch(digits) and isfinite(value := float(re.sub("[dD]", "e", digits))):
        return value
    return None
