"""Array helpers that every layer shares."""

import re
import weakref
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike, NDArray

Array = NDArray[Any]

_SHORT_RANGE = 10_000
_SAMPLING_STEP = 17
_TABLE_PLACES = 2  # for each record, up to which a table of combinations beats hashing them
_NUMBER, _DIGITS = re.compile(r"-?[0-9]+(\.[0-9]+)?"), re.compile(r"([0-9]+)")
# By the identity of a column's categories, which every subset of its records shares.
_RANKS: dict[int, Array] = {}


def label(level: object) -> str:
    """A level as the user would write it: 7 and not 7.0."""
    if isinstance(level, (float, np.floating)) and float(level).is_integer():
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


def code_type(size: int) -> np.dtype[Any]:
    """The smallest integer that holds every number from -1 to `size`."""
    return np.min_scalar_type(-size - 1)


def encode(column: pd.Series, at_least: DTypeLike = np.intp) -> tuple[Array, pd.Index]:
    """Integer codes (-1 where missing) and the levels that occur, in natural or declared order.

    The codes have the type `at_least`, unless there are too many levels for it.
    """
    codes, found, is_ordered = _any_codes(column)
    order = occurring(codes, len(found))
    if not is_ordered:
        order = order[np.argsort(_natural_ranks(found)[order], kind="stable")]
    dtype = np.promote_types(at_least, code_type(len(order)))
    if len(order) == len(found) and (order[:-1] < order[1:]).all():
        return codes.astype(dtype, copy=False), found
    rank = np.full(len(found) + 1, -1, dtype)
    rank[order] = np.arange(len(order))
    return rank.take(codes), found[order]


def _any_codes(column: pd.Series) -> tuple[Array, pd.Index, bool]:
    """Codes, levels that need not all occur, and whether those are in order already."""
    values = column.values if isinstance(column.dtype, np.dtype) else column.array
    if isinstance(values, pd.Categorical):
        return values.codes, values.categories, bool(values.ordered)
    if isinstance(values, np.ndarray) and values.dtype.kind == "i" and len(values):
        low, high = int(values.min()), int(values.max())
        if high - low < _SHORT_RANGE:  # years and months need no hashing
            return np.subtract(values, low, dtype=np.intp), pd.RangeIndex(low, high + 1), True
    codes, uniques = pd.factorize(column)
    return codes, pd.Index(np.asarray(uniques)), False


def occurring(codes: Array, size: int) -> Array:
    """Those of the codes from 0 to `size` that occur. A sample usually shows that all do."""
    occurs = np.zeros(size + 1, dtype=bool)  # -1 marks the spare place
    for step in (_SAMPLING_STEP, 1):
        occurs[codes[::step]] = True
        if len(found := occurs[:-1].nonzero()[0]) == size:
            break
    return found


def _natural_ranks(levels: pd.Index) -> Array:
    """Kept for as long as the levels are, since each refit encodes the same million trips."""
    if id(levels) not in _RANKS:
        _RANKS[id(levels)] = np.argsort(_natural_order(levels))
        weakref.finalize(levels, _RANKS.pop, id(levels), None)
    return _RANKS[id(levels)]


def _natural_order(levels: pd.Index) -> Array:
    if levels.dtype.kind in "iufbM":
        return np.argsort(levels.to_numpy())
    keys = [natural_key(level) for level in levels.tolist()]
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), dtype=np.intp)


def group_codes(frame: pd.DataFrame, columns: list[str]) -> Array:
    """Number the combinations of `columns` in order of first appearance."""
    if not columns:
        return np.zeros(len(frame), dtype=np.intp)
    codes = crossed(*(_any_codes(frame[name])[0] for name in columns))
    order = np.argsort(first_rows(codes))
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    return rank.take(codes)


def crossed(*columns: Array) -> Array:
    """Number the combinations of some columns' codes, in which -1 is a level like any other."""
    cells, size = np.zeros(len(columns[0]), dtype=np.intp), 1
    for codes in columns:
        levels = int(codes.max(initial=0)) + 2
        if size * levels <= _TABLE_PLACES * len(cells):
            cells *= levels
            cells += codes
            cells += 1
            size *= levels
        elif decides(codes, cells):  # as a trip does its vessel
            cells, size = np.add(codes, 1, dtype=np.intp), levels
        else:
            cells, found = pd.factorize(cells * levels + codes + 1)
            size = len(found)
    occurs = np.zeros(size, dtype=bool)
    occurs[cells] = True
    return (np.cumsum(occurs) - 1).take(cells)


def decides(inner: Array, outer: Array) -> bool:
    """Whether the records with one `inner` code always have the same `outer` one."""
    table = np.zeros(int(inner.max(initial=0)) + 2, dtype=outer.dtype)  # -1 takes the last place
    table[inner] = outer
    return np.array_equal(table.take(inner), outer)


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


def median(values: Array) -> float:
    """Of numbers without NaN. `np.median` takes six times as long."""
    half = len(values) // 2
    parted = np.partition(values, half)
    return float(parted[half] if len(values) % 2 else (parted[:half].max() + parted[half]) / 2)


def sums_by(codes: Array, values: Array | float, size: int) -> Array:
    """As `np.bincount`, in one pass where that takes two. No code may be negative."""
    sums = np.zeros(size)
    np.add.at(sums, codes, np.asarray(values, dtype=float))
    return sums


def centred(values: Array, weights: Array, cells: Array) -> Array:
    """Subtract from each value the weighted mean of its cell."""
    size = cells.max(initial=0) + 1
    with np.errstate(invalid="ignore"):  # a cell without records has no mean
        means = sums_by(cells, weights * values, size) / sums_by(cells, weights, size)
    return values - means.take(cells)


def stacked(tables: Mapping[Any, pd.DataFrame], column: str) -> pd.DataFrame:
    """The tables below each other, with their names in a first column."""
    return pd.concat(tables, names=[column]).reset_index(0).reset_index(drop=True)
