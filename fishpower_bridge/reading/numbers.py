"""Numbers with either decimal mark and any thousands separator."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from ..arrays import Array
from .cells import TextColumn, matches

_GROUPED = r"[1-9]\d{{0,2}}(?:[{0} ']\d{{3}})+"
_NUMBER = r"[+-]?(?:(?:\d+|" + _GROUPED + r")(?:[{1}]\d*)?|[{1}]\d+)(?:[eE][+-]?\d+)?"
_OTHER = {".": ",", ",": "."}


class Ambiguous(Exception):
    """Raised with a text whose mark could be a decimal mark or a thousands separator."""


class Readings:
    """The two ways to read each distinct text of a column, and what they show of its mark."""

    def __init__(self, cells: TextColumn) -> None:
        self._texts, self._stored = _tidied(cells.texts), cells.stored
        self._valid = {
            mark: matches(self._texts, _NUMBER.format(other, mark))
            for mark, other in _OTHER.items()
        }
        self._valid[","] &= ~self._stored
        both = self._valid["."] & self._valid[","]
        self.is_number: Array = self._valid["."] | self._valid[","]
        # 1.234 and 1,234 each have two readings, a thousand times apart.
        self.ambiguous: Array = both & matches(self._texts, r".*[.,].*")
        self._bare = both & ~self.ambiguous

    def evidence(self, used: Array) -> set[str]:
        """The decimal marks that some used text can only be read with."""
        written = used & ~self._stored
        return {m for m in _OTHER if (written & self._valid[m] & ~self._valid[_OTHER[m]]).any()}

    def infer(self, used: Array, elsewhere: set[str], comma_separated: bool) -> str | None:
        """The decimal mark of a column with ambiguous texts, or None where nothing shows it."""
        if shown := self.evidence(used):
            return shown.pop() if len(shown) == 1 else None
        doubtful = self._texts[used & self.ambiguous]
        seen = {mark for mark in _OTHER if doubtful.str.contains(mark, regex=False).any()}
        if len(seen) > 1:
            return None
        mark = seen.pop()
        bare = self._texts[used & self._bare]
        if matches(bare, r"[+-]?\d{4,}").any():
            return mark  # thousands are not separated here
        if mark == "." and comma_separated and "," not in elsewhere:
            return mark
        if len(elsewhere) != 1:
            return None
        # 950 together with 1.250 looks like thousands, whatever the other columns do.
        return None if mark in elsewhere and len(bare) else next(iter(elsewhere))

    def values(self, mark: str, only: bool) -> Array:
        """Parse with this decimal mark, or if necessary (unless `only`) the other. NaN for text."""
        values = np.full(len(self._texts), np.nan)
        for way in (_OTHER[mark], mark):
            rows = self._valid[way] if way == mark or not only else self._valid[way] & self._stored
            digits = self._texts[rows].str.replace(f"[{_OTHER[way]} ']", "", regex=True)
            plain = pa.array(digits.str.replace(",", ".", regex=False))
            values[rows] = plain.cast(pa.float64()).to_numpy(zero_copy_only=False)
        return np.where(np.isfinite(values), values, np.nan)


def numbers_in(texts: Sequence[str]) -> Array:
    """Parse texts that come from no file. Raises Ambiguous if the decimal mark is unclear."""
    tidy = pd.Series(texts, dtype="str").str.strip()
    # The 3- that substr() cuts from 3-5 is not a trailing minus sign.
    tidy = tidy.mask(matches(tidy, r"\(.*|.*-"), "")
    every = np.ones(len(tidy), dtype=bool)
    readings = Readings(TextColumn(np.arange(len(tidy)), tidy, ~every))
    if (doubtful := tidy[readings.ambiguous]).empty:
        return readings.values(".", only=False)
    mark = readings.infer(every, set(), comma_separated=True)
    # A computed number is written with a point, which therefore never separates thousands here.
    if mark is None or (mark == "," and doubtful.str.contains(".", regex=False).any()):
        raise Ambiguous(doubtful.iloc[0])
    return readings.values(mark, only=False)


def _tidied(texts: pd.Series) -> pd.Series:
    """Replace typographic signs and spaces by their keyboard forms, and (5) and 5- by -5."""
    fancy = ~matches(texts, r"[ -~]*") | matches(texts, r"\(.*\)|.*\d-")
    if not fancy.any():
        return texts
    texts = texts.copy()
    plain = texts[fancy].str.normalize("NFKC").str.replace("[−–]", "-", regex=True)
    plain = plain.str.replace(r"^\((.*)\)$", r"-\1", regex=True)
    texts[fancy] = plain.str.replace(r"^(.*\d)-$", r"-\1", regex=True).str.replace("’", "'")
    return texts
