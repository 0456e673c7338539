"""Array helpers that every layer shares."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[Any]

_SHORT_RANGE = 10_000
_SAMPLING_STEP = 17
_NUMBER, _DIGITS = re.compile(r"-?[0-9]+(\.[0-9]+)?"), re.compile(r"([0-9]+)")


def label(level: object) -> str:
    """A level as the user would write it: 7 and not 7.0."""
    if isinstance(level, float | np.floating) and float(level).is_integer():
        return str(int(level))
    return str(level)


def natural_key(level: object) -> tuple[Any, ...]:
    """Sorts numbers by value, then text with V2 before V10."""
    text = level if isinstance(level, str) else label(level)
    if _NUMBER.fullmatch(text):
        return 0, float(text), text
    pieces: list[Any] = _DIGITS.split(text.casefold())
    pieces[1::2] = map(float, pieces[1::2])
    return 1, pieces, text


def encode(column: pd.Series) -> tuple[Array, pd.Index]:
    """Integer codes (-1 where missing) and the levels that occur, in natural or declared order."""
    codes, found, is_ordered = _any_codes(column)
    order = _occurring(codes, len(found))
    if not is_ordered:
        order = order[_natural_order(found if len(order) == len(found) else found[order])]
    if len(order) == len(found) and (order[:-1] < order[1:]).all():
        return codes, found
    rank = np.full(len(found) + 1, -1)
    rank[order] = np.arange(len(order))
    return rank[codes], found[order]


def _any_codes(column: pd.Series) -> tuple[Array, pd.Index, bool]:
    """Codes, levels that need not all occur, and whether those are in order already."""
    values = column.values if isinstance(column.dtype, np.dtype) else column.array
    if isinstance(values, pd.Categorical):
        return values.codes.astype(np.intp), values.categories, bool(values.ordered)
    if isinstance(values, np.ndarray) and values.dtype.kind == "i" and len(values):
        low, high = int(values.min()), int(values.max())
        if high - low < _SHORT_RANGE:  # years and months need no hashing
            levels = pd.Index(np.arange(low, high + 1), copy=False)
            return np.subtract(values, low, dtype=np.intp), levels, True
    codes, uniques = pd.factorize(column)
    return codes, pd.Index(np.asarray(uniques)), False


def _occurring(codes: Array, size: int) -> Array:
    """A sample usually shows that all do."""
    occurs = np.zeros(size + 1, dtype=bool)  # -1 marks the spare place
    for step in (_SAMPLING_STEP, 1):
        occurs[codes[::step]] = True
        if len(found := occurs[:-1].nonzero()[0]) == size:
            break
    return found


def _natural_order(levels: pd.Index) -> Array:
    if levels.dtype.kind in "iufbM":
        return np.argsort(levels.to_numpy())
    keys = [natural_key(level) for level in levels.tolist()]
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), dtype=np.intp)


def group_codes(frame: pd.DataFrame, columns: list[str]) -> Array:
    """Number the combinations of `columns` in order of first appearance."""
    codes = np.zeros(len(frame), dtype=np.intp)
    for name in columns:
        more, levels = pd.factorize(frame[name], use_na_sentinel=False)
        codes, _ = pd.factorize(codes * len(levels) + more)
    return codes


def first_rows(codes: Array) -> Array:
    """The position at which each of the codes 0, 1, 2... first occurs."""
    first = np.full(codes.max(initial=-1) + 1, len(codes))
    np.minimum.at(first, codes, np.arange(len(codes)))
    return first


def sample_rows(n: int, most: int, seed: int = 1) -> Array:
    """All of n rows, or a seeded sample of them in their order."""
    if n <= most:
        return np.arange(n)
    return np.sort(np.random.default_rng(seed).choice(n, most, replace=False))


def centred(values: Array, weights: Array, cells: Array) -> Array:
    """Subtract from each value the weighted mean of its cell."""
    return values - np.bincount(cells, weights * values)[cells] / np.bincount(cells, weights)[cells]


def stacked(tables: Mapping[Any, pd.DataFrame], column: str) -> pd.DataFrame:
    """The tables below each other, with their names in a first column."""
    return pd.concat(tables, names=[column]).reset_index(0).reset_index(drop=True)
