"""Text. Patterns go to RE2, whose time is linear whatever the pattern."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...arrays import first_rows, group_codes
from ..values import Text, Unfit, Value, by_level, known, relabelled, text


def paste(*x: Text, sep: str = " ") -> Value:
    """Join texts. As in R, a missing part is written NA."""
    parts = pd.DataFrame({str(i): part for i, part in enumerate(x)})
    codes = group_codes(parts, list(parts))
    distinct = parts.iloc[first_rows(codes)].astype(object).fillna("NA").to_numpy()
    return relabelled(pd.Series(codes), lambda found: [sep.join(distinct[i]) for i in found])


def _paste0(*x: Text) -> Value:
    return paste(*x, sep="")


def _each(change: Callable[[str], str]) -> Callable[..., Value]:
    def apply(x: Text) -> Value:
        return relabelled(x, lambda levels: [change(level) for level in levels])

    return apply


def _substr(x: Text, start: int, stop: int = 1_000_000) -> Value:
    return _each(lambda level: level[max(start - 1, 0) : max(stop, 0)])(x)


def _nchar(x: Text) -> Value:
    return by_level(x, lambda levels: map(len, levels), np.nan)


def _starts_with(x: Text, prefix: str) -> Value:
    return known(by_level(x, lambda levels: [t.startswith(prefix) for t in levels], False), x)


def _ends_with(x: Text, suffix: str) -> Value:
    return known(by_level(x, lambda levels: [t.endswith(suffix) for t in levels], False), x)


def _matching(function: Any, levels: list[str], *patterns: str, **options: Any) -> list[Any]:
    # R's strings double each backslash.
    patterns = tuple(pattern.replace("\\\\", "\\") for pattern in patterns)
    try:
        return function(pa.array(levels, pa.string()), *patterns, **options).to_pylist()
    except pa.ArrowException as error:
        raise Unfit(f"its pattern cannot be used ({error}).") from None


def _grepl(pattern: str, x: Text, ignore_case: bool = False, *, fixed: bool = False) -> Value:
    search = pc.match_substring if fixed else pc.match_substring_regex
    found = by_level(x, lambda t: _matching(search, t, pattern, ignore_case=ignore_case), False)
    return found.astype("boolean")


def _replacing(most: int | None) -> Callable[..., Value]:
    def apply(pattern: str, replacement: str, x: Text, *, fixed: bool = False) -> Value:
        if not pattern:
            raise Unfit("its pattern is empty.")
        change = pc.replace_substring if fixed else pc.replace_substring_regex
        return relabelled(
            x, lambda t: _matching(change, t, pattern, replacement, max_replacements=most)
        )

    return apply


def _as_character(x: Value) -> Value:
    return text(x)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "paste": paste,
    "paste0": _paste0,
    "as.character": _as_character,
    "toupper": _each(str.upper),
    "tolower": _each(str.lower),
    "trimws": _each(str.strip),
    "substr": _substr,
    "substring": _substr,
    "nchar": _nchar,
    "startsWith": _starts_with,
    "endsWith": _ends_with,
    "grepl": _grepl,
    "sub": _replacing(1),
    "gsub": _replacing(None),
}
