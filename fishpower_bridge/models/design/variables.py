"""A formula's variables as numbers: factors as codes, covariates as basis columns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike

from ...arrays import Array, encode, label, occurring
from ...errors import ModelError, count
from ...reading.labels import fold
from ..formula.terms import Variable
from .basis import Basis, make_basis


@dataclass(frozen=True)
class Factor:
    variable: Variable
    levels: pd.Index
    codes: Array

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(label(level) for level in self.levels.tolist())

    @property
    def size(self) -> int:
        return len(self.levels)

    @property
    def reference(self) -> int:
        """The level without a coefficient: the one that relevel() names, or else the first."""
        if self.variable.function != "relevel":
            return 0
        wanted = fold(dict(self.variable.options)["ref"])
        return next((i for i, name in enumerate(self.names) if fold(name) == wanted), 0)

    def take(self, rows: Array) -> "Factor":
        """Levels that `rows` lack are dropped, as R drops them."""
        codes = self.codes[rows]
        if len(used := occurring(codes, self.size)) < self.size:
            codes = np.searchsorted(used, np.arange(self.size)).astype(codes.dtype).take(codes)
        return Factor(self.variable, self.levels[used], codes)

    def at(self, frame: pd.DataFrame) -> Array:
        """The codes of other records; -1 for a level that is missing or was not fitted."""
        codes, found = pd.factorize(frame[self.variable.column], use_na_sentinel=False)
        return self.levels.get_indexer(np.asarray(found))[codes]

    def covers(self, frame: pd.DataFrame) -> Array:
        return self.at(frame) >= 0


@dataclass(frozen=True)
class Covariate:
    variable: Variable
    basis: Basis
    values: Array

    @property
    def names(self) -> tuple[str, ...]:
        return self.basis.names

    @property
    def size(self) -> int:
        return len(self.names)

    def take(self, rows: Array) -> "Covariate":
        return replace(self, values=self.values[rows])

    def at(self, frame: pd.DataFrame) -> Array:
        return self.basis.evaluate(numbers_of(self.variable, frame))

    def covers(self, frame: pd.DataFrame) -> Array:
        return _in_domain(self.variable, frame[self.variable.column].to_numpy(dtype=float))


Encoded = Factor | Covariate


def encode_variable(variable: Variable, frame: pd.DataFrame, code: DTypeLike = np.intp) -> Encoded:
    if variable.is_factor:
        codes, levels = encode(frame[variable.column], code)
        _require_present(variable, codes < 0)
        return Factor(variable, levels, codes)
    _require_present(variable, frame[variable.column].isna().to_numpy())
    x = numbers_of(variable, frame)
    basis = make_basis(variable, x)
    return Covariate(variable, basis, basis.evaluate(x))


def kept_columns(encoded: Encoded, skipped: int) -> Array:
    """The positions of its levels or basis columns, less a factor's reference if `skipped`."""
    if not (skipped and isinstance(encoded, Factor)):
        return np.arange(encoded.size)
    kept = np.arange(1, encoded.size)
    kept[: encoded.reference] -= 1
    return kept


def _require_present(variable: Variable, missing: Array) -> None:
    if missing.any():
        raise ModelError(
            f"'{variable.column}' is missing in {count(int(missing.sum()), 'record')}. "
            "Fill them in or leave them out."
        )


def _in_domain(variable: Variable, x: Array) -> Array:
    return np.isfinite(x) & (x > 0) if variable.logged else np.isfinite(x)


def numbers_of(variable: Variable, frame: pd.DataFrame) -> Array:
    """The variable's values before any basis is applied."""
    try:
        x = frame[variable.column].to_numpy(dtype=float)
    except (TypeError, ValueError):
        raise ModelError(
            f"{variable.label} needs numbers, but '{variable.column}' holds text. "
            f"Write it as factor({variable.column})."
        ) from None
    if not _in_domain(variable, x).all():
        need = "finite and above 0" if variable.logged else "finite"
        raise ModelError(
            f"{variable.label} needs every '{variable.column}' to be {need}. "
            "Leave the other records out."
        )
    return np.log(x) if variable.logged else x


def cell_codes(factors: Sequence[Factor], codes: Sequence[Array]) -> Array:
    """One code for each combination of levels, the first factor fastest; -1 stays -1."""
    cells, stride = codes[0], len(factors[0].levels)
    for factor, more in zip(factors[1:], codes[1:], strict=True):
        cells = np.where((cells < 0) | (more < 0), -1, cells + stride * more)
        stride *= len(factor.levels)
    return cells


def cell_levels(factors: Sequence[Factor], cells: Array) -> list[tuple[object, ...]]:
    """The levels that each of `cells` stands for."""
    codes = np.unravel_index(cells, [len(factor.levels) for factor in factors], order="F")
    return list(zip(*(f.levels[c] for f, c in zip(factors, codes, strict=True)), strict=True))


def row_products(matrices: Sequence[Array]) -> Array:
    """Every product of one column from each matrix, the first matrix fastest."""
    product = matrices[0]
    for matrix in matrices[1:]:
        cube = matrix[:, :, None] * product[:, None, :]
        product = cube.reshape(len(cube), matrix.shape[1] * product.shape[1])
    return product
