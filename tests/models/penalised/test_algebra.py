"""The structured factor against dense algebra, and the criterion's gradient against differences."""

from operator import is_

import numpy as np
import pytest
from scipy import sparse

from fishpower_bridge import standardise
from fishpower_bridge.models.model import fit_model
from fishpower_bridge.models.solvers.laplace.algebra.columns import Indicator, ModelMatrix
from fishpower_bridge.models.solvers.laplace.algebra.hessian import Hessian, Roles
from fishpower_bridge.models.solvers.laplace.algebra.panels import Panel
from fishpower_bridge.models.solvers.laplace.algebra.pattern import distinct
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


@pytest.mark.parametrize("given_fixed", [False, True])
@pytest.mark.parametrize("dense", [0, 2])
def test_panels_and_pooled_records_against_dense_algebra(given_fixed, dense):
    """Each vessel meets many areas in a year, and every record is there three times."""
    rng, n, years, vessels, areas = np.random.default_rng(2), 4000, 3, 100, 20
    year, vessel, area = (np.tile(rng.integers(0, k, n), 3) for k in (years, vessels, areas))
    codes = [vessel, year * vessels + vessel, year * areas + area]
    pieces = [np.eye(own.max() + 1)[own] for own in codes] + [rng.normal(size=(3 * n, dense))]
    c, kind = np.hstack(pieces), np.repeat(range(4), [piece.shape[1] for piece in pieces])
    fixed, nodes = np.isin(kind, [0, 3]), np.arange(len(kind))
    indicators = [Indicator(own, nodes[kind == i]) for i, own in enumerate(codes)]
    design = ModelMatrix.of(indicators, sparse.csr_array(c.shape), nodes[kind == 3], pieces[-1])
    assert design.pools.count <= n
    assert np.array_equal(design.matrix().toarray(), c)
    by_year = design.shared(year.astype(float))
    close(by_year[kind == 1], np.arange(years).repeat(vessels))
    assert np.isnan(by_year[kind == 0]).all()
    hessian = Hessian(design, (nodes, nodes), Roles(fixed, ~fixed, by_year))
    assert sum(isinstance(batch, Panel) for batch in hessian.stages[0].batches) == years

    weights, prior = rng.uniform(0.5, 2, 3 * n), rng.uniform(1, 2, len(kind)) * ~fixed
    factor, used = hessian.factorise(weights, prior), np.ix_(*[~fixed | (not given_fixed)] * 2)
    matrix = (c.T @ (c * weights[:, None]) + np.diag(prior))[used]
    expected, inverse = np.zeros((len(kind), len(kind))), factor.inverse(given_fixed)
    expected[used] = np.linalg.inv(matrix)
    close(factor.log_determinant(given_fixed), np.linalg.slogdet(matrix)[1], rel=1e-12)
    solved = factor.solve(design.totals(weights), given_fixed)
    close(solved, expected @ (weights @ c), absolute=1e-9)
    close(inverse.at_prior, np.diag(expected), absolute=1e-12)
    close(inverse.variances, np.sum((c @ expected) * c, axis=1), rel=1e-10)


@pytest.mark.parametrize("largest", [5, 2**62])
def test_distinct_keys_of_any_size(largest):
    keys = np.random.default_rng(1).integers(largest - 5, largest, 100)
    expected, codes = np.unique(keys, return_inverse=True)
    assert all(map(np.array_equal, distinct(keys), (codes, expected)))


@pytest.mark.parametrize("method", ["reml", "ml"])
@pytest.mark.parametrize(("family", "catch"), [("delta-gamma", "patchy"), ("negbin", "count")])
def test_a_refit_ends_where_a_new_fit_does(sets, family, catch, method):
    """It starts elsewhere, and extrapolates the length of its last step."""
    formula, records = "year + (1 | vessel) + (1 | trip)", sets.assign(catch=sets[catch])
    model = standardise(records, formula, family=family, method=method).model
    rows = model.data.years < model.data.years.max()
    warm, cold = model.refit(rows=rows), fit_model(model.data.take(rows), model.spec)
    for name, fit in warm.fits.items():
        close(fit.loglik, cold.fits[name].loglik, absolute=1e-8)
        close(fit.beta, cold.fits[name].beta, absolute=1e-5)


@pytest.mark.parametrize("method", ["reml", "ml"])
@pytest.mark.parametrize(
    ("more", "is_shared"),
    [("", True), ("+ s(lat, k = 4)", False), ("+ (0 + wind | vessel)", False)],
)
def test_the_positive_component_is_as_if_fitted_alone(sets, more, is_shared, method):
    """It shares the first component's order of elimination only where their columns are equal."""
    formula = f"year + (1 | year:vessel) + (1 | trip) {more}"
    records = sets.assign(catch=sets["patchy"])
    presence, positive = standardise(
        records, formula, family="delta-gamma", method=method
    ).model.fits.values()
    stages = (fit.mode.problem.hessian.stages for fit in (presence, positive))
    assert is_(*stages) == is_shared
    caught = records[records["catch"] > 0]
    alone = standardise(caught, formula, family="gamma", method=method).model.main
    close(positive.loglik, alone.loglik, absolute=1e-7)
    close(positive.beta, alone.beta, absolute=1e-5)
    close(positive.covariance, alone.covariance, rel=1e-3, absolute=1e-7)
