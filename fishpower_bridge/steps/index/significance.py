"""Tests of a model's terms that allow for clusters, by flipping the signs of their scores.

A term is real if the clusters pull it the same way. Each pull is measured at the model without the
term: the residuals of the model with it are too small in thin or skewed cells. Nothing inverts a
sandwich, so there may be fewer clusters than degrees of freedom.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import chdtrc

from ...arrays import Array, group_codes
from ...models import anova
from ...models.design.matrix import Design
from ...models.formula.terms import Term
from ...models.model import Model
from ...models.part import Part

INDEPENDENT = "(none)"
# Clusters beyond the first in each of the term's cells, summed over the cells.
_MIN_DF = 5
_BLOCK = 2_000_000


def deviance_table(model: Model, part: Part, cluster: str | None) -> pd.DataFrame:
    table = anova.sequential(part)
    if part.fit.allows_for_groups:
        return table.assign(clustered_by="(the model)")
    if cluster is None or not part.fit.design.n:
        return table.assign(clustered_by=INDEPENDENT)
    table = table.assign(clustered_by="")
    terms = part.design.terms
    for i in table.dropna(subset="p_value").index:
        without = part.reduced(terms[: i - 1])
        found = clustered_test(model, without, part.design.select(terms[:i]), terms[i - 1], cluster)
        table.loc[[i], ["p_value", "clustered_by"]] = list(found)
    return table


def clustered_test(
    model: Model, without: Part, design: Design, term: Term, cluster: str
) -> tuple[float, str]:
    """The p-value of `term`, which `design` has, and the clusters used. NaN if none will serve."""
    fit = without.fit
    if fit.is_exact:
        return np.nan, ""
    design = design.take(fit.boundary.finite)
    cells = next(block.cells.codes for block in design.blocks if block.term == term)
    for name, clusters in _groupings(model.data.frame, cluster, without.finite_rows):
        if _replicates(np.zeros_like(clusters) if cells is None else cells, clusters) >= _MIN_DF:
            return _flipped(without, design, term, clusters), name
    return np.nan, ""


def _groupings(frame: pd.DataFrame, cluster: str, rows: Array) -> Iterator[tuple[str, Array]]:
    """The clusters, and then parts of them for a term whose every cell is a single cluster."""
    yield cluster, group_codes(frame, [cluster])[rows]
    for finer in ("year", "month", "trip"):
        if finer in frame and finer != cluster:
            columns = list(dict.fromkeys([cluster, "year", finer]))
            yield f"{cluster} and {finer}", group_codes(frame, columns)[rows]


def _replicates(cells: Array, clusters: Array) -> int:
    pieces = cells.astype(np.int64) * (int(clusters.max()) + 1) + clusters
    return len(pd.unique(pieces)) - len(pd.unique(cells))


def _flipped(without: Part, design: Design, term: Term, clusters: Array) -> float:
    """Rao's statistic is the sum of K, the products of each pair of clusters' efficient scores.

    Under random signs its mean is K's trace, and its variance twice the squares off the diagonal.
    """
    fit, clusters = without.fit, pd.factorize(clusters)[0]
    scores = fit.scores * fit.dispersion
    information = fit.information
    nuisance = _inverse_without(design, term, information)
    efficient = design.factorise(information).inverse() - nuisance
    columns = design.matrix()

    def summed(values: Array) -> sparse.csr_array:
        return sparse.csr_array((values, (clusters, np.arange(design.n)))) @ columns

    pulls = summed(scores)
    total = pulls.sum(axis=0)
    # The fit has taken up part of each cluster's error: its leverage, in the direction it pulls.
    direction = _cluster_influence(columns, clusters, pulls, efficient)
    length = np.bincount(clusters, information * direction**2)
    leverage = _quadratic_forms(summed(information * direction), nuisance) / (length + 1e-300)
    pulls = sparse.diags_array(np.maximum(1 - leverage, 1e-6) ** -0.5) @ pulls
    diagonal = _quadratic_forms(pulls, efficient)
    product = efficient @ (pulls.T @ pulls).toarray()
    all_squares = np.sum(product * product.T)
    between = all_squares - diagonal @ diagonal
    if not between > 1e-9 * all_squares > 0:
        return np.nan
    # The skew is that of Satterthwaite's chi-square.
    df = diagonal.sum() ** 2 / all_squares
    excess = (total @ efficient @ total - diagonal.sum()) / np.sqrt(between)
    rarest = 0.5 ** (len(diagonal) - 1)  # all the signs agree
    return max(float(chdtrc(df, max(df + excess * np.sqrt(df), 0))), rarest)


def _inverse_without(design: Design, term: Term, information: Array) -> Array:
    """Of the other terms' information, with zeros in the term's own rows and columns."""
    others = np.ones(design.width, dtype=bool)
    others[next(span for block, span in design if block.term == term)] = False
    inverse = np.zeros((design.width, design.width))
    smaller = design.select([other for other in design.terms if other != term])
    inverse[np.ix_(others, others)] = smaller.factorise(information).inverse()
    return inverse


def _cluster_influence(
    columns: sparse.csr_array, clusters: Array, pulls: sparse.csr_array, inverse: Array
) -> Array:
    """By record: how far its own cluster's pull alone would move its linear predictor."""
    moves = np.zeros(len(clusters))
    for start, block in _blocks(pulls):
        in_block = np.flatnonzero((start <= clusters) & (clusters < start + block.shape[0]))
        x, steps = columns[in_block].tocoo(), block @ inverse
        products = x.data * steps[clusters[in_block][x.row] - start, x.col]
        moves[in_block] = np.bincount(x.row, products, len(in_block))
    return moves


def _quadratic_forms(rows: sparse.csr_array, matrix: Array) -> Array:
    forms = [block.multiply(block @ matrix).sum(axis=1) for _, block in _blocks(rows)]
    return np.concatenate(forms)


def _blocks(rows: sparse.csr_array) -> Iterator[tuple[int, sparse.csr_array]]:
    """Few enough rows at a time to hold as a dense matrix."""
    step = max(1, _BLOCK // rows.shape[1])
    return ((start, rows[start : start + step]) for start in range(0, rows.shape[0], step))
