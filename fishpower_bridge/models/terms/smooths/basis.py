"""The basis of one `s()`, `te()` or `ti()`, rotated so that all its penalties are diagonal."""

from collections.abc import Sequence
from functools import reduce
from math import prod

import numpy as np
import pandas as pd
from scipy.linalg import block_diag, eigh

from ....arrays import Array
from ....errors import ModelError, count
from ...design.variables import numbers_of, row_products
from ...formula.smooths import default_order
from ...formula.terms import CUBIC_BASES, Smooth, Variable, term_label
from . import cubic, thin_plate
from .margin import Margin

# mgcv's defaults: how many curved functions s() has, by its number of variables, and a tensor
# product's k for each variable.
_CURVED, _CURVED_DUCHON, _TENSOR_K = (8, 27, 100), (10, 30, 100), 5
_MAX_SIZE = 2000


class SmoothBasis:
    """A smooth's basis functions, with the unpenalised ones first, and its penalties.

    `penalties` has a row for each smoothing parameter, which is the diagonal of its penalty.
    """

    def __init__(
        self, smooth: Smooth, frame: pd.DataFrame, centred: bool, select: bool = False
    ) -> None:
        """A `centred` smooth sums to zero over the records, and so leaves the intercept alone.

        With `select`, what the penalties leave free has a penalty too (Marra and Wood 2011).
        """
        self.smooth, self.centred, self.select = smooth, centred and smooth.kind != "ti", select
        points = _points(smooth, frame)
        sizes = [_size(smooth, i, x) for i, x in enumerate(points)]
        self.k, self.most = (tuple(column) for column in zip(*sizes, strict=True))
        if prod(self.k) > _MAX_SIZE:
            raise ModelError(f"{smooth.label} has over {_MAX_SIZE:,} basis functions. Lower k.")
        self.margins = [_margin(smooth, i, x, self.k[i]) for i, x in enumerate(points)]
        # A row for each margin: its penalty, repeated for each function of the other margins.
        diagonals = [np.diag(margin.penalty) for margin in self.margins]
        penalties = np.array(
            [
                reduce(np.kron, [d if i == j else d**0 for j, d in enumerate(diagonals)][::-1])
                for i in range(len(diagonals))
            ]
        )
        self.order = np.argsort(penalties.any(axis=0), kind="stable")
        raw = self._raw(frame)
        self.means = raw.mean(axis=0) * self.centred
        self.transform, penalties = self._constrained(raw, penalties[:, self.order])
        # Each penalty is scaled so that a weight of 1 gives the smooth a variance near 1.
        squares = np.mean(((raw - self.means) @ self.transform) ** 2, axis=0)
        self.penalties = np.array([p * np.sum(squares[p > 0] / p[p > 0]) for p in penalties])

    def at(self, frame: pd.DataFrame) -> Array:
        return (self._raw(frame) - self.means) @ self.transform

    def _raw(self, frame: pd.DataFrame) -> Array:
        pairs = zip(self.margins, _points(self.smooth, frame), strict=True)
        return row_products([margin.evaluate(x) for margin, x in pairs])[:, self.order]

    def _constrained(self, raw: Array, penalties: Array) -> tuple[Array, Array]:
        """The combinations of the raw functions that are fitted, and their penalties."""
        free, size = int((~penalties.any(axis=0)).sum()), raw.shape[1]
        if not free:
            return self._all_penalised(penalties) if self.centred else (np.eye(size), penalties)
        lines = self._lines(raw[:, :free] - self.means[:free])
        if self.smooth.is_random:
            return _as_random_effects(raw, penalties, free)
        if self.select and lines.size:
            return self._selected(penalties, free)
        # The constant is unpenalised, so centring changes no penalty.
        return block_diag(lines, np.eye(size - free)), penalties[:, self.centred :]

    def _lines(self, free: Array) -> Array:
        """Orthonormal combinations of the unpenalised functions, less any constant."""
        rank = free.shape[1] - self.centred
        _, lengths, directions = np.linalg.svd(np.linalg.qr(free, mode="r"))
        if rank and not lengths[rank - 1] > 1e-10 * lengths[0]:
            raise ModelError(
                f"The variables of {self.smooth.label} lie on a line. Smooth one of them alone."
            )
        return directions[:rank].T / lengths[:rank] * np.sqrt(len(free))

    def _selected(self, penalties: Array, free: int) -> tuple[Array, Array]:
        """The new penalty is the squared length of the coefficients along the free functions."""
        transform, means = np.eye(len(self.means)), self.means[:free]
        if self.centred:
            transform[:free, :free] = np.linalg.qr(means[:, None], mode="complete")[0]
            transform[:free, free:] = -np.outer(means / (means @ means), self.means[free:])
        penalties = np.vstack([penalties, ~penalties.any(axis=0)])
        return transform[:, self.centred :], penalties[:, self.centred :]

    def _all_penalised(self, penalties: Array) -> tuple[Array, Array]:
        """Centring mixes the functions. One or two penalties can then be made diagonal again."""
        if len(penalties) > 2:
            raise ModelError(
                f"{self.smooth.label} cannot be fitted: te() takes 'ts' or 'cs' with two margins "
                "at most. Join two columns with d = c(2, 1), or use 'tp' or 'cr' with select = "
                "true. Either is a different model."
            )
        # Whitened first, since the penalties span many orders of magnitude.
        penalties = penalties / penalties.max(axis=1, keepdims=True)
        scales = penalties.sum(axis=0) ** -0.5
        allowed = np.linalg.qr((self.means * scales)[:, None], mode="complete")[0][:, 1:]
        transform = scales[:, None] * allowed
        transform = transform @ eigh((transform.T * penalties[0]) @ transform)[1]
        diagonals = penalties @ transform**2
        for diagonal, rank in zip(diagonals, np.count_nonzero(penalties, axis=1), strict=True):
            diagonal[np.argsort(-diagonal)[rank:]] = 0
        return transform, diagonals


def _as_random_effects(raw: Array, penalties: Array, free: int) -> tuple[Array, Array]:
    """The mean, each straight line and the curve about them, with a variance for each."""
    free_functions = raw[:, :free]
    constant = np.linalg.lstsq(free_functions, np.ones(len(raw)))[0]
    lines = np.linalg.qr(np.column_stack([constant, np.eye(free)]))[0]
    transform = np.eye(raw.shape[1])
    transform[:free, :free] = lines @ np.linalg.inv(np.linalg.qr(free_functions @ lines, mode="r"))
    transform[:free, free:] = -np.linalg.lstsq(free_functions, raw[:, free:])[0]
    transform[:, :free] *= np.sqrt(len(raw))
    return transform, np.vstack([penalties, np.eye(free, raw.shape[1])])


def _points(smooth: Smooth, frame: pd.DataFrame) -> list[Array]:
    return [np.column_stack([numbers_of(v, frame) for v in margin]) for margin in smooth.margins]


def _spline(smooth: Smooth, i: int) -> thin_plate.Spline:
    variables = smooth.d[i]
    m, *s = smooth.m[i] or [2 if smooth.bs[i] == "ds" else default_order(variables)]
    return thin_plate.Spline(variables, int(m), *s)


def _size(smooth: Smooth, i: int, x: Array) -> tuple[int, int]:
    """A margin's k, and the most that its distinct values allow."""
    variables, basis, k = smooth.margins[i], smooth.bs[i], smooth.k[i]
    if len(variables) > len(_CURVED):
        raise ModelError(f"{smooth.label} has too many variables for its basis. Use te().")
    free = _spline(smooth, i).null_dimension
    least = 4 if basis == "cc" else free + 1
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
    curved = (_CURVED_DUCHON if basis == "ds" else _CURVED)[len(variables) - 1]
    default = free + curved if smooth.kind == "s" else max(_TENSOR_K ** len(variables), least)
    return k or min(default, most), most


def _named(variables: Sequence[Variable]) -> str:
    return term_label(tuple(variables)).replace(":", " and ")


def _margin(smooth: Smooth, i: int, x: Array, k: int) -> Margin:
    match smooth.bs[i]:
        case "cr":
            margin = cubic.natural(x, k)
        case "cs":
            margin = cubic.shrinkage(x, k)
        case "cc":
            margin = cubic.cyclic(x, k, smooth.period[i])
        case "ts":
            margin = thin_plate.shrinkage(x, k, _spline(smooth, i))
        case "ds":
            margin = thin_plate.duchon(x, k, _spline(smooth, i))
        case _:
            margin = thin_plate.thin_plate(x, k, _spline(smooth, i))
    if smooth.kind == "ti":
        margin = margin.centred(x)
    # A tensor's penalty along one margin sums over the others' coefficients, which must be values.
    if smooth.kind != "s" and smooth.d[i] == 1 and smooth.bs[i] not in CUBIC_BASES:
        margin = margin.by_values(x)
    return margin.diagonalised()
