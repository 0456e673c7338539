"""Making categories, and choosing between values."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from ...arrays import Array, encode
from ...errors import count, suggest
from ...reading.labels import fold
from ..values import (
    Case,
    Numbers,
    Truth,
    Unfit,
    Value,
    Vector,
    as_numbers,
    dates,
    factor_of,
    is_date,
    is_text,
    spelt,
    text,
)
from .texts import paste

_MOST_BANDS = 1_000


def _ifelse(test: Truth, yes: Value, no: Value) -> Value:
    chosen, unknown = test.fillna(False).to_numpy(dtype=bool), test.isna().to_numpy()
    if is_date(yes) or is_date(no):
        yes, no = dates(yes), dates(no)
    elif is_text(yes) or is_text(no):
        yes, no = text(yes), text(no)
        levels = list(dict.fromkeys([*yes.cat.categories, *no.cat.categories]))
        yes, no = yes.cat.set_categories(levels), no.cat.set_categories(levels)
    elif yes.dtype != no.dtype:
        yes, no = as_numbers(yes), as_numbers(no)
    return yes.where(chosen, no).mask(unknown)


def _case_when(*cases: Case) -> Value:
    """The first case that holds. Unlike in ifelse(), a test that is missing does not hold."""
    test, value = cases[-1]
    found = value.where(test.fillna(False).to_numpy(dtype=bool))
    for test, value in reversed(cases[:-1]):
        found = _ifelse(test.fillna(False), value, found)
    return found


def _coalesce(*x: Value) -> Value:
    return reduce(lambda first, other: _ifelse(first.notna(), first, other), x)


def _cut(
    x: Numbers,
    breaks: Vector,
    labels: Vector = (),
    include_lowest: bool = False,
    right: bool = True,
    dig_lab: int = 3,
) -> Value:
    edges = _edges(x, breaks)
    codes = np.searchsorted(edges, x, side="left" if right else "right") - 1
    last = len(edges) - 2
    if include_lowest:
        codes[x == edges[0 if right else -1]] = 0 if right else last
    codes[codes > last] = -1
    if list(labels) == [False]:
        return pd.Series(codes + 1.0).where(codes >= 0)
    if labels and len(labels) != last + 1:
        raise Unfit(f"cut() makes {last + 1} bands, and needs as many labels.")
    names = [*map(spelt, labels)] or _band_names(edges, include_lowest, right, dig_lab)
    return factor_of(codes, names)


def _edges(x: Value, breaks: Vector) -> Array:
    if not all(isinstance(edge, float) for edge in breaks) or len(set(breaks)) < len(breaks):
        raise Unfit("the breaks of cut() must be numbers, and each different.")
    if len(breaks) > 1:
        return np.sort(breaks)
    if not (2 <= breaks[0] <= _MOST_BANDS and x.min() < x.max()):
        raise Unfit("cut() needs its breaks, or from 2 to 1,000 bands of values that differ.")
    edges = np.linspace(x.min(), x.max(), int(breaks[0]) + 1)
    edges[[0, -1]] += np.array([-1, 1]) * (x.max() - x.min()) / 1000
    return edges


def _band_names(edges: Array, include_lowest: bool, right: bool, digits: int) -> list[str]:
    for precision in range(min(max(digits, 1), 17), 18):
        ends = [f"{edge + 0.0:.{precision}g}".replace("inf", "Inf") for edge in edges]
        if len(set(ends)) == len(ends):
            break
    opening, closing = "(]" if right else "[)"
    names = [f"{opening}{ends[i]},{ends[i + 1]}{closing}" for i in range(len(ends) - 1)]
    if include_lowest:
        outer = 0 if right else -1
        names[outer] = f"[{names[outer][1:-1]}]"
    return names


def _find_interval(x: Numbers, vec: Vector) -> Value:
    if not all(isinstance(edge, float) for edge in vec) or list(vec) != sorted(vec):
        raise Unfit("findInterval() needs numbers in increasing order.")
    return pd.Series(np.searchsorted(vec, x, side="right") * 1.0).where(x.notna())


def _factor(x: Value, levels: Vector = (), labels: Vector = ()) -> Value:
    codes, found = encode(x)
    names = [spelt(level) for level in found.tolist()]
    if levels:
        place = {fold(spelt(level)): i for i, level in enumerate(levels)}
        codes = np.array([*(place.get(fold(name), -1) for name in names), -1])[codes]
        names = [*map(spelt, levels)]
    if labels and len(labels) != len(names):
        raise Unfit(f"{x.name} has {count(len(names), 'level')}, and needs as many labels.")
    return factor_of(codes, [*map(spelt, labels)] or names)


def _relevel(x: Value, ref: str) -> Value:
    x = _factor(x)
    levels = list(x.cat.categories)
    if not any(fold(level) == fold(ref) for level in levels):
        raise Unfit(f"relevel() finds no level '{ref}'. {suggest(ref, levels)}")
    return x.cat.reorder_categories(sorted(levels, key=lambda level: fold(level) != fold(ref)))


def _interaction(*x: Value, sep: str = ".", drop: bool = False) -> Value:
    """Combine factors. Empty levels never reach a model, so `drop` makes no difference."""
    missing = np.logical_or.reduce([part.isna().to_numpy() for part in x])
    return paste(*map(text, x), sep=sep).mask(missing)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "ifelse": _ifelse,
    "if_else": _ifelse,
    "case_when": _case_when,
    "coalesce": _coalesce,
    "cut": _cut,
    "findInterval": _find_interval,
    "factor": _factor,
    "as.factor": _factor,
    "relevel": _relevel,
    "interaction": _interaction,
}
