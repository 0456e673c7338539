"""The numbers of a Lowestoft file. The decimal mark is decided once for the whole file."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress, takewhile
from math import isfinite, nan
from typing import TYPE_CHECKING

from ...errors import InputError

if TYPE_CHECKING:
    from ...reading.numbers import Readings

SPREADSHEET_ERROR = r"#(?:[^\s\d#]+(?:/0)?[!?]|N/A|NV\b)"
_MISSING = re.compile(rf"|NA|N/A|NaN|[-.]|{SPREADSHEET_ERROR}", re.IGNORECASE)
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([.,])\d{3})+(?:(?!\1)[.,]\d*)?")
_WITH_POINT = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_NO_NUMBER = re.compile(r"\D*|.*[a-cf-zA-CF-Z:].*")
_YEAR = re.compile(r"(18|19|20|21)\d\d")
_ENOUGH = 3
_Reading = tuple[dict[str, float], str]  # the words' values, and the decimal mark


@dataclass(frozen=True)
class Numbers:
    values: Mapping[str, float]  # of each word that is a number; NaN where it means missing
    decimal: str

    @classmethod
    def of(cls, name: str, lines: Sequence[Sequence[str]], others: Sequence[str]) -> "Numbers":
        """Read the words of each line. The `others` are read too, but are not used as evidence."""
        words = list(dict.fromkeys([*(word for line in lines for word in line), *others]))
        missing = dict.fromkeys(filter(_MISSING.fullmatch, words), nan)
        values, decimal = _with_points(words, lines) or _in_any_style(name, words, lines)
        return cls({word: x for word, x in values.items() if isfinite(x)} | missing, decimal)

    def has_thousands_mark(self, word: str) -> bool:
        found = _GROUPED.fullmatch(word)
        return bool(found) and abs(self.values.get(word, 0)) >= 1000


def _with_points(words: list[str], lines: Sequence[Sequence[str]]) -> _Reading | None:
    """Most files leave nothing to decide. Those are read without pandas, which is slow to load."""
    texts = {word: _plain(word) for word in words}
    numbers = {word: float(text) for word, text in texts.items() if _WITH_POINT.fullmatch(text)}
    if not all(word in numbers or _NO_NUMBER.fullmatch(text) for word, text in texts.items()):
        return None
    return None if _are_thousands(_leading(lines, numbers)) else (numbers, ".")


def _in_any_style(name: str, words: list[str], lines: Sequence[Sequence[str]]) -> _Reading:
    import numpy as np
    import pandas as pd

    from ...reading.cells import TextColumn
    from ...reading.numbers import Readings

    texts = pd.Series(list(map(_plain, words)), dtype="str")
    readings = Readings(TextColumn(np.arange(len(words)), texts, np.zeros(len(words), dtype=bool)))
    rows = _leading(lines, set(compress(words, readings.is_number)))
    decimal = _decimal_mark(name, readings, words, rows)
    return dict(zip(words, readings.values(decimal, only=False).tolist(), strict=True)), decimal


def _plain(word: str) -> str:
    """Without Fortran's D for the exponent, a plus group's +, or a comma that follows the number.
    A remark such as (2005) is not an accountant's negative number."""
    if word.startswith("(") or word.endswith("-"):
        return ""
    return re.sub(r"(?<=[\d.,])[dD](?=[+-]?\d)", "e", word.rstrip(",").removesuffix("+"))


def _leading(lines: Sequence[Sequence[str]], numbers: Collection[str]) -> list[Sequence[str]]:
    """Each line, as far as its first word that is neither a number nor a missing one."""
    return [
        list(takewhile(lambda w: w in numbers or _MISSING.fullmatch(w), line)) for line in lines
    ]


def _decimal_mark(
    name: str, readings: "Readings", words: list[str], rows: Sequence[Sequence[str]]
) -> str:
    """Decide as for a logbook. Where that leaves it open, a point is the format's decimal mark."""
    import numpy as np

    # Years are never written with a thousands separator, so they say nothing about it.
    data = {word for row in rows for word in row if not _YEAR.fullmatch(word)}
    used = np.array([word in data for word in words], dtype=bool)
    doubtful = {word for word, is_so in zip(words, used & readings.ambiguous, strict=True) if is_so}
    if not doubtful:
        return "," if readings.evidence(used) == {","} else "."
    if mark := readings.infer(used, set(), comma_separated=False):
        return mark
    with_comma = {word for word in doubtful if "," in word}
    if not readings.evidence(used) and with_comma in (set(), doubtful) and _are_thousands(rows):
        return "." if with_comma else ","
    if not with_comma:
        return "."
    line, word = next((i, w) for i, row in enumerate(rows, 1) for w in row if w in with_comma)
    raise InputError(
        f"{name}, line {line}: '{word}' is ambiguous, because the comma could be a decimal mark or "
        "separate thousands. Save the file with decimal points and no thousands separators."
    )


def _are_thousands(rows: Sequence[Sequence[str]]) -> bool:
    """Whether columns mix numbers such as 950 and 1,512. Three decimals would give 950,000."""
    whole, marked = defaultdict[int, int](int), defaultdict[int, int](int)
    for row in rows:
        if any(map(_GROUPED.fullmatch, row)):
            for column, word in enumerate(row):
                whole[column] += bool(re.fullmatch(r"[1-9]\d{1,2}", word))
                marked[column] += bool(_GROUPED.fullmatch(word))
    return sum(min(whole[column], marked[column]) for column in marked) >= _ENOUGH
