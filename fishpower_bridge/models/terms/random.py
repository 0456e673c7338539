"""Random intercepts and slopes, for each level of one or several crossed columns."""

from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from ...arrays import Array, label
from ...errors import ModelError
from ...expressions.lineage import TIME_COLUMNS
from ..design.variables import Factor, encode_variable
from ..formula.terms import RandomTerm, Variable, involves
from ..solvers.arma.effects import Slopes
from .covariances import Correlated, Independent
from .penalised import TIGHTEST, PenalisedTerm, Precision

# A grouping is within years if its levels that keep to one year hold this share of the records.
_WITHIN_YEARS = 0.9


class GroupLevels:
    """The combinations of some columns' levels that occur."""

    subset: pd.DataFrame | None = None
    rows: Array

    def __init__(self, columns: tuple[str, ...], frame: pd.DataFrame) -> None:
        encoded = [encode_variable(Variable(name, is_factor=True), frame) for name in columns]
        self.factors = [factor for factor in encoded if isinstance(factor, Factor)]
        # After each column, the combinations so far. Renumbering them keeps the codes small.
        self.known: list[Array] = []
        codes, self.size = np.zeros(len(frame), dtype=np.intp), 1
        for factor in self.factors:
            codes, self.size = codes * factor.size + factor.codes, self.size * factor.size
            if self.size == factor.size:
                self.known.append(np.arange(self.size))
            else:
                codes, known = pd.factorize(codes, sort=True)
                self.known.append(known)
                self.size = len(known)
        self._keep(frame, codes)
        # From here on only the factors' levels are read, and their codes are 8 bytes a record.
        self.factors = [replace(factor, codes=factor.codes[:0].copy()) for factor in self.factors]

    @classmethod
    def at_every(cls, time: str, columns: tuple[str, ...], frame: pd.DataFrame) -> "GroupLevels":
        """Each combination of the other columns that occurs at any time, at all the times."""
        if columns == (time,):
            return cls(columns, frame)
        others = frame[[name for name in columns if name != time]].drop_duplicates()
        grouping = cls(columns, others.merge(frame[time].drop_duplicates(), how="cross"))
        grouping._keep(frame, grouping.at(frame))
        return grouping

    def _keep(self, frame: pd.DataFrame, codes: Array) -> None:
        self.frame, self.codes = frame, codes.astype(np.min_scalar_type(-self.size))

    def knowing(self, subset: pd.DataFrame, rows: Array) -> "GroupLevels":
        """The same, told that `subset` has these rows of its records."""
        told = copy(self)
        told.subset, told.rows = subset, rows
        return told

    def at(self, frame: pd.DataFrame) -> Array:
        """Each record's level, or -1 for a combination that is not known."""
        if frame is self.frame:  # to look up a million trips by name is slow, and takes memory
            return self.codes
        if frame is self.subset:
            return self.codes[self.rows]
        codes = np.zeros(len(frame), dtype=np.intp)
        for factor, known in zip(self.factors, self.known, strict=True):
            level = factor.at(frame)
            codes = np.where((codes < 0) | (level < 0), -1, codes * factor.size + level)
            if max(known[-1], codes.max(initial=0)) >= len(known):  # some do not occur
                places = np.minimum(np.searchsorted(known, codes), len(known) - 1)
                codes = np.where(known[places] == codes, places, -1)
        return codes

    @cached_property
    def levels(self) -> pd.DataFrame:
        codes, columns = np.arange(self.size), {}
        for factor, known in zip(self.factors[::-1], self.known[::-1], strict=True):
            codes, level = np.divmod(known[codes], factor.size)
            columns[factor.variable.column] = factor.levels[level]
        return pd.DataFrame(dict(reversed(columns.items())))

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(":".join(map(label, row)) for row in self.levels.itertuples(index=False))


class RandomEffects(PenalisedTerm):
    """The effects of one random term.

    The coefficients are the first effect of every level, then the second, and so on.
    """

    scattered = True

    def __init__(self, term: RandomTerm, frame: pd.DataFrame) -> None:
        self.term, self.label, self.variables = term, term.label, term.variables
        self.of_places = bool(term.places) and set(term.groups) <= {"year", *term.places}
        # A year-by-area effect is abundance, so an unfished cell counts with its prior variance.
        by_place = self.of_places and "year" in term.groups
        self.grouping = (
            GroupLevels.at_every("year", term.groups, frame)
            if by_place
            else GroupLevels(term.groups, frame)
        )
        self.slopes = Slopes(term, frame)
        self.width = len(self.slopes.names)
        if not self.width:
            raise ModelError(f"{term.label} has no effect to estimate. Leave it out.")
        self.size = self.width * self.grouping.size
        # With the annual slopes at zero, the index would be that at a depth or latitude of 0.
        is_abundance = by_place or term.is_annual_slope or term.is_random_year
        self.in_index = is_abundance or not self._is_within_years(frame)
        self.correlated = term.correlated and self.width > 1
        self.covariance = covariance = (Correlated if self.correlated else Independent)(self.width)
        self.start, self.lower, self.upper = covariance.start, covariance.lower, covariance.upper
        self.linked = covariance.linked
        self.has_log_precisions = not (self.correlated or term.serial)

    def _is_within_years(self, frame: pd.DataFrame) -> bool:
        if involves(self.variables[len(self.term.slopes) :], [*TIME_COLUMNS, "trip"]):
            return True
        if "year" not in frame or self.term.groups in [("vessel",), ("area",)]:
            return False
        codes, year = self.grouping.codes, frame["year"].to_numpy(dtype=float)
        some = np.zeros(self.grouping.size)
        some[codes] = year
        several = np.bincount(codes, some[codes] != year) > 0
        return bool(np.mean(~several[codes]) >= _WITHIN_YEARS)

    def design(self, frame: pd.DataFrame) -> sparse.csr_array:
        return self._spread(self.slopes.at(frame), frame)

    def design_in_index(self, frame: pd.DataFrame) -> sparse.csr_array:
        """The design with each vessel's trend, which is catchability, held at its mean."""
        z = self.slopes.at(frame)
        if not self.of_places:
            held = [involves(term, TIME_COLUMNS) for term in self.slopes.terms]
            z[:, held] = self.slopes.means[held]
        return self._spread(z, frame)

    def at_new_levels(
        self, frame: pd.DataFrame, parameters: Array, estimates: Array
    ) -> tuple[Array, Array]:
        """The mean and variance of each record's effect, if the fit did not have its level."""
        z = self.slopes.at(frame) @ self.slopes.rotation
        return np.zeros(len(z)), (z @ self.covariance.matrix(parameters) * z).sum(axis=1)

    def _spread(self, z: Array, frame: pd.DataFrame) -> sparse.csr_array:
        codes = self.grouping.at(frame)[:, None]
        values = (z @ self.slopes.rotation) * (codes >= 0)
        columns = np.maximum(codes, 0) + self.grouping.size * np.arange(self.width)
        starts = np.arange(len(z) + 1, dtype=np.int32) * self.width
        entries = values.ravel(), columns.ravel().astype(np.int32), starts
        return sparse.csr_array(entries, shape=(len(z), self.size))

    @property
    def pattern(self) -> tuple[Array, Array]:
        levels = np.arange(self.grouping.size)
        rows, columns = (
            (i[:, None] * len(levels) + levels).ravel() for i in np.nonzero(self.linked)
        )
        return rows, columns

    def precision(self, parameters: Array) -> Precision:
        return self.covariance.precision(parameters, self.grouping.size)

    @property
    def pieces(self) -> dict[str, slice]:
        if self.correlated or self.width == 1:
            return super().pieces
        n = self.grouping.size
        return {
            f"{name} in {self.label}": slice(i * n, (i + 1) * n)
            for i, name in enumerate(self.slopes.names)
        }

    @property
    def vanishing(self) -> Array:
        return self.covariance.vanishing

    def restart(self, parameters: Array) -> Array:
        return self.covariance.restart(parameters)

    def bending(self, parameters: Array, moments: Array) -> Array | float:
        return self.covariance.bending(parameters, moments)

    @property
    def correlations(self) -> dict[str, tuple[int, int]]:
        """By name, the two effects of each correlation in `components`."""
        names, pairs = self.slopes.names, np.argwhere(np.tril(self.linked, -1))
        return {f"{names[j]}, {names[i]}": (i, j) for i, j in pairs}

    def components(self, parameters: Array) -> Array:
        """One level's variances in the units of the covariates, and then any correlations."""
        rotation = self.slopes.rotation
        covariance = rotation @ self.covariance.matrix(parameters) @ rotation.T
        sd = np.sqrt(np.maximum(np.diag(covariance), 1e-100))
        return np.append(sd**2, (covariance / np.outer(sd, sd))[np.tril(self.linked, -1)])

    def as_intercept(self, parameters: Array) -> Array:
        """The parameter of a plain intercept that has the variance of all these effects."""
        return -np.log([np.trace(self.covariance.matrix(parameters)) + np.exp(-TIGHTEST)])

    def by_level(self, coefficients: Array) -> Array:
        """The effects in the units of the covariates, with a row for each level."""
        return (self.slopes.rotation @ coefficients.reshape(self.width, -1)).T
