import tracemalloc

import numpy as np
import pandas as pd
import pytest

from fishpower_bridge import standardise
from fishpower_bridge.arrays import encode
from fishpower_bridge.models.design.matrix import Design
from fishpower_bridge.models.formula.parser import parse_formula
from tests.helpers import close, in_r, refused


def design_of(records, text):
    return Design.build(
        records, parse_formula(text).with_factors(["year", "vessel", "month", "area"])
    )


@pytest.mark.parametrize(
    "formula",
    [
        "year * area + depth",
        "area:depth + year:area",
        "area * poly(depth, 3) + log(effort):year",
        "bs(depth, 6) * ns(log(effort), 3) + bs(effort, 4, degree = 2)",
        "depth:area:year + ns(depth, 1)",
    ],
)
def test_matrix_is_that_of_r(fleet, formula):
    design = design_of(fleet, formula)
    uncentred = design.matrix().toarray() @ np.linalg.inv(design.uncentring().toarray())
    named = formula.replace("depth, 6", "depth, df = 6")
    close(
        uncentred.ravel("F"),
        in_r(f"list(x = model.matrix(~ {named}, d))", fleet)["x"],
        absolute=1e-10,
    )


def test_products_agree_with_the_dense_matrix(fleet):
    design = design_of(fleet, "year * area + area:poly(depth, 2) + ns(effort, 3) + month:depth")
    x, rng = design.matrix().toarray(), np.random.default_rng(0)
    weights, beta = rng.random(design.n), rng.normal(size=design.width)
    close(design.gram(weights), x.T @ (x * weights[:, None]), absolute=1e-10)
    close(design.times(beta), x @ beta, absolute=1e-10)
    close(design.totals(weights), x.T @ weights, absolute=1e-10)


@pytest.mark.parametrize("formula", ["vessel + area + month", "vessel + area * month + year:month"])
def test_products_of_many_levels_do_not_overflow_the_codes(formula):
    rng, sizes = np.random.default_rng(1), {"vessel": 400, "area": 90, "month": 12, "year": 11}
    records = pd.DataFrame({name: rng.integers(size, size=5_000) for name, size in sizes.items()})
    design, weights = design_of(records, formula), rng.random(5_000)
    x = design.matrix(records)
    close(design.gram(weights), (x.T @ (x * weights[:, None])).toarray(), 1e-12)


def test_splines_extrapolate_as_in_r(fleet):
    far = pd.DataFrame({"depth": [-9.0, 0.1, 7.0]})
    for term in ("ns(depth, 4)", "bs(depth, 5)", "poly(depth, 3)"):
        r = in_r(f"list(x = suppressWarnings(predict(with(d, {term}), c(-9, 0.1, 7))))", fleet)
        close(
            design_of(fleet, term).blocks[1].variables[0].at(far).ravel("F"), r["x"], absolute=1e-10
        )


def test_powers_of_sine_and_cosine_have_five_independent_terms():
    trips = pd.DataFrame({"week": np.tile(np.arange(1, 53), 9), "area": np.repeat(range(9), 52)})
    design = design_of(trips, "area * periodic(week, 3, basis = 'powers')")
    assert design.width - 1 == design.aliasing.rank - 1 == 53
    assert design_of(trips, "area * periodic(week, 3)").aliasing.rank == 9 * 7


def test_levels_sort_naturally():
    assert list(encode(pd.Series(["V10", "10", "V2", "2", "a"]))[1]) == [
        "2",
        "10",
        "a",
        "V2",
        "V10",
    ]


@pytest.mark.filterwarnings("error")
def test_times_with_a_zone_are_levels_too():
    assert encode(pd.Series(pd.to_datetime(["2001", "2000"], utc=True)))[0].tolist() == [1, 0]


@pytest.mark.parametrize("engine", ["statsmodels", "sparse"])
def test_aliased_columns_are_those_that_r_drops(fleet, engine):
    fleet["port"] = fleet["vessel"].str[-1].astype(int).mod(3).map("P{}".format)
    fleet["hp"] = fleet["vessel"].str[-1].astype(int) ** 2 + 100
    formula = "port + hp + year + vessel + vessel:depth"
    result = standardise(fleet, formula, family="lognormal", engine=engine)
    r = in_r(
        f"m <- lm(log(cpue) ~ {formula}, d); list(b = coef(m), se = sqrt(diag(vcov(m))))", fleet
    )
    assert np.isnan(r["b"]).sum() == 3
    close(result.coefficients["estimate"], r["b"])
    close(result.coefficients["se"], r["se"])
    assert "These coefficients are aliased" in result.warnings[0] and "'V08'" in result.warnings[0]


def test_a_covariate_far_from_zero_keeps_its_precision(fleet):
    near, far = (
        standardise(fleet.assign(x=fleet["depth"] + shift), "year + area * x") for shift in (0, 1e6)
    )
    close(far.index["se_log"], near.index["se_log"], rel=1e-8)
    close(far.coefficients["se"].iloc[-4:], near.coefficients["se"].iloc[-4:], rel=1e-8)


def test_memory_does_not_grow_with_the_levels():
    rng, n = np.random.default_rng(0), 100_000
    records = pd.DataFrame({"year": rng.integers(2000, 2010, n), "vessel": rng.integers(0, 500, n)})
    records = records.assign(catch=rng.gamma(2, size=n), effort=1.0)
    tracemalloc.start()
    engine = standardise(records, "year + vessel").fit["engine"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert engine == "sparse" and peak < n * 500 * 8 / 10


def test_a_trip_id_is_refused_before_memory_is_taken():
    records = pd.DataFrame(
        {"year": [2000, 2001] * 60_000, "trip": [*range(60_000)] * 2, "catch": 1, "effort": 1}
    )
    with refused("trip alone has 60,000", "cluster"):
        standardise(records, "year + trip")
