"""A column as it was written: its distinct texts, and which of them each row holds.

Everything is parsed from the distinct texts, so ten million rows of twelve months cost twelve
parses. Typed files pass through text too, which gives every format the same rules.
"""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Array, code_type

# Spreadsheet errors start with # in every language: #DIV/0!, #NV, #¡VALOR!, #Н/Д, #####.
_SPREADSHEET_ERROR = r"#[^0-9\s][^0-9]*(?:/0)?[!?]|#+|#\pL{1,2}[/.]\pL\.?|#nv|#saknas|err:\d+"
_NO_VALUE = r"n/a|n\.a\.?|nan|null|<na>|[-–—.?]+|"
_NO_NUMBER = r"na|nd|none|[+-]?inf(?:inity)?"
_NO_NUMBER_IN_A_SPREADSHEET = r"#\pL.*"


@dataclass(frozen=True)
class TextColumn:
    codes: Array
    texts: pd.Series
    # Texts that stand for a stored number, in which a point can only be a decimal point.
    stored: Array
    unit: str = ""  # of a stored duration, such as "hours"
    fault: str = ""  # what the column holds, if that cannot be read
    is_factor: bool = False  # stored as categories, even if they are named by numbers
    is_ordered: bool = False  # the categories keep the order of `texts`

    @classmethod
    def from_arrow(cls, column: pa.Array | pa.ChunkedArray) -> "TextColumn":
        if not pa.types.is_dictionary(column.type):
            column = pc.dictionary_encode(column)
        if isinstance(column, pa.ChunkedArray):
            column = column.combine_chunks(pa.system_memory_pool())
        values = column.dictionary
        if pa.types.is_timestamp(values.type) and values.type.tz:
            values = pc.local_timestamp(values)
        stored = pa.types.is_floating(values.type) or pa.types.is_decimal(values.type)
        texts = pc.utf8_trim(pc.utf8_trim_whitespace(_as_text(values)), "\u200b\ufeff")
        texts = pa.concat_arrays([texts.fill_null(""), pa.array([""])])
        codes = column.indices
        if codes.null_count:
            codes = codes.cast(pa.int32()).fill_null(len(values))
        compact = codes.to_numpy().astype(code_type(len(values)))
        return cls(compact, pd.Series(texts, dtype="str"), np.full(len(texts), stored))

    @classmethod
    def from_values(cls, values: list[object]) -> "TextColumn":
        """Build from a worksheet's column, in which numbers, dates and text can be mixed."""
        found: dict[tuple[str, bool], int] = {}
        codes = [found.setdefault((text_of(v), isinstance(v, float)), len(found)) for v in values]
        texts = pd.Series([text for text, _ in found], dtype="str")
        return cls(np.array(codes, dtype=np.int32), texts, np.array([s for _, s in found], bool))

    @classmethod
    def unreadable(cls, length: int, fault: str) -> "TextColumn":
        """A blank column, which is an error only when it is asked for."""
        return replace(cls.from_arrow(pa.nulls(length, pa.string())), fault=fault)

    def take(self, rows: Array) -> "TextColumn":
        return replace(self, codes=self.codes[rows])

    def by_row(self, values: Array) -> Array:
        """From a value for each distinct text to one for each row."""
        return values.take(self.codes)

    @cached_property
    def counts(self) -> Array:
        """How many rows hold each text."""
        return np.bincount(self.codes, minlength=len(self.texts))

    def counts_among(self, rows: Array) -> Array:
        return self.counts if rows.all() else self.take(rows).counts

    def blank(self) -> Array:
        return self.by_row((self.texts == "").to_numpy())

    def missing(self, declared: Collection[str], numeric: bool) -> Array:
        """Flag each distinct text that means "no value". 'NA' may be a label, but not a number."""
        patterns = [_NO_VALUE, *[_NO_NUMBER] * numeric]
        # Compiling "any letter" takes longer than reading a small file.
        if matches(self.texts, "(?i)(?s:#.*)|err:.*").any():
            patterns += [_SPREADSHEET_ERROR, *[_NO_NUMBER_IN_A_SPREADSHEET] * numeric]
        return matches(self.texts, "(?i)" + "|".join([*patterns, *map(_spellings, declared)]))


def _spellings(code: str) -> str:
    """A pattern for a missing code: -99 also matches -99.0 and -99,00, and -9.9 matches -9,90."""
    if number := re.fullmatch(r"(-?\d+)(?:\.(\d+))?", code.strip()):
        return number[1] + (f"[.,]{number[2]}0*" if number[2] else "(?:[.,]0+)?")
    return re.sub(r"[^\w]", lambda m: f"\\x{{{ord(m[0]):x}}}", code.strip())


def _as_text(values: pa.Array) -> pa.Array:
    try:
        texts = values.cast(pa.string())
    except pa.ArrowInvalid:  # bytes that are not text, such as a UUID
        return pa.array([value and value.hex() for value in values.to_pylist()], pa.string())
    if pa.types.is_floating(values.type):
        # R keeps a long identifier as a double, which must not come out as 2.019000000101e+12.
        numbers = values.to_numpy(zero_copy_only=False)
        long = (np.abs(numbers) >= 1e9) & (np.abs(numbers) < 1e18)
        long[long] = numbers[long] % 1 == 0
        if long.any():
            digits = pa.array(numbers[long].astype(np.int64)).cast(pa.string())
            return pc.replace_with_mask(texts, pa.array(long), digits)
    return texts


def matches(texts: pd.Series, pattern: str) -> Array:
    flags, body = ("(?i)", pattern[4:]) if pattern.startswith("(?i)") else ("", pattern)
    found = pc.match_substring_regex(pa.array(texts), f"{flags}^(?:{body})$")
    return np.array(found, dtype=bool)


def text_of(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, bool):
        return str(value).upper()
    return str(value).strip()


def without_accents(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def header_key(name: str) -> str:
    """What is left of a column name without case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, without_accents(name)))
