"""A smooth as a penalised term: one for each level, if it is `by` a factor."""

import numpy as np
import pandas as pd

from ....arrays import Array
from ....errors import ModelError
from ....limits import MAX_BASIS_CELLS
from ...design.variables import Factor, encode_variable, numbers_of
from ...formula.terms import Smooth
from ..penalised import LOOSEST, START, TIGHTEST, PenalisedTerm, Precision, diagonal_precision
from .basis import SmoothBasis


class SmoothTerm(PenalisedTerm):
    """One curve or surface."""

    def __init__(
        self, basis: SmoothBasis, by: Factor | None = None, level: int = 0, unit: float = 1.0
    ) -> None:
        """`unit` is the root mean square of a numeric `by`."""
        self.basis, self.smooth = basis, basis.smooth
        self.by, self.level, self.unit = by, level, unit
        self.label = self.smooth.label + (f" for '{by.names[level]}'" if by else "")
        self.variables = self.smooth.all_variables
        count, self.size = basis.penalties.shape
        self.start, self.lower, self.upper = np.outer([START, LOOSEST, TIGHTEST], np.ones(count))

    @property
    def source(self) -> str:
        return self.smooth.label

    def multiplier(self, frame: pd.DataFrame) -> Array:
        if self.by:
            return (self.by.at(frame) == self.level).astype(float)
        by = self.smooth.by
        return numbers_of(by, frame) / self.unit if by else np.ones(len(frame))

    def design(self, frame: pd.DataFrame) -> Array:
        if not self.smooth.by:
            return self.basis.at(frame)
        multiplier, values = self.multiplier(frame), np.zeros((len(frame), self.size))
        if (rows := multiplier != 0).any():
            values[rows] = self.basis.at(frame[rows]) * multiplier[rows, None]
        return values

    @property
    def unpenalised(self) -> Array:
        return self.basis.penalties.sum(axis=0) == 0

    @property
    def pattern(self) -> tuple[Array, Array]:
        return np.arange(self.size), np.arange(self.size)

    def precision(self, parameters: Array) -> Precision:
        return diagonal_precision(self.basis.penalties, parameters)


def smooth_terms(smooth: Smooth, frame: pd.DataFrame) -> list[SmoothTerm]:
    by = encode_variable(smooth.by, frame) if smooth.by else None
    if any(v.function for v in smooth.all_variables if not v.is_factor):
        raise ModelError(f"{smooth.label} takes columns or their logs, and no other basis.")
    if by is None or isinstance(by, Factor):
        basis = SmoothBasis(smooth, frame, centred=True)
        terms = [SmoothTerm(basis, by, level) for level in range(by.size if by else 1)]
    else:
        # A varying coefficient is not centred, since no other term holds its mean.
        basis = SmoothBasis(smooth, frame, centred=bool(np.ptp(by.values) == 0))
        terms = [SmoothTerm(basis, unit=float(np.sqrt(np.mean(by.values**2))) or 1.0)]
    if (columns := sum(term.size for term in terms)) * len(frame) > MAX_BASIS_CELLS / 2:
        raise ModelError(
            f"{smooth.label} has {columns:,} columns for {len(frame):,} records, and the limit is "
            f"{MAX_BASIS_CELLS // 2:,} values. Lower k."
        )
    return terms
