"""The basis of one `s()`, `te()` or `ti()`, rotated so that all its penalties are diagonal."""

from collections.abc import Sequence
from functools import reduce
from math import prod

import numpy as np
import pandas as pd

from ....arrays import Array
from ....errors import ModelError, count
from ...design.variables import numbers_of, row_products
from ...formula.terms import Smooth, Variable, term_label
from . import cubic, thin_plate
from .margin import Margin

# mgcv's: for s() by the number of variables, and for each margin of a tensor product.
_DEFAULT_K, _TENSOR_K = {1: 10, 2: 30, 3: 110}, 5
_MAX_SIZE = 2000


class SmoothBasis:
    """A smooth's basis functions, with the unpenalised ones first, and its penalties."""

    def __init__(self, smooth: Smooth, frame: pd.DataFrame, centred: bool) -> None:
        """A `centred` smooth sums to zero over the records, and so leaves the intercept alone."""
        self.smooth, points = smooth, _points(smooth, frame)
        sizes = [_size(smooth, i, x) for i, x in enumerate(points)]
        self.k, self.most = (tuple(column) for column in zip(*sizes, strict=True))
        if prod(self.k) > _MAX_SIZE:
            raise ModelError(f"{smooth.label} has over {_MAX_SIZE:,} basis functions. Lower k.")
        self.margins = [_margin(smooth, i, x, self.k[i]) for i, x in enumerate(points)]
        # A row for each margin: its penalty, repeated for each function of the other margins.
        diagonals = [np.diag(margin.penalty) for margin in self.margins]
        self.penalties = np.array(
            [
                reduce(np.kron, [d if i == j else d**0 for j, d in enumerate(diagonals)][::-1])
                for i in range(len(diagonals))
            ]
        )
        self.free = int((~self.penalties.any(axis=0)).sum())
        self.order = np.argsort(self.penalties.any(axis=0), kind="stable")
        self.penalties = self.penalties[:, self.order]
        self._standardise(self._raw(frame), centred and smooth.kind != "ti")

    def _raw(self, frame: pd.DataFrame) -> Array:
        pairs = zip(self.margins, _points(self.smooth, frame), strict=True)
        return row_products([margin.evaluate(x) for margin, x in pairs])[:, self.order]

    def _standardise(self, raw: Array, centred: bool) -> None:
        """Centre and scale the basis. The constant is unpenalised, so no penalty changes."""
        self.means = raw.mean(axis=0) * centred
        raw, free = raw - self.means, self.free - centred
        _, lengths, directions = np.linalg.svd(np.linalg.qr(raw[:, : self.free], mode="r"))
        if free and not lengths[free - 1] > 1e-8 * lengths[0]:
            raise ModelError(
                f"The variables of {self.smooth.label} lie on a line. Smooth one of them alone."
            )
        self.lines = directions[:free].T / lengths[:free] * np.sqrt(len(raw))
        # Each penalty is scaled so that a weight of 1 gives the smooth a variance near 1.
        squares, curved = np.mean(raw[:, self.free :] ** 2, axis=0), self.penalties[:, self.free :]
        scales = [np.sum(squares[row > 0] / row[row > 0]) for row in curved]
        self.penalties = np.pad(curved * np.array(scales)[:, None], ((0, 0), (free, 0)))

    def at(self, frame: pd.DataFrame) -> Array:
        raw = self._raw(frame) - self.means
        return np.hstack([raw[:, : self.free] @ self.lines, raw[:, self.free :]])


def _points(smooth: Smooth, frame: pd.DataFrame) -> list[Array]:
    return [np.column_stack([numbers_of(v, frame) for v in margin]) for margin in smooth.margins]


def _size(smooth: Smooth, i: int, x: Array) -> tuple[int, int]:
    """A margin's k, and the most that its distinct values allow."""
    variables, basis, k = smooth.margins[i], smooth.bs[i], smooth.k[i]
    if len(variables) > len(_DEFAULT_K):
        raise ModelError(f"{smooth.label} has too many variables for its basis. Use te().")
    least = {"cr": 3, "cc": 4}.get(basis) or thin_plate.null_dimension(len(variables)) + 1
    values = len(thin_plate.distinct(x)[0])
    # With a period, the last knot is the first again.
    most = min(values + (smooth.period[i] is not None), thin_plate.MAX_KNOTS)
    if k is not None and k < least:
        raise ModelError(f"k in {smooth.label} must be at least {least}.")
    if (k or least) > most:
        remedy = f"Set k = {most} or less." if most >= least else "Use a line or a factor instead."
        raise ModelError(
            f"{smooth.label} needs more than the {count(values, 'distinct value')} of "
            f"{_named(variables)}. {remedy}"
        )
    return k or min(_DEFAULT_K[len(variables)] if smooth.kind == "s" else _TENSOR_K, most), most


def _named(variables: Sequence[Variable]) -> str:
    return term_label(tuple(variables)).replace(":", " and ")


def _margin(smooth: Smooth, i: int, x: Array, k: int) -> Margin:
    if smooth.bs[i] == "tp":
        margin = thin_plate.thin_plate(x, k)
    elif smooth.bs[i] == "cr":
        margin = cubic.natural(x, k)
    else:
        margin = cubic.cyclic(x, k, smooth.period[i])
    if smooth.kind == "ti":
        margin = margin.centred(x)
    # A tensor's penalty along one margin sums over the others' coefficients, which must be values.
    if len(smooth.margins) > 1 and smooth.bs[i] == "tp":
        margin = margin.by_values(x)
    return margin.diagonalised()
