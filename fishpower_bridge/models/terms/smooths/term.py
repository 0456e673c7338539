"""A smooth as a penalised term: one for each level of a factor `by`, unless they share one."""

import numpy as np
import pandas as pd
from scipy import sparse

from ....arrays import Array
from ....errors import ModelError
from ....limits import MAX_BASIS_CELLS
from ....roles import LABEL_ROLES
from ...design.variables import Factor, encode_variable, numbers_of
from ...formula.terms import Smooth
from ..penalised import (
    LOOSEST,
    START,
    TIGHTEST,
    Matrix,
    PenalisedTerm,
    Precision,
    diagonal_precision,
)
from .basis import SmoothBasis

# Nearly all of a shrinkage smooth's prior variance is in its straight lines. From the usual start,
# the search would often stop at a line where a curve is better.
_SHRINKAGE_START = -2.5


class SmoothTerm(PenalisedTerm):
    """One curve or surface, or one for each of several levels that are equally smooth.

    The coefficients are the first basis function's of every level, then the second's, and so on.
    """

    has_log_precisions = True

    def __init__(
        self,
        basis: SmoothBasis,
        by: Factor | None = None,
        levels: range = range(1),
        unit: float = 1.0,
    ) -> None:
        """`unit` is the root mean square of a numeric `by`."""
        self.basis, self.smooth = basis, basis.smooth
        self.by, self.levels, self.unit = by, levels, unit
        self.label = self.smooth.label if self.smooth.shared else self.curve_label(levels[0])
        self.variables = self.smooth.all_variables
        self.penalties = np.repeat(basis.penalties, len(levels), axis=1)
        count, self.size = self.penalties.shape
        start = _SHRINKAGE_START if {"ts", "cs"} & set(self.smooth.bs) else START
        self.start, self.lower, self.upper = np.outer([start, LOOSEST, TIGHTEST], np.ones(count))
        self.scattered = len(levels) > 1 and not self.unpenalised.any()

    @property
    def source(self) -> str:
        return self.smooth.label

    def curve_label(self, level: int) -> str:
        return self.smooth.label + (f" for '{self.by.names[level]}'" if self.by else "")

    def multiplier(self, frame: pd.DataFrame) -> Array:
        if self.by:
            return np.isin(self.by.at(frame), self.levels).astype(float)
        by = self.smooth.by
        return numbers_of(by, frame) / self.unit if by else np.ones(len(frame))

    def design(self, frame: pd.DataFrame) -> Matrix:
        if not self.smooth.by:
            return self.basis.at(frame)
        multiplier, width = self.multiplier(frame), self.basis.penalties.shape[1]
        values = np.zeros((len(frame), width))
        if (rows := multiplier != 0).any():
            values[rows] = self.basis.at(frame[rows]) * multiplier[rows, None]
        if not self.by or len(self.levels) == 1:
            return values
        columns = np.maximum(self.by.at(frame), 0)[:, None] + len(self.levels) * np.arange(width)
        entries = values.ravel(), columns.ravel(), width * np.arange(len(frame) + 1)
        matrix = sparse.csr_array(entries, shape=(len(frame), self.size))
        # The solver keeps a few wide curves faster as dense columns.
        return matrix if self.scattered and len(self.levels) > width else matrix.toarray()

    @property
    def unpenalised(self) -> Array:
        return np.count_nonzero(self.penalties, axis=0) == 0

    @property
    def pattern(self) -> tuple[Array, Array]:
        return np.arange(self.size), np.arange(self.size)

    def precision(self, parameters: Array) -> Precision:
        return diagonal_precision(self.penalties, parameters)


def smooth_terms(smooth: Smooth, frame: pd.DataFrame, select: bool = False) -> list[SmoothTerm]:
    _check_variables(smooth)
    by = encode_variable(smooth.by, frame) if smooth.by else None
    if by is None or isinstance(by, Factor):
        basis = SmoothBasis(smooth, frame, not smooth.is_random, select)
        every = range(by.size if by else 1)
        groups = [every] if smooth.shared else [every[level : level + 1] for level in every]
        terms = [SmoothTerm(basis, by, levels) for levels in groups]
    else:
        # A varying coefficient is not centred, since no other term holds its mean.
        basis = SmoothBasis(smooth, frame, bool(np.ptp(by.values) == 0), select)
        terms = [SmoothTerm(basis, unit=float(np.sqrt(np.mean(by.values**2))) or 1.0)]
    if (columns := sum(term.size for term in terms)) * len(frame) > MAX_BASIS_CELLS / 2:
        raise ModelError(
            f"{smooth.label} has {columns:,} columns for {len(frame):,} records, and the limit is "
            f"{MAX_BASIS_CELLS // 2:,} values. Lower k."
        )
    return terms


def _check_variables(smooth: Smooth) -> None:
    if any(v.function for v in smooth.all_variables if not v.is_factor):
        raise ModelError(f"{smooth.label} takes columns or their logs, and no other basis.")
    for variable in smooth.variables if smooth.is_random else ():
        if variable.column in LABEL_ROLES:
            raise ModelError(
                f"{smooth.label} would treat the codes of {variable.label} as numbers. Put the "
                f"factor last, or write factor({variable.label})."
            )
