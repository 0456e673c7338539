"""Arithmetic, missing values and summaries."""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from ..values import Numbers, Truth, Unfit, Value, Vector, as_numbers, is_factor, known

ARITHMETIC: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": np.power,
    "%%": np.mod,
    "%/%": np.floor_divide,
}
ELEMENTWISE = {
    **{name: getattr(np, name) for name in ("abs", "sqrt", "exp", "sign", "floor", "trunc")},
    **{name: getattr(np, name) for name in ("log10", "log2", "log1p", "sin", "cos", "tan")},
    "ceiling": np.ceil,
}
SUMMARIES = {
    "mean": "mean",
    "median": "median",
    "sd": "std",
    "min": "min",
    "max": "max",
    "sum": "sum",
}
_LONGEST = 10_000


def _elementwise(function: Callable[[Any], Any]) -> Callable[..., Value]:
    def apply(x: Numbers) -> Value:
        return function(x)

    return apply


def _summary(method: str) -> Callable[..., Value]:
    def apply(x: Numbers, *, na_rm: bool = False) -> Value:
        return pd.Series(np.full(len(x), getattr(_whole(x, na_rm), method)()))

    return apply


def _whole(x: Value, na_rm: bool) -> Value:
    if not na_rm and x.isna().any():
        raise Unfit(
            f"{x.name} has missing values, so its summary is missing too. Add na.rm = TRUE."
        )
    return x.dropna()


def _identity(x: Value) -> Value:
    return x


def _log(x: Numbers, base: float = np.e) -> Value:
    """As in R, the powers of 2 and 10 have exact logarithms, which floor() and cut() rely on."""
    exact = {2.0: np.log2, 10.0: np.log10}.get(base)
    return exact(x) if exact else np.log(x) / np.log(base)


def _round(x: Numbers, digits: int = 0) -> Value:
    if not digits:
        return np.round(x)
    # R takes whichever neighbour is nearer as a double, and the even one of two that tie.
    unit = np.float64(10.0) ** digits
    below = np.floor(x * unit)
    low, high = below / unit, np.ceil(x * unit) / unit
    return high.where((high - x < x - low) | ((high - x == x - low) & (below % 2 == 1)), low)


def _pmin(*x: Numbers, na_rm: bool = False) -> Value:
    return reduce(np.fmin if na_rm else np.minimum, x)


def _pmax(*x: Numbers, na_rm: bool = False) -> Value:
    return reduce(np.fmax if na_rm else np.maximum, x)


def _scale(x: Numbers, center: bool = True, scale: bool = True) -> Value:
    x = x - x.mean() if center else x
    return x / np.sqrt((x**2).sum() / np.float64(x.count() - 1)) if scale else x


def _as_numeric(x: Value) -> Value:
    """Convert to numbers. A factor gives the numbers of its levels, as in R."""
    return (x.cat.codes + 1.0).where(x.notna()) if is_factor(x) else as_numbers(x)


def _as_integer(x: Value) -> Value:
    return np.trunc(_as_numeric(x))


def _as_logical(x: Truth) -> Value:
    return x


def _is_na(x: Value) -> Value:
    return x.isna().astype("boolean")


def _is_finite(x: Numbers) -> Value:
    return np.isfinite(x).astype("boolean")


def _between(x: Numbers, left: Numbers, right: Numbers) -> Value:
    return known(x >= left, x, left) & known(x <= right, x, right)


def sequence(first: float, last: float, by: float = 0) -> Vector:
    by = by or (1 if last >= first else -1)
    if not 0 <= (steps := (last - first) / by) <= _LONGEST:
        raise Unfit(f"a range such as 2005:2010 has at most {_LONGEST:,} steps, towards its end.")
    return [first + by * i for i in range(int(steps + 1e-10) + 1)]


def _quantile(x: Numbers, probs: Vector, *, na_rm: bool = False) -> Vector:
    if not all(isinstance(p, float) and 0 <= p <= 1 for p in probs):
        raise Unfit("quantile() takes probabilities from 0 to 1.")
    return _whole(x, na_rm).quantile(probs).tolist()


FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _elementwise(function) for name, function in ELEMENTWISE.items()},
    **{name: _summary(method) for name, method in SUMMARIES.items()},
    "I": _identity,
    "log": _log,
    "round": _round,
    "pmin": _pmin,
    "pmax": _pmax,
    "scale": _scale,
    "as.numeric": _as_numeric,
    "as.double": _as_numeric,
    "as.integer": _as_integer,
    "as.logical": _as_logical,
    "is.na": _is_na,
    "is.finite": _is_finite,
    "between": _between,
}
VECTORS: dict[str, Callable[..., Any]] = {"seq": sequence, "quantile": _quantile}
