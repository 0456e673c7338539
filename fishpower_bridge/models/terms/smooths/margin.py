"""A basis over one or a few variables, with its measure of wiggliness."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ....arrays import Array


@dataclass(frozen=True)
class Margin:
    evaluate: Callable[[Array], Array]  # points by variables -> points by basis functions
    penalty: Array
    null_dimension: int  # of the functions that the penalty leaves free

    def transformed(self, matrix: Array, null_dimension: int) -> "Margin":
        """With the basis functions combined by the columns of `matrix`."""
        penalty = matrix.T @ self.penalty @ matrix
        return Margin(lambda x: self.evaluate(x) @ matrix, penalty, null_dimension)

    def centred(self, x: Array) -> "Margin":
        """The functions that sum to zero over `x`."""
        basis, _ = np.linalg.qr(self.evaluate(x).sum(axis=0)[:, None], mode="complete")
        return self.transformed(basis[:, 1:], max(self.null_dimension - 1, 0))

    def by_values(self, x: Array) -> "Margin":
        """With the function's values at even steps over the range of `x` as its coefficients."""
        points = np.linspace(x.min(axis=0), x.max(axis=0), len(self.penalty))
        return self.transformed(np.linalg.pinv(self.evaluate(points)), self.null_dimension)

    def shrunk(self, directions: Array, shares: Array) -> "Margin":
        """With its free functions penalised too, so that the whole smooth can shrink to zero.

        Each of their orthonormal `directions` gets a share of the penalty's least eigenvalue.
        """
        least = np.linalg.eigvalsh(self.penalty)[self.null_dimension]
        return Margin(self.evaluate, self.penalty + (directions * shares * least) @ directions.T, 0)

    def diagonalised(self) -> "Margin":
        """Rotated so that the penalty is diagonal, with exact zeros first."""
        values, vectors = np.linalg.eigh(self.penalty)
        values = np.maximum(values, 1e-15 * values[-1])
        values[: self.null_dimension] = 0
        return Margin(lambda x: self.evaluate(x) @ vectors, np.diag(values), self.null_dimension)
