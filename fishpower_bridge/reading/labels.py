"""Identifiers, which stay text."""

import re
import unicodedata
from collections.abc import Collection

import numpy as np
import pandas as pd

from ..arrays import Array, code_type, label, occurring
from ..errors import listing, quoted
from .cells import TextColumn, matches

_WHOLE = r"^(-?\d+)[.,]0+$"  # 7.0 is the level 7
_PLAIN = r"[!-+\-/-~]*"  # ASCII without a space or a decimal mark
_MAY_HOLD_NAMIBIA = re.compile("country|flag|nation|state|pays|pais|land", re.IGNORECASE)


def fold(text: object) -> str:
    """Normalise a level, so that two spellings of it compare equal."""
    tidy = re.sub(_WHOLE, r"\1", label(text).strip())
    return "".join(unicodedata.normalize("NFKC", tidy).casefold().split())


def read_labels(
    cells: TextColumn, column: str, declared: Collection[str], notes: list[str]
) -> pd.Categorical:
    texts = cells.texts.str.replace(_WHOLE, r"\1", regex=True)
    texts = texts.replace("-0", "0")  # as round(-0.2) gives
    absent = cells.missing(declared, numeric=False) | (cells.counts == 0)
    is_na = (texts == "NA").to_numpy() & ~absent
    if is_na.any():
        # Among numbers, NA is R's missing value. Among names it may be Namibia.
        numeric = matches(texts[~absent & ~is_na], r"-?[\d.,]+").all()
        if numeric and not _MAY_HOLD_NAMIBIA.search(column):
            absent |= is_na
        else:
            notes.append(
                f"'NA' in column {column} is kept as a level. If it means that the value is "
                'missing, set missing = ["NA"].'
            )
    if matches(texts[~absent], r"\d[.,]\d+E\+\d+").any():
        notes.append(
            f"Column {column} holds values such as 2.50E+05, which is what Excel makes of a "
            "code such as 25E4. Export the column again as text."
        )
    codes, levels = pd.factorize(texts.mask(absent))
    return _labels(codes, cells.codes, levels)


def _labels(new_codes: Array, old_codes: Array, levels: pd.Index) -> pd.Categorical:
    narrow = new_codes.astype(code_type(len(levels)))
    return pd.Categorical.from_codes(narrow.take(old_codes), levels, validate=False)


def without_unused(labels: pd.Categorical) -> pd.Categorical:
    """As `remove_unused_categories`, which sorts all the records."""
    used = occurring(labels.codes, len(labels.categories))
    return (
        labels
        if len(used) == len(labels.categories)
        else labels.set_categories(labels.categories[used])
    )


def merge_spellings(labels: pd.Categorical, column: str, notes: list[str]) -> pd.Categorical:
    """Merge levels that differ only by case or spaces, under their commonest spelling."""
    levels = pd.DataFrame({"text": labels.categories})
    levels["key"] = _folded(levels["text"])
    _note_leading_zeros(levels["key"], column, notes)
    if levels["key"].is_unique:
        return labels
    levels["n"] = np.bincount(labels.codes + np.intp(1), minlength=len(levels) + 1)[1:]
    ranked = levels.sort_values(["n", "text"], ascending=[False, True])
    levels["kept"] = ranked.groupby("key")["text"].transform("first")
    merged = levels[levels["text"] != levels["kept"]]
    pairs = (f"'{a}' into '{b}'" for a, b in zip(merged["text"], merged["kept"], strict=True))
    notes.append(f"Column {column}: merged {listing(pairs)}; they differ only by case or spaces.")
    codes, kept = pd.factorize(levels["kept"])
    return _labels(np.append(codes, -1), labels.codes, kept)


def _folded(texts: pd.Series) -> pd.Series:
    """`fold` of each. Most need only lower case, and there may be a million trips."""
    texts = texts.astype("str")
    keys, is_plain = texts.str.lower(), matches(texts, _PLAIN)
    return keys if is_plain.all() else keys.where(is_plain, texts[~is_plain].map(fold))


def _note_leading_zeros(keys: pd.Series, column: str, notes: list[str]) -> None:
    if not keys.str.startswith("0").any():
        return
    digits = keys[keys.str.isdecimal()].drop_duplicates()
    twins = digits[digits.str.lstrip("0").duplicated(keep=False)]
    if len(twins):
        notes.append(
            f"Column {column}: {quoted(sorted(twins, key=int))} differ only by leading zeros and "
            "are treated as different levels. If Excel removed some zeros, put them back."
        )


def is_among(column: pd.Series, wanted: Collection[object]) -> Array:
    """Which records have one of the `wanted` levels, however they are spelt."""
    codes, levels = pd.factorize(column)
    keys = {fold(level) for level in wanted}
    return np.array([*(fold(level) in keys for level in levels), False])[codes]
