"""The Hessian C'WC + Q of all the coefficients, for any weights W and precisions Q.

Scattered effects are eliminated first, then a block for each year, then the effects that span
years, and last the fixed effects. So one factor also serves the penalised coefficients alone.

A symmetric matrix over the nodes is held as its `values` at a sparse pattern, and a `strip` of the
whole columns whose design is dense.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass

import numpy as np

from .....arrays import Array
from .blocks import BlockFactor, Blocks
from .columns import ModelMatrix
from .expansion import Expansion
from .leaves import Leaves, choose_leaves
from .pattern import Pattern
from .products import Products

# A dense factor of this side costs less than the bookkeeping that would avoid it.
_SMALL = 150
# How much slower it is, by the side of the matrix, to eliminate by indexing than by BLAS.
_INDEXING = 25
_WORTHWHILE = 0.05
# Coefficients x contrasts that are solved for at once.
_CELLS = 5_000_000


@dataclass(frozen=True)
class Roles:
    """What decides the order of elimination, for each coefficient."""

    fixed: Array
    scattered: Array
    years: Array  # NaN for a coefficient of several years


class Hessian:
    """Everything that depends only on where the entries are."""

    def __init__(self, columns: ModelMatrix, prior: tuple[Array, Array], roles: Roles) -> None:
        """`prior` has the rows and columns of Q's entries, in both triangles."""
        self.columns, self.roles, self.nodes = columns, roles, columns.spread.shape[1]
        pattern, dense = Pattern(self.nodes), columns.dense
        strip_column = np.full(self.nodes, -1)
        strip_column[dense] = np.arange(len(dense))
        rows, others = prior
        in_strip = strip_column[others] >= 0
        (places,) = pattern.add([pattern.key(rows[~in_strip], others[~in_strip])])
        self.products = Products(columns, pattern)
        self.stages = self._plan(pattern)
        self.stored = pattern.stored
        self.prior_places = self.stored + rows * len(dense) + strip_column[others]
        self.prior_places[~in_strip] = places
        self.prior_shares = np.where(in_strip | (rows == others), 1, 0.5)

        rows, others = pattern.entries
        left = strip_column[rows] < 0
        cells = np.flatnonzero(np.repeat(pattern.alive, len(dense)))
        strip_rows, strip_columns = np.divmod(cells, max(len(dense), 1))
        rows = np.concatenate([rows[left], strip_rows])
        others = np.concatenate([others[left], dense[strip_columns]])
        self.blocks = Blocks(self._members(pattern), columns.size, rows, others)
        self.sources = np.concatenate([pattern.places[left], self.stored + cells])
        self.targets = self.blocks.places(rows, others)

    def _members(self, pattern: Pattern) -> list[Array]:
        penalised = pattern.alive[: self.columns.size] & ~self.roles.fixed
        years = np.where(penalised & (penalised.sum() > _SMALL), self.roles.years, np.nan)
        masks = [years == year for year in np.unique(years[~np.isnan(years)])]
        masks += [penalised & np.isnan(years), self.roles.fixed]
        return [np.flatnonzero(mask) for mask in masks if mask.any()]

    def _plan(self, pattern: Pattern) -> list[Leaves | Expansion]:
        bundles = self.columns.bundles
        eligible = np.pad(self.roles.scattered & ~self.roles.fixed, (0, bundles.shape[0]))
        eligible[self.columns.dense] = False
        stages = list[Leaves | Expansion]()
        if bundles.shape[0]:
            # A coefficient in a bundle has no entries of its own yet, and must wait for them.
            loose = eligible.copy()
            loose[bundles.indices] = False
            stages += [*self._leaves(pattern, loose), Expansion(pattern, bundles)]
        return [*stages, *self._leaves(pattern, eligible)]

    def _leaves(self, pattern: Pattern, eligible: Array) -> Iterator[Leaves]:
        years = np.pad(self.roles.years, (0, self.nodes - self.columns.size))
        while (left := pattern.alive[: self.columns.size].sum()) > _SMALL:
            front = sum(sorted(map(len, self._members(pattern)))[-3:])
            most = min(front / _INDEXING, 2 * _SMALL)
            chosen, groups = choose_leaves(pattern, eligible, years, most)
            if chosen.sum() < _WORTHWHILE * left:
                break
            yield Leaves(pattern, chosen, groups, self.columns.dense)

    def take(self, records: Array) -> "Hessian":
        """For some of the records, which then share its order of elimination."""
        taken = copy(self)
        taken.columns = self.columns.take(records)
        return taken

    def split(self, flat: Array) -> tuple[Array, Array]:
        return flat[: self.stored], flat[self.stored :].reshape(self.nodes, -1)

    def zeros(self) -> Array:
        return np.zeros(self.stored + self.nodes * len(self.columns.dense))

    def factorise(self, weights: Array, prior: Array) -> "Factorisation":
        """Raises LinAlgError unless the matrix is positive definite."""
        flat, columns = self.zeros(), self.columns
        values, strip = self.split(flat)
        self.products.add(columns.pools.totals(weights), values)
        if strip.size:
            strip[:] = columns.node_totals(columns.values * weights[:, None])
        np.add.at(flat, self.prior_places, prior * self.prior_shares)
        return Factorisation(self, flat)


class Factorisation:
    """With `given_fixed`, each result is for the penalised coefficients alone."""

    def __init__(self, hessian: Hessian, flat: Array) -> None:
        self.hessian = hessian
        self.stages = [stage.eliminate(*hessian.split(flat)) for stage in hessian.stages]
        rest = np.zeros(hessian.blocks.length)
        rest[hessian.targets] = flat[hessian.sources]
        self.rest = BlockFactor(hessian.blocks, rest)

    def _count(self, given_fixed: bool) -> int:
        return len(self.hessian.blocks.members) - given_fixed

    def log_determinant(self, given_fixed: bool = False) -> float:
        pivots = sum(stage.log_determinant for stage in self.stages)
        return pivots + self.rest.log_determinant(self._count(given_fixed))

    def solve(self, right: Array, given_fixed: bool = False) -> Array:
        solution = np.zeros((self.hessian.nodes, right[0].size))
        solution[: len(right)] = right.reshape(len(right), -1)
        if solution.size:
            for stage in self.stages:
                stage.forward(solution)
            self.rest.solve(solution, self._count(given_fixed))
            for stage in reversed(self.stages):
                stage.backward(solution)
        return solution[: len(right)].reshape(right.shape)

    def between(self, places: Array, contrasts: Array, given_fixed: bool = False) -> Array:
        """The contrasts of the coefficients at `places`, on both sides of the inverse."""
        if np.all(self.hessian.blocks.block[places] >= 0):  # none is a leaf, so they cost nothing
            return self.rest.between(places, contrasts, self._count(given_fixed))
        solved = self._in_parts(places, contrasts, given_fixed)
        return np.hstack([contrasts @ part[places] for _, part in solved])

    def directions(self, places: Array, contrasts: Array) -> Array:
        """The contrasts of the coefficients at `places`, times the inverse."""
        directions = np.empty((len(contrasts), self.hessian.columns.size))
        for rows, part in self._in_parts(places, contrasts, given_fixed=False):
            directions[rows] = part.T
        return directions

    def _in_parts(
        self, places: Array, contrasts: Array, given_fixed: bool
    ) -> Iterator[tuple[Array, Array]]:
        """A few contrasts at a time, and the inverse times them."""
        count = 1 + len(contrasts) * self.hessian.nodes // _CELLS
        for rows in np.array_split(np.arange(len(contrasts)), count):
            right = np.zeros((self.hessian.columns.size, len(rows)))
            right[places] = contrasts[rows].T
            yield rows, self.solve(right, given_fixed)

    @property
    def fixed_root(self) -> Array:
        """The lower Cholesky factor of the inverse of the fixed effects' covariance."""
        last = self._count(given_fixed=True)
        return np.tril(self.rest.lower[last, last])

    def inverse(self, given_fixed: bool = False) -> "Inverse":
        hessian, rest = self.hessian, self.rest.inverse(self._count(given_fixed))
        flat = hessian.zeros()
        flat[hessian.sources] = rest[hessian.targets]
        for stage in reversed(self.stages):
            stage.invert(*hessian.split(flat))
        return Inverse(hessian, flat, rest)


@dataclass(frozen=True)
class Inverse:
    """The entries of the inverse at which the Hessian or its factor is not zero."""

    hessian: Hessian
    flat: Array
    rest: Array

    @property
    def at_prior(self) -> Array:
        return self.flat[self.hessian.prior_places]

    def at(self, rows: Array, columns: Array) -> Array:
        """Among coefficients that are not scattered, and whose blocks meet."""
        return self.rest[self.hessian.blocks.places(rows, columns)]

    @property
    def variances(self) -> Array:
        """Of each record's linear predictor: the diagonal of C H^-1 C'."""
        columns, (values, strip) = self.hessian.columns, self.hessian.split(self.flat)
        # An entry off the diagonal stands for two. Halving is exact, and saves a copy.
        diagonal = values[: self.hessian.nodes]
        diagonal /= 2
        variances = columns.pools.by_record(2 * self.hessian.products.by_row(values))
        diagonal *= 2
        if strip.size:
            across = columns.of_nodes(2 * strip)
            across += columns.values @ strip[columns.dense]
            variances += np.einsum("ij,ij->i", across, columns.values)
        return variances
