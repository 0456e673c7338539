"""Thin plate regression splines (Wood 2003): the leading eigenvectors of the full spline."""

from itertools import product
from math import comb

import numpy as np
import pandas as pd

from ....arrays import Array, first_rows
from .margin import Margin

MAX_KNOTS = 2000
_CELLS = 250_000
_WORDS = 624  # in the state of the Mersenne Twister


def null_dimension(variables: int) -> int:
    return comb(_order(variables) + variables - 1, variables)


def distinct(x: Array) -> tuple[Array, Array]:
    """The distinct rows in order, and which of them each row is."""
    codes = np.zeros(len(x), dtype=np.intp)
    for column in x.T:
        more, values = pd.factorize(column, sort=True)
        codes, _ = pd.factorize(codes * len(values) + more, sort=True)
    return x[first_rows(codes)], codes


def thin_plate(x: Array, k: int) -> Margin:
    """A thin plate regression spline, mgcv's "tp", with its sample of knots for large data."""
    from scipy.sparse.linalg import eigsh

    centre = x.mean(axis=0)
    knots = _knots(distinct(x)[0] - centre)
    scale, free = np.abs(knots).max(), null_dimension(x.shape[1])
    # The leading eigenvectors of r^2 log r depend a little on the unit, so the user's is kept.
    kernel = _kernel(knots, knots)
    size = np.abs(kernel).max()
    kernel /= size
    if len(knots) > 5 * k:
        values, vectors = eigsh(kernel, k, v0=np.cos(np.arange(len(knots))), tol=1e-12)
    else:
        values, vectors = np.linalg.eigh(kernel)
        leading = np.argsort(-np.abs(values))[:k]
        values, vectors = values[leading], vectors[:, leading]
    allowed = np.linalg.qr(vectors.T @ _polynomials(knots / scale), mode="complete")[0][:, free:]
    weights = vectors @ allowed / size
    # The fit, its centring and the index all ask for the same points.
    last = [np.zeros(0), np.zeros(0)]

    def evaluate(points: Array) -> Array:
        points, codes = distinct(points - centre)
        if not np.array_equal(points, last[0]):
            chunks = np.array_split(points, 1 + len(points) * len(knots) // _CELLS)
            curved = np.vstack([_kernel(chunk, knots) @ weights for chunk in chunks])
            last[:] = points, np.hstack([_polynomials(points / scale), curved])
        return last[1][codes]

    return Margin(evaluate, np.pad((allowed.T * values) @ allowed, (free, 0)), free)


def _knots(points: Array) -> Array:
    if len(points) <= MAX_KNOTS:
        return points
    if points.shape[1] > 1:
        # mgcv draws from the points in the order of their text.
        text = ["*".join(f"{value:.15g}" for value in point) for point in points.tolist()]
        points = points[np.argsort(text)]
    return points[_sample_as_r(len(points), MAX_KNOTS)]


def _order(variables: int) -> int:
    """The order of the penalised derivatives: the lowest that gives a visibly smooth surface."""
    return (variables + 1) // 2 + 1


def _kernel(points: Array, knots: Array) -> Array:
    """r^3 in one or three dimensions, and r^2 log r in two, apart from positive factors."""
    from scipy.spatial.distance import cdist

    squares = cdist(points, knots, "sqeuclidean")
    return squares * (np.log(squares + 1e-300) if points.shape[1] == 2 else np.sqrt(squares))


def _polynomials(points: Array) -> Array:
    order = _order(points.shape[1])
    powers = [p for p in product(range(order), repeat=points.shape[1]) if sum(p) < order]
    return np.column_stack([np.prod(points**p, axis=1) for p in np.array(powers)])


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
