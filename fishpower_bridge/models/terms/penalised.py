"""The interface of a random effect, a smooth or a random field: a basis and a normal prior."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from ...arrays import Array
from ..formula.terms import Term

Matrix: TypeAlias = Array | sparse.csr_array

# Log precisions, of a term scaled so that 0 gives it a variance of 1 on the link scale.
START, LOOSEST, TIGHTEST = 2.5, -20.0, 23.0
# A variance that was zero starts again from here, where the criterion has some slope.
WARM_LIMIT = 9.0


@dataclass(frozen=True)
class Precision:
    """The inverse covariance Q of a term's coefficients, at the entries of the term's `pattern`."""

    values: Array
    derivatives: Array  # a row like `values` for each parameter
    log_determinant: float
    log_determinant_gradient: Array
    # Q^-1 times a matrix. It only shapes the search's steps, so it may be approximate.
    solve: Callable[[Array], Array]


class PenalisedTerm(ABC):
    """A model term whose coefficients have a normal prior with precision matrix Q."""

    label: str
    variables: Term  # all that its design reads
    size: int
    # Its parameters, in units in which a step of 1 is moderate. Equal bounds hold one fixed.
    start: Array
    lower: Array
    upper: Array
    # Whether each coefficient has few neighbours in Q, so that it may be eliminated separately.
    scattered = False
    # Whether predictions take it at its estimate. Otherwise they set it to zero.
    in_index = True
    # Whether each parameter is the log of a weight on a penalty, as mgcv's are.
    has_log_precisions = False

    @property
    def source(self) -> str:
        """The label of the formula's term that it comes from, which may give several."""
        return self.label

    @abstractmethod
    def design(self, frame: pd.DataFrame) -> Matrix:
        """The design matrix at any records: a row for each, and a column for each coefficient."""

    @property
    @abstractmethod
    def pattern(self) -> tuple[Array, Array]:
        """The rows and columns, in both triangles, at which Q may differ from zero."""

    @abstractmethod
    def precision(self, parameters: Array) -> Precision:
        """Q and its derivatives at these parameters."""

    @property
    def unpenalised(self) -> Array:
        """The coefficients that Q leaves out. They are treated as fixed effects."""
        return np.zeros(self.size, dtype=bool)

    @property
    def pieces(self) -> dict[str, slice]:
        """Its coefficients by name: all as one, or a span for each parameter."""
        return {self.label: slice(self.size)}

    @property
    def vanishing(self) -> Array:
        """The parameters at which its penalised coefficients are almost zero."""
        return self.upper

    def restart(self, parameters: Array) -> Array:
        """Starting values, given the optimum of a similar model."""
        return np.minimum(parameters, WARM_LIMIT)

    def bending(self, parameters: Array, moments: Array) -> Array | float:
        """Curvature of the criterion that the average information misses, if it matters.

        `moments` are twice the criterion's slope along Q's entries, apart from log|Q|'s.
        """
        return 0.0

    def design_in_index(self, frame: pd.DataFrame) -> Matrix:
        """The design matrix that the index predicts with."""
        return self.design(frame)

    @property
    def years(self) -> Array | None:
        """Each coefficient's year, NaN for all years; or None, to go by the records it touches."""
        return None


def diagonal_precision(penalties: Array, parameters: Array) -> Precision:
    """The sum of diagonal penalties, one in each row, each times the exponential of a parameter."""
    derivatives = penalties * np.exp(parameters)[:, None]
    values = derivatives.sum(axis=0)
    proper = np.where(values > 0, values, 1)
    return Precision(
        values,
        derivatives,
        float(np.log(proper).sum()),
        derivatives @ (1 / proper),
        lambda right: right / proper[:, None],
    )
