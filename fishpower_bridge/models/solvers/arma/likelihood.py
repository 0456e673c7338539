"""The profiled deviance of a mixed model and its gradient.

With the residuals whitened, each group enters only through a few small cross-product matrices,
so the variance parameters can be varied without touching the records again.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.linalg import lapack

from ....arrays import Array
from ...design.matrix import Design
from ...families import Response
from .correlation import Arma, Whitener
from .effects import GroupEffects

_CHUNK_RECORDS = 2_000
_CACHED_CELLS = 20_000_000
_CACHED_WHITENINGS = 4


@dataclass(frozen=True)
class CrossProducts:
    """Of the whitened columns, where b is [X y]: by group for Z, and in total for b."""

    zz: Array
    zb: Array
    bb: Array
    log_determinant: float


@dataclass(frozen=True)
class Solution:
    deviance: float  # -2 log-likelihood
    variance: float
    beta: Array
    # The Cholesky factor of b' V^-1 b, which gives sequential sums of squares.
    factor: Array
    unscaled_covariance: Array
    effects: Array  # predicted, by group
    effects_covariance: Array  # given the data, by group, over the residual variance
    gradient: Array  # with respect to the relative Cholesky factor


class ProfileLikelihood:
    def __init__(
        self, design: Design, response: Response, effects: GroupEffects, reml: bool
    ) -> None:
        self.effects, self.reml = effects, reml
        self.order = np.argsort(effects.group.codes, kind="stable")
        self.sizes = np.bincount(effects.group.codes)
        self.edges = np.concatenate([[0], np.cumsum(self.sizes)])
        self.df = design.n - reml * design.aliasing.rank
        self._x = design.matrix()[self.order][:, design.aliasing.kept]
        self._y = response.y[self.order]
        self._root_weights = np.sqrt(response.weights[self.order])
        self._chunks: dict[int, Array] = {}
        self._products: dict[Arma, CrossProducts] = {}

    def whitener(self, arma: Arma) -> Whitener:
        return Whitener(arma, self.edges[:-1], len(self.order))

    def solve(self, relative: Array, arma: Arma) -> Solution:
        """`relative` is the Cholesky factor of the effects' covariance over the residual's."""
        c = self._cross_products(arma)
        inner = np.eye(len(relative)) + relative.T @ c.zz @ relative
        shrinkage = relative @ np.linalg.solve(inner, relative.T[None])
        shrunk = shrinkage @ c.zb
        width = c.bb.shape[0]
        factor = np.linalg.cholesky(c.bb - c.zb.reshape(-1, width).T @ shrunk.reshape(-1, width))
        inverse, _ = lapack.dtrtri(factor, lower=1)
        variance = factor[-1, -1] ** 2 / self.df
        deviance = (
            c.log_determinant
            + np.linalg.slogdet(inner)[1].sum()
            + 2 * self.reml * np.log(np.diag(factor)[:-1]).sum()
            + self.df * (1 + np.log(2 * np.pi * variance))
        )
        # The last row of the inverse is (-beta, 1) over the root of the residual sum of squares.
        residual = inverse[-1] * factor[-1, -1]
        directions = np.vstack([inverse[:-1] * self.reml, residual / np.sqrt(variance)])
        pulls = (c.zb - c.zz @ shrunk) @ directions.T
        slope = (c.zz - c.zz @ shrinkage @ c.zz - pulls @ pulls.swapaxes(1, 2)).sum(axis=0)
        return Solution(
            float(deviance),
            float(variance),
            -residual[:-1],
            factor,
            inverse[:-1, :-1].T @ inverse[:-1, :-1],
            shrunk @ residual,
            shrinkage,
            2 * slope @ relative,
        )

    def _cross_products(self, arma: Arma) -> CrossProducts:
        if arma not in self._products:
            if len(self._products) == _CACHED_WHITENINGS:
                del self._products[next(iter(self._products))]
            self._products[arma] = self._accumulate(arma)
        return self._products[arma]

    def _accumulate(self, arma: Arma) -> CrossProducts:
        q = len(self.effects.names)
        by_group, total = [], np.zeros((self._x.shape[1] + 1,) * 2)
        log_determinant = -2 * float(np.log(self._root_weights).sum())
        for edges, columns in self._dense_chunks():
            whitener = Whitener(arma, edges[:-1], len(columns))
            white = whitener.whiten(columns)
            log_determinant += whitener.log_determinant
            total += white[:, q:].T @ white[:, q:]
            by_group += [white[a:b, :q].T @ white[a:b] for a, b in pairwise(edges)]
        stacked = np.stack(by_group)
        zz, zb = stacked[:, :, :q].copy(), stacked[:, :, q:].copy()
        return CrossProducts(zz, zb, total, log_determinant)

    def _dense_chunks(self) -> Iterator[tuple[Array, Array]]:
        """[Z X y] for a few whole groups at a time, which keeps the work in the cache."""
        _, firsts = np.unique(self.edges[:-1] // _CHUNK_RECORDS, return_index=True)
        for first, last in pairwise([*firsts, len(self.sizes)]):
            start, stop = self.edges[first], self.edges[last]
            columns = self._chunks.get(first)
            if columns is None:
                z = self.effects.z[self.order[start:stop]]
                columns = np.column_stack([z, self._x[start:stop].toarray(), self._y[start:stop]])
                columns = np.asfortranarray(columns * self._root_weights[start:stop, None])
                if stop * columns.shape[1] <= _CACHED_CELLS:
                    self._chunks[first] = columns
            yield self.edges[first : last + 1] - start, columns
