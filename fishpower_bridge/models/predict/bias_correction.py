"""The epsilon method (Thorson and Kristensen 2016), for a sum of predictions with random effects.

It adds epsilon times the sum to the joint log-likelihood, and differentiates the Laplace
approximation at zero. One term of that is half a variance. The other is the skew of the posterior,
whose mean is not its mode.
"""

from collections.abc import Collection

import numpy as np
from scipy import sparse

from ...arrays import Array
from ..formula.terms import involves
from ..solvers.laplace.result import PenalisedFit
from ..terms.fields.term import POSITION
from .linear import pieces_of


class Epsilon:
    """For designs with the fit's `width` columns, and then one for each row of `pooled`."""

    def __init__(self, fit: PenalisedFit, pooled: Array, moving: Collection[str]) -> None:
        mode, self.columns = fit.mode, fit.predictive[: fit.width]
        self.inverse = mode.inverse()
        expand = sparse.vstack([sparse.eye_array(fit.width), sparse.csr_array(pooled)], "csr")
        free = ~mode.problem.aliased[self.columns]
        shift = mode.factor.solve(mode.skew, given_fixed=not fit.reml)
        self.shift = expand @ (free * shift[self.columns])
        # Covariances within the fields are in the selected inverse. The other columns are few.
        is_other = np.arange(expand.shape[0]) >= fit.width
        for piece in pieces_of(fit):
            moves = involves(piece.variables, moving)
            is_other[piece.span] = moves and not involves(piece.variables, POSITION)
        directions = np.zeros((mode.problem.size, is_other.sum()))
        directions[self.columns] = (expand[is_other].toarray() * free).T
        self.solved = expand @ mode.factor.solve(directions, given_fixed=not fit.reml)[self.columns]
        self.other = np.where(is_other, is_other.cumsum() - 1, -1)

    def __call__(self, design: sparse.csr_array, first: Array, second: Array) -> float:
        """What to add to a sum, given its two derivatives along each row's linear predictor."""
        curvature = (design.T @ design.multiply(second[:, None])).tocoo()
        spread = curvature.data @ self._covariances(curvature.row, curvature.col)
        return float(spread / 2 - self.shift @ (first @ design))

    def _covariances(self, rows: Array, columns: Array) -> Array:
        rows, columns = np.where(self.other[rows] >= 0, (columns, rows), (rows, columns))
        in_fields, found = self.other[columns] < 0, np.empty(len(rows))
        found[in_fields] = self.inverse.at(*(self.columns[i[in_fields]] for i in (rows, columns)))
        found[~in_fields] = self.solved[rows[~in_fields], self.other[columns[~in_fields]]]
        return found
