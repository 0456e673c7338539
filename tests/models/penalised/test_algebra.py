"""The structured factor against dense algebra, and the criterion's gradient against differences."""

import numpy as np
import pytest
from scipy import sparse

from fishpower_bridge import standardise
from fishpower_bridge.models.solvers.laplace.algebra.columns import Indicator, ModelMatrix
from fishpower_bridge.models.solvers.laplace.algebra.hessian import Hessian, Roles
from tests.helpers import close


@pytest.mark.parametrize("given_fixed", [False, True])
@pytest.mark.parametrize("dense", [0, 5])
@pytest.mark.parametrize("bundled", [False, True])
def test_factor_against_dense_algebra(given_fixed, dense, bundled, monkeypatch):
    """Trips with a slope, some straddling two years; yearly effects linked as an AR(1)."""
    if bundled:
        monkeypatch.setattr("fishpower_bridge.models.solvers.laplace.algebra.columns._MANY", 200)
    rng, n, trips, years, cells = np.random.default_rng(1), 1500, 300, 4, 45
    trip = rng.integers(0, trips, n)
    year = np.minimum(trip % years + (rng.random(n) < 0.03), years - 1)
    yearly = year * cells + rng.integers(0, cells, trips)[trip]
    pieces = [
        np.eye(years)[year],
        np.eye(trips)[trip],
        np.eye(trips)[trip] * rng.normal(size=(n, 1)),
    ]
    pieces += [np.eye(years * cells)[yearly], np.eye(20)[trip % 20], rng.normal(size=(n, dense))]
    c, kind = np.hstack(pieces), np.repeat(range(6), [piece.shape[1] for piece in pieces])
    size, fixed = len(kind), kind == 0
    fixed[-1] = bool(dense)
    q = np.diag(rng.uniform(1, 2, size) * ~fixed)
    linked = np.flatnonzero(kind == 3)
    q[linked[cells:], linked[:-cells]] = q[linked[:-cells], linked[cells:]] = -0.4
    rows, columns = np.nonzero(q)
    by_year = np.full(size, np.nan)
    by_year[linked] = np.arange(len(linked)) // cells
    codes = {0: year, 1: trip, 3: yearly, 4: trip % 20}
    indicators = [Indicator(own, np.flatnonzero(kind == i)) for i, own in codes.items()]
    slopes = sparse.csr_array(c * (kind == 2))
    design = ModelMatrix.of(indicators, slopes, np.flatnonzero(kind == 5), pieces[-1])
    assert design.cells.nnz == 3 * n  # the trip, its slope and the yearly effect settle the rest
    assert bool(design.bundles.nnz) == bundled
    close(design.matrix().toarray(), c)
    hessian = Hessian(design, (rows, columns), Roles(fixed, np.isin(kind, [1, 2]), by_year))
    assert len(hessian.stages) >= 2
    assert len(hessian.blocks.members) == years + 2

    weights, right = rng.uniform(0.5, 2, n), rng.normal(size=(size, 2))
    factor = hessian.factorise(weights, q[rows, columns])
    used = np.ix_(*[~fixed | (not given_fixed)] * 2)
    matrix, expected = (c.T @ (c * weights[:, None]) + q)[used], np.zeros((size, size))
    expected[used] = np.linalg.inv(matrix)
    inverse = factor.inverse(given_fixed)
    close(factor.log_determinant(given_fixed), np.linalg.slogdet(matrix)[1], rel=1e-12)
    close(factor.solve(right, given_fixed), expected @ right, absolute=1e-11)
    for places in (np.flatnonzero(fixed), linked[::-7], np.arange(0, size, 9)):
        contrasts = rng.normal(size=(3, len(places)))
        between = contrasts @ expected[np.ix_(places, places)] @ contrasts.T
        close(factor.between(places, contrasts, given_fixed), between, absolute=1e-10)
    close(inverse.at_prior, expected[rows, columns], absolute=1e-12)
    close(inverse.variances, np.sum((c @ expected) * c, axis=1), rel=1e-10)
    close(inverse.at(linked[:-1], linked[1:]), expected[linked[:-1], linked[1:]], absolute=1e-12)


@pytest.mark.parametrize("method", ["reml", "ml"])
@pytest.mark.parametrize(
    ("family", "catch"),
    [("delta-gamma", "patchy"), ("tweedie", "lumpy"), ("negbin", "count"), ("nbinom1", "count")],
)
def test_gradient_away_from_the_optimum(sets, family, catch, method):
    formula = "year + te(lat, lon, k = 3) + (1 + wind | vessel) + (1 | trip)"
    records = sets.assign(catch=sets[catch])
    result = standardise(records, formula, family=family, method=method, weights="w")
    rng = np.random.default_rng(1)
    for fit in result.model.fits.values():
        mode = fit.mode.moved(np.minimum(fit.mode.x, 5) + rng.normal(0, 0.2, len(fit.mode.x)))
        for direction in rng.normal(0, 1e-4, (2, len(mode.x))):
            change = mode.moved(mode.x + direction).value - mode.moved(mode.x - direction).value
            close(change / 2, mode.gradient @ direction, rel=1e-5, absolute=1e-9)
