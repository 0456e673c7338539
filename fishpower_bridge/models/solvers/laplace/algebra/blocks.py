"""Cholesky's factorisation by dense blocks, and the same blocks of the inverse.

Effects of different years seldom meet, so most pairs of blocks are empty and are never stored.
The inverse follows from the factor by the recursion of Takahashi, Fagan and Chin (1973).
The large products are NumPy's, because SciPy's BLAS keeps other threads waiting.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy.linalg import blas, lapack

from .....arrays import Array
from .....errors import ModelError
from .....limits import MAX_FACTOR_CELLS


class Blocks:
    """The layout, in one flat array, of the blocks that the factor fills."""

    def __init__(self, members: Sequence[Array], size: int, rows: Array, columns: Array) -> None:
        """`members` are each block's coefficients, in the order of elimination."""
        self.members, count = members, len(members)
        self.sizes = np.array([len(nodes) for nodes in members])
        self.block, self.offset = np.full(size, -1), np.zeros(size, dtype=np.intp)
        for k, nodes in enumerate(members):
            self.block[nodes], self.offset[nodes] = k, np.arange(len(nodes))
        linked = np.eye(count, dtype=bool)
        linked[self.block[rows], self.block[columns]] = True
        linked |= linked.T
        self.below: list[list[int]] = []
        for k in range(count):
            self.below.append((k + 1 + np.flatnonzero(linked[k, k + 1 :])).tolist())
            linked[np.ix_(self.below[k], self.below[k])] = True
        cells = np.tril(linked) * np.outer(self.sizes, self.sizes)
        self.length = int(cells.sum())
        self.starts = np.where(cells, cells.cumsum().reshape(cells.shape) - cells, -1)
        if self.length > MAX_FACTOR_CELLS:
            raise ModelError(
                f"The model's crossed effects need {self.length:,} numbers at once, and the limit "
                f"is {MAX_FACTOR_CELLS:,}. Leave out a term with many levels, or group its levels."
            )

    def places(self, rows: Array, columns: Array) -> Array:
        a, b = self.block[rows], self.block[columns]
        swap = (a < b) | ((a == b) & (self.offset[rows] < self.offset[columns]))
        rows, columns = np.where(swap, columns, rows), np.where(swap, rows, columns)
        a, b = self.block[rows], self.block[columns]
        if np.any((b < 0) | (self.starts[a, b] < 0)):
            raise IndexError("an entry lies outside the blocks of the factor")
        return self.starts[a, b] + self.offset[rows] + self.offset[columns] * self.sizes[a]

    def views(self, flat: Array) -> dict[tuple[int, int], Array]:
        """In Fortran's order, so that LAPACK works on them in place."""
        return {
            (i, k): flat[self.starts[i, k] :][: self.sizes[i] * self.sizes[k]].reshape(
                (self.sizes[i], self.sizes[k]), order="F"
            )
            for k, below in enumerate(self.below)
            for i in [k, *below]
        }

    def left_of_diagonal(self, flat: Array, k: int) -> Array:
        """Those blocks of one row, which lie side by side, as one matrix."""
        first = self.starts[k][self.starts[k] >= 0][0]
        return flat[first : self.starts[k, k]].reshape((self.sizes[k], -1), order="F")


class BlockFactor:
    """Its first `count` blocks are the factor of the matrix without the later ones."""

    def __init__(self, blocks: Blocks, flat: Array) -> None:
        """Overwrites `flat`, which holds the matrix's lower triangle."""
        self.blocks = blocks
        self.lower = lower = blocks.views(flat)
        for k, below in enumerate(blocks.below):
            if (left := blocks.left_of_diagonal(flat, k)).size:
                _subtract(lower[k, k], left, left.T)
            _, failed = lapack.dpotrf(lower[k, k], lower=1, overwrite_a=1)
            if failed or not np.isfinite(lower[k, k][-1, -1]):
                raise np.linalg.LinAlgError("the matrix is not positive definite")
            for i in below:
                blas.dtrsm(1.0, lower[k, k], lower[i, k], side=1, lower=1, trans_a=1, overwrite_b=1)
            for j, i in combinations(below, 2):
                _subtract(lower[i, j], lower[i, k], lower[j, k].T)

    def log_determinant(self, count: int) -> float:
        return 2 * sum(float(np.log(self.lower[k, k].diagonal()).sum()) for k in range(count))

    def solve(self, right: Array, count: int) -> None:
        """In place. The coefficients of later blocks become zero."""
        lower, members = self.lower, self.blocks.members
        parts = [right[nodes] for nodes in members[:count]]
        for k in range(count):
            parts[k] = blas.dtrsm(1.0, lower[k, k], parts[k], lower=1)
            for i in self._below(k, count):
                parts[i] -= lower[i, k] @ parts[k]
        for k in reversed(range(count)):
            for i in self._below(k, count):
                parts[k] -= lower[i, k].T @ parts[i]
            right[members[k]] = parts[k] = blas.dtrsm(
                1.0, lower[k, k], parts[k], lower=1, trans_a=1
            )
        for nodes in members[count:]:
            right[nodes] = 0

    def between(self, places: Array, contrasts: Array, count: int) -> Array:
        """The contrasts of the coefficients at `places`, on both sides of the inverse."""
        blocks, parts = self.blocks, dict[int, Array]()
        for k in np.unique(blocks.block[places]).tolist():
            inside = blocks.block[places] == k
            parts[k] = np.zeros((blocks.sizes[k], len(contrasts)))
            parts[k][blocks.offset[places[inside]]] = contrasts.T[inside]
        total = np.zeros((len(contrasts), len(contrasts)))
        for k in range(count):
            if k in parts:
                part = blas.dtrsm(1.0, self.lower[k, k], parts.pop(k), lower=1)
                total += part.T @ part
                for i in self._below(k, count):
                    parts[i] = parts.get(i, 0) - self.lower[i, k] @ part
        return total

    def inverse(self, count: int) -> Array:
        """In the factor's own layout, and zero in the later blocks."""
        flat = np.zeros(self.blocks.length)
        lower, inverse = self.lower, self.blocks.views(flat)
        for k in reversed(range(count)):
            below = self._below(k, count)
            ratios = {i: blas.dtrsm(1.0, lower[k, k], lower[i, k], side=1, lower=1) for i in below}
            triangle = lapack.dpotri(lower[k, k], lower=1)[0]
            inverse[k, k][:] = triangle + np.tril(triangle, -1).T
            for i in below:
                for j in below:
                    between = inverse[i, j] if i >= j else inverse[j, i].T
                    _subtract(inverse[i, k], between, ratios[j])
                _subtract(inverse[k, k], ratios[i].T, inverse[i, k])
        return flat

    def _below(self, k: int, count: int) -> list[int]:
        return [i for i in self.blocks.below[k] if i < count]


def _subtract(target: Array, left: Array, right: Array) -> None:
    target -= (right.T @ left.T).T  # which is in Fortran's order, like the target
