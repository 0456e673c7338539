"""Many conditions of fishing, replaced by a few that give the same average.

In a delta model, a record's conditions multiply the catch rate by one number, and shift the log
odds of a catch by another. The probability is so smooth in that shift that a polynomial through a
few nodes gives it to ten digits. So each record's weight is spread over the nodes around it.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.polynomial.chebyshev import chebpts1, chebvander
from scipy import sparse

from ...arrays import Array, first_rows, group_codes
from ..families.links import CONSTANT, LOG, LOGIT, NOT_LOGIT
from ..model import Model
from ..terms.penalised import Matrix
from .linear import LinearTerms, indicators

NODES = 10  # in each panel, which is one unit of log odds wide
MAX_POOLED = 5_000_000  # pooled conditions times coefficients


@dataclass(frozen=True)
class PooledTerms:
    """The catchability terms under each pooled condition, with the gradient of each."""

    eta: Array
    limits: Array
    gradients: Array

    def totals(self, weights: Matrix) -> Array:
        return weights @ self.gradients


def has_nodes(model: Model) -> bool:
    """Whether the catch rate is a product of exponentials and at most one probability."""
    links = [fit.family.rate_link for fit in model.fits.values()]
    return [link for link in links if link not in (LOG, CONSTANT)] in ([], [LOGIT], [NOT_LOGIT])


def at_nodes(
    model: Model, held: Mapping[str, LinearTerms], shares: Array, stratum: Array
) -> tuple[dict[str, PooledTerms], Array, Array] | None:
    """The terms, shares and strata of the nodes, or None if those would hardly be fewer.

    A node's share may be negative.
    """
    links = {name: fit.family.rate_link for name, fit in model.fits.items()}
    logs = [name for name in held if links[name] is LOG]
    odds = next((name for name in held if links[name] in (LOGIT, NOT_LOGIT)), None)
    known = {name: np.nan_to_num(terms.eta) for name, terms in held.items()}
    shift = known[odds] if odds else np.zeros(len(shares))
    floor = np.floor(shift)
    kinds = (x for terms in held.values() for x in (np.isnan(terms.eta), terms.limits))
    keys = pd.DataFrame({str(i): key for i, key in enumerate([stratum, floor, *kinds])})
    panel = group_codes(keys, list(keys))
    size = NODES * (panel.max() + 1)
    if 4 * size > len(shares) or size * model.main.width > MAX_POOLED:
        return None

    nodes, mass = chebpts1(NODES), shares * np.exp(sum(known[name] for name in logs))
    to_nodes = np.linalg.inv(chebvander(nodes, NODES - 1))
    spread = chebvander(2 * (shift - floor) - 1, NODES - 1) @ to_nodes
    masses = (indicators(panel, size // NODES, mass).T @ spread).ravel()
    spread *= mass[:, None]
    spread /= np.where(masses == 0, 1, masses).reshape(-1, NODES)[panel]
    columns = np.arange(size, dtype=np.int32).reshape(-1, NODES)[panel]
    starts = np.arange(0, spread.size + 1, NODES, dtype=np.int32)
    means = sparse.csr_array((spread.ravel(), columns.ravel(), starts)).T

    # A panel keeps its share of the records, and the last exponential takes the rest of its mass.
    records, totals = (np.bincount(panel, amounts).repeat(NODES) for amounts in (shares, mass))
    scale = np.divide(totals, records, out=np.ones(size), where=totals > 0)
    first = first_rows(panel).repeat(NODES)
    etas = dict.fromkeys(logs[-1:], np.log(scale))
    if odds:
        etas[odds] = floor[first] + np.tile(nodes + 1, size // NODES) / 2
    pooled = {
        # NaN, for a level that was not fitted, survives the product with 0.
        name: PooledTerms(etas.get(name, 0) + 0 * t.eta[first], t.limits[first], t.totals(means))
        for name, t in held.items()
    }
    return pooled, masses / scale, stratum[first]
