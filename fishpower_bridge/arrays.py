"""Array helpers that every layer shares."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[Any]


def label(level: object) -> str:
    """A level as the user would write it: 7 and not 7.0."""
    if isinstance(level, float | np.floating) and float(level).is_integer():
        return str(int(level))
    return str(level)


def natural_key(level: object) -> tuple[Any, ...]:
    """Sorts numbers by value, then text with V2 before V10."""
    text = label(level)
    if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", text):
        return 0, float(text), text
    pieces = re.split(r"([0-9]+)", text.casefold())
    return 1, [float(piece) if i % 2 else piece for i, piece in enumerate(pieces)], text


def encode(column: pd.Series) -> tuple[Array, pd.Index]:
    """Integer codes (-1 where missing) and the levels that occur, in natural order."""
    codes, found = pd.factorize(column)
    values = np.asarray(found)
    if values.dtype.kind in "iufb":
        order = np.argsort(values)
    else:
        order = np.array(sorted(range(len(values)), key=lambda i: natural_key(values[i])), int)
    rank = np.append(np.argsort(order), -1)
    return rank[codes], pd.Index(values[order])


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
