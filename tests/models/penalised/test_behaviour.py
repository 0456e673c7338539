"""Invariances, edges, warnings and refusals."""

import numpy as np
import pytest

from fishpower_bridge import diagnose, mixed_details, standardise
from tests.helpers import close, mentions, refused

MODEL = "year + s(depth, k = 6) + (1 + wind | vessel) + (1 | year:area) + (1 | trip)"


def same_index(first, second, rel=1e-4):
    close(first.index[["index", "se_log"]], second.index[["index", "se_log"]], rel=rel)


@pytest.mark.parametrize(("family", "catch"), [("tweedie", "lumpy"), ("delta-lognormal", "patchy")])
def test_order_units_and_names_do_not_matter(sets, family, catch):
    records = sets.assign(catch=sets[catch])
    other = records.sample(frac=1, random_state=1).assign(
        catch=lambda d: d["catch"] * 1e6,
        depth=lambda d: d["depth"] / 1000 + 5,
        wind=lambda d: 1000 + 50 * d["wind"],
        vessel=lambda d: d["vessel"].str[::-1],
        w=lambda d: d["w"] * 60,
    )
    same_index(*(standardise(d, MODEL, family=family, weights="w") for d in (records, other)))


def test_a_variance_of_zero_is_a_result(sets):
    """Each record has a twin in the other group, so the groups cannot differ."""
    twins = sets.iloc[np.repeat(np.arange(300), 2)].assign(side=np.tile(["a", "b"], 300))
    for method in ("reml", "ml"):
        result = standardise(twins, "year + (1 | vessel) + (1 | side)", method=method)
        side = mixed_details(result).variance_components.set_index("group").loc["side"]
        assert (side["estimate"], side["boundary"], np.isnan(side["se"])) == (0, True, True)
        assert not result.warnings
        same_index(result, standardise(twins, "year + (1 | vessel)", method=method))
    assert diagnose(result).checks.set_index("check")["passed"]["convergence"]


def test_both_engines_give_a_linear_model_the_same_fit(sets):
    released = standardise(sets, "year + (1 + wind | vessel)", family="lognormal")
    laplace = standardise(sets.assign(one=1), "year + (1 + wind | vessel:one)", family="lognormal")
    assert (released.fit["engine"], laplace.fit["engine"]) == ("sparse", "laplace")
    same_index(released, laplace)
    close(laplace.fit["aic"], released.fit["aic"], rel=1e-9)
    close(laplace.deviance["p_value"], released.deviance["p_value"], rel=1e-2)
    theirs, ours = (mixed_details(r).variance_components for r in (released, laplace))
    close(ours[["estimate", "se"]], theirs[["estimate", "se"]].iloc[[0, 1, 3, 2]], rel=5e-3)


def test_separation_in_a_fixed_term(sets):
    records = sets.assign(catch=sets["lumpy"] * (sets["month"] != 3))
    formula, options = "year + month + s(wind, k = 4) + (1 | vessel)", {"family": "tweedie"}
    result = standardise(records, formula, **options)
    assert result.separation["level"].tolist() == ["3"]
    same_index(result, standardise(records[records["month"] != 3], formula, **options), rel=1e-3)


def test_a_delta_model_without_zeros_is_its_positive_part(sets):
    formula = "year + (1 | vessel) + (1 | year:area)"
    same_index(standardise(sets, formula, family="delta-gamma"), standardise(sets, formula), 1e-9)


def test_trips_are_noise_under_any_name(sets):
    result = standardise(sets.rename(columns={"trip": "voyage"}), "year + (1 | vessel/voyage)")
    roles = mixed_details(result).variance_components["in_index"]
    assert roles[:2].tolist() == ["at its estimate", "at zero"]


def test_a_vessels_own_trend_stays_out_of_the_index(sets):
    records = sets[sets["vessel"] < "V08"]
    result = standardise(records, "year + (1 + poly(year, 1) || vessel)")
    effects = np.append(0, result.coefficients["estimate"][1:])
    close(np.log(result.index["index"]), effects - effects.mean(), absolute=1e-12)


@pytest.mark.parametrize("family", ["gamma", "lognormal"])
def test_a_years_own_slope_is_in_the_index(sets, family):
    """Where the slopes differ so much that none is shrunk, it is the fixed interaction's index."""
    tilt = np.exp((sets["year"] % 3 - 1) * (sets["lat"] - 53))
    records = sets.assign(catch=sets["catch"] * tilt)
    random = standardise(records, "year + lat + (0 + lat | year)", family=family)
    same_index(random, standardise(records, "year * lat", family=family), rel=0.01)


def test_a_correlated_intercept_beside_its_fixed_twin_is_left_out(sets):
    """REML is flat in its variance, which would stay anywhere and widen the vessels' errors."""
    both, slope = (standardise(sets, f"year + vessel + ({i} + wind | vessel)") for i in (1, 0))
    close(both.coefficients["se"], slope.coefficients["se"], rel=1e-9)
    assert mentions(both.warnings, "(1 + wind | vessel) was fitted without its intercept")


def test_an_annual_covariate_takes_random_terms_with_year(sets):
    records = sets.assign(biomass=np.exp(0.1 * sets["year"] - 200))
    assert standardise(records, "log(biomass) + area + (1 | year:area)").index is None


@pytest.mark.parametrize(("years", "rel"), [("year", 1e-5), ("year * area", 5e-4)])
def test_many_fixed_effects_under_ml(sets, monkeypatch, years, rel):
    """Only the years' curvature is then measured, which must give the years the same errors."""
    records = sets.assign(catch=sets["count"], berth=[f"b{i % 60}" for i in range(len(sets))])
    arguments = records, f"berth + {years} + (1 | trip)"
    partly = standardise(*arguments, family="negbin", method="ml")
    monkeypatch.setattr("fishpower_bridge.models.solvers.laplace.uncertainty.ALL_MEASURED", 99)
    same_index(partly, standardise(*arguments, family="negbin", method="ml"), rel=rel)


@pytest.mark.parametrize(
    ("terms", "phrases"),
    [
        ("s(month, bs = 'cc')", ["month 12 equals month 1", "period = 12"]),
        ("s(month, k = 3)", ["k is too small for s(month, k = 3)", "k = 6"]),
        ("vessel + (1 | vessel)", ["(1 | vessel) is confounded with the fixed terms"]),
        ("s(depth, by = gear)", ["Add gear to the formula"]),
        ("s(depth, k = 6, by = factor(year)) + s(month, k = 6)", []),
        ("s(depth) + s(month, bs = 'cc', period = 12) + te(lat, lon) + (1 | vessel)", []),
    ],
)
def test_warnings(sets, terms, phrases):
    warnings = standardise(sets, f"year + {terms}").warnings
    assert mentions(warnings, *phrases) if phrases else not warnings


@pytest.mark.parametrize(
    ("terms", "options", "phrase"),
    [
        ("s(month, k = 13)", {}, "Set k = 12 or less"),
        ("s(depth, k = 2)", {}, "at least 3"),
        ("s(lat, lon, depth, wind)", {}, "te()"),
        ("s(gear)", {}, "needs numbers"),
        ("s(depth, bs = 're')", {}, "factor(x)"),
        ("(1 | vessel) + (1 + wind | vessel)", {}, "(0 + x | vessel)"),
        ("(1 | vessel)", {"cluster": "vessel"}, "(1 | year:vessel)"),
        ("(1 | vessel)", {"engine": "statsmodels"}, "--engine"),
        ("(1 | vessel)", {"family": "quasipoisson", "method": "ml"}, "no likelihood"),
        ("(1 | vessel/trip)", {"family": "lognormal", "correlation": "ar1"}, "one column"),
    ],
)
def test_refusals(sets, terms, options, phrase):
    with refused(phrase):
        standardise(sets, f"year + {terms}", **options)


def test_a_singular_covariance_is_a_result(sets):
    """Four areas cannot give three effects a covariance of full rank. The order of the slopes
    changes the parameters, and must not change the optimum."""
    first, second = (
        standardise(sets, f"year + (1 + {slopes} | area) + (1 | vessel)", method="ml")
        for slopes in ("gear + w", "w + gear")
    )
    assert np.linalg.eigvalsh(covariance_of_areas(first)).min() < 1e-8
    close(first.fit["loglik"], second.fit["loglik"], rel=0, absolute=1e-6)
    same_index(first, second)


def covariance_of_areas(result):
    fit = result.model.main
    return fit.penalised[0].covariance.matrix(fit.parameters[fit.penalised[0].label])


@pytest.mark.parametrize("family", ["gamma", "lognormal"])
def test_an_offset_is_the_same_as_a_rate_where_the_scale_is_free(sets, family):
    terms = "year + s(depth, k = 5) + (1 | vessel) + (1 | year:area)"
    with_offset = standardise(sets, f"catch ~ {terms} + offset(log(effort))", family=family)
    same_index(with_offset, standardise(sets, terms, family=family))
