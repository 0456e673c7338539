"""Thin plate regression splines (Wood 2003), and Duchon's (1977) more general ones.

Each basis is the leading eigenvectors of the full spline, and the polynomials that it leaves free.
"""

from dataclasses import dataclass
from itertools import product
from math import comb

import numpy as np
import pandas as pd

from ....arrays import Array, first_rows
from .margin import Margin

MAX_KNOTS = 2000
_CELLS = 250_000
_WORDS = 624  # in the state of the Mersenne Twister


@dataclass(frozen=True)
class Spline:
    """The spline that penalises derivatives of order `m`, and high frequencies by the power `s`."""

    variables: int
    m: int
    s: float = 0.0

    @property
    def null_dimension(self) -> int:
        return comb(self.m + self.variables - 1, self.variables)

    def kernel(self, points: Array, knots: Array) -> Array:
        """A power of distance, times its log if the power is even. Its sign makes it a penalty."""
        from scipy.spatial.distance import cdist

        half, odd = divmod(round(2 * (self.m + self.s)) - self.variables, 2)
        squares = cdist(points, knots, "sqeuclidean")
        values = np.sqrt(squares) if odd else np.log(squares + 1e-300) / 2
        for _ in range(half):
            values *= squares
        return values if half % 2 else -values

    def polynomials(self, points: Array) -> Array:
        powers = [p[::-1] for p in product(range(self.m), repeat=self.variables) if sum(p) < self.m]
        return np.column_stack([np.prod(points**p, axis=1) for p in np.array(powers)])


def distinct(x: Array) -> tuple[Array, Array]:
    """The distinct rows in order, and which of them each row is."""
    codes = np.zeros(len(x), dtype=np.intp)
    for column in x.T:
        more, values = pd.factorize(column, sort=True)
        codes, _ = pd.factorize(codes * len(values) + more, sort=True)
    return x[first_rows(codes)], codes


def thin_plate(x: Array, k: int, spline: Spline) -> Margin:
    """A thin plate regression spline, mgcv's "tp", whose functions have a mean square of 1.

    Their scale matters to a tensor product, and wherever the polynomials are penalised.
    """
    centre = x.mean(axis=0)
    margin = _truncated(spline, _knots(distinct(x)[0] - centre), centre, k)
    sizes = np.sqrt(np.mean(margin.evaluate(x) ** 2, axis=0))
    return margin.transformed(np.diag(1 / np.where(sizes > 0, sizes, 1)), margin.null_dimension)


def shrinkage(x: Array, k: int, spline: Spline) -> Margin:
    """A thin plate spline whose polynomials get a tenth of the least penalty, mgcv's "ts"."""
    free = spline.null_dimension
    return thin_plate(x, k, spline).shrunk(np.eye(k, free), np.full(free, 0.1))


def duchon(x: Array, k: int, spline: Spline) -> Margin:
    """A Duchon spline, mgcv's "ds"."""
    centre = x.mean(axis=0)
    return _truncated(spline, _knots(distinct(x)[0]) - centre, centre, k)


def _truncated(spline: Spline, knots: Array, centre: Array, k: int) -> Margin:
    """The polynomials, and then the rest of the k functions."""
    # The leading eigenvectors of r^2 log r depend a little on the unit, so the user's is kept.
    kernel, free = spline.kernel(knots, knots), spline.null_dimension
    vectors = np.eye(k) if k == len(knots) else _leading(kernel, k)
    # Reflecting from the last coordinate gives mgcv's own functions, and not just their span.
    constraints = (vectors.T @ spline.polynomials(knots))[::-1]
    weights = vectors @ np.linalg.qr(constraints, mode="complete")[0][::-1, free:]
    # The fit, its centring and the index all ask for the same points.
    last = [np.zeros(0), np.zeros(0)]

    def evaluate(points: Array) -> Array:
        points, codes = distinct(points - centre)
        if not np.array_equal(points, last[0]):
            chunks = np.array_split(points, 1 + len(points) * len(knots) // _CELLS)
            curved = np.vstack([spline.kernel(chunk, knots) @ weights for chunk in chunks])
            last[:] = points, np.hstack([spline.polynomials(points), curved])
        return last[1][codes]

    return Margin(evaluate, np.pad(weights.T @ kernel @ weights, (free, 0)), free)


def _leading(kernel: Array, k: int) -> Array:
    """The eigenvectors of the k eigenvalues that are farthest from zero, the highest first."""
    from scipy.sparse.linalg import eigsh

    kernel = kernel / np.abs(kernel).max()
    if len(kernel) > 5 * k:
        values, vectors = eigsh(kernel, k, v0=np.cos(np.arange(len(kernel))), tol=1e-12)
    else:
        values, vectors = np.linalg.eigh(kernel)
    leading = np.argsort(-np.abs(values))[:k]
    return vectors[:, leading[np.argsort(-values[leading])]]


def _knots(points: Array) -> Array:
    if len(points) <= MAX_KNOTS:
        return points
    if points.shape[1] > 1:
        # mgcv draws from the points in the order of their text.
        text = ["*".join(f"{value:.15g}" for value in point) for point in points.tolist()]
        points = points[np.argsort(text)]
    return points[_sample_as_r(len(points), MAX_KNOTS)]


def _sample_as_r(n: int, size: int) -> Array:
    """Repeat R's `set.seed(1); sample(n, size)`, counted from 0, to get mgcv's knots."""
    seed, words = 1, []
    for _ in range(51 + _WORDS):
        seed = (69069 * seed + 1) % 2**32
        words.append(seed)
    twister = np.random.MT19937()
    key = np.array(words[-_WORDS:], dtype=np.uint32)
    twister.state = {"bit_generator": "MT19937", "state": {"key": key, "pos": _WORDS}}

    def below(limit: int) -> int:
        bits = (limit - 1).bit_length()
        while True:
            value = 0
            for _ in range(bits // 16 + 1):
                value = value << 16 | int(twister.random_raw()) >> 16
            if (value := value % 2**bits) < limit:
                return value

    pool, drawn = np.arange(n), np.empty(size, dtype=np.intp)
    for i in range(size):
        j = below(n - i)
        drawn[i], pool[j] = pool[j], pool[n - i - 1]
    return drawn
