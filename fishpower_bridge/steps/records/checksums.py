"""Checksums of each year's records, by which a later run can tell what was revised."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...arrays import Array, encode, label

WHOLE_RECORD = "(record)"
_CHUNK = 1 << 16  # records; small enough for the cache, and for a float to hold their sum exactly


def checksums(frame: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """For each column, and for the columns together. The order of the records does not matter."""
    year, years = encode(frame["year"])
    words = [_as_words(frame[name]) for name in sorted(columns)]
    sums = np.zeros((len(words) + 1, len(years)), dtype=np.int64)
    for start in range(0, len(frame), _CHUNK):
        rows = slice(start, start + _CHUNK)
        hashes = [_mixed(word[rows]) for word in words]
        whole = np.zeros_like(hashes[0])
        for one in hashes:
            whole = _mixed(whole + one)
        for total, one in zip(sums, [*hashes, whole], strict=True):
            total += np.bincount(year[rows], one, len(years)).astype(np.int64)
    keys = [[*sorted(columns), WHOLE_RECORD], years.astype(int)]
    table = pd.MultiIndex.from_product(keys, names=["column", "year"]).to_frame(index=False)
    return table[["year", "column"]].assign(checksum=sums.ravel() % 2**31)


def _as_words(column: pd.Series) -> Array:
    """32 bits for each value. Numbers keep seven digits, so that a new export is not a revision."""
    if column.dtype.kind in "iufb":
        with np.errstate(over="ignore"):
            values = column.to_numpy(np.float32, na_value=np.nan) + np.float32(0)  # no -0
        values[np.isnan(values)] = np.nan
        return values.view(np.uint32)
    labels = pd.Categorical(column)
    names = np.array([*map(label, labels.categories.tolist()), ""], dtype=object)
    return pd.util.hash_array(names, categorize=False).astype(np.uint32).take(labels.codes)


def _mixed(words: Array) -> Array:
    """Scatters the bits, so that changes which cancel in a sum of values do not cancel here."""
    words = (words ^ (words >> 16)) * np.uint32(0x85EBCA6B) + np.uint32(1)
    words = (words ^ (words >> 13)) * np.uint32(0xC2B2AE35)
    return words ^ (words >> 16)
