"""Power compares like with like, and its limits and tests count every source of error."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fishpower_bridge import fishing_power, standardise, vessel_effects
from fishpower_bridge.simulate.fleet import Scenario, simulate_fleet
from tests.helpers import close, in_r, mentions, refused

TERMS = "year + vessel + month + area"


@pytest.fixture(scope="module")
def world():
    scenario = Scenario(vessels=14, years=8, records=4_000, index_vessels=3, turnover=0.2)
    fleet = simulate_fleet(scenario, seed=4)
    records = fleet.records.astype({"vessel": str, "area": str}).drop(columns="date")
    records = records.assign(own=records["vessel"] <= "V03", t=records["year"] - 2005)
    return records, fleet.truth[["year"]].assign(index=fleet.truth["stock"])


def power_of(records, formula=TERMS, trend="linear", cluster=None, **options):
    main = standardise(records[~records["own"]], formula, cluster=cluster, **options)
    reference = standardise(records[records["own"]], formula, **options)
    return main, fishing_power(main, reference, trend=trend)


def alike(records, sd, *columns):
    groups = records.groupby(list(columns)).ngroup()
    luck = np.random.default_rng(5).lognormal(0, sd, groups.max() + 1)[groups]
    return records.assign(catch=records["catch"] * luck)


@pytest.fixture(scope="module")
def apart(world):
    """No creep. Each area has its own trend, and the index vessels move from A1-A2 to A2-A3."""
    d, _ = world
    area = d["area"].str[1].astype(int)
    d = d.assign(catch=d["catch"] * np.exp(0.08 * area * d["t"]))
    return d[~d["own"] | (area == 2) | (area == np.where(d["t"] < 4, 1, 3))]


def test_creep_within_areas_agrees_with_a_joint_model(apart):
    r = in_r(
        """d$trend <- d$t * (d$own == "False")
        m <- glm(cpue ~ year * area + vessel + month + trend, Gamma("log"), d)
        list(b = 100 * summary(m)$coefficients["trend", 1:2])""",
        apart,
    )
    _, power = power_of(apart, f"{TERMS} + year:area")
    creep = power.creep.iloc[0]
    assert creep["lower"] < 0 < creep["upper"]
    assert creep["estimate"] == approx(r["b"][0], abs=r["b"][1])
    assert set(power.compared_cells["area"]) == {"A1", "A2", "A3"}


@pytest.mark.parametrize("family", ["gamma", "delta-lognormal"])
def test_the_comparison_ignores_row_order_names_and_area_weights(apart, family):
    formula, apart = "year * area + vessel + year:depth", apart.query("t in (2, 3, 4, 5)")
    _, expected = power_of(apart, formula, "annual", family=family)
    other = apart.sample(frac=1, random_state=1).replace({"A1": "Z"})
    weights = {"Z": 5, "A2": 1, "A3": 1, "A4": 2}
    main, found = power_of(other, formula, "annual", family=family, area_weights=weights)
    close(found.power, expected.power.to_numpy(), absolute=1e-7)
    ratio = main.index["index"] / found.power["power"] / found.reference["index"]
    close(ratio, ratio[0])


def test_fleets_that_never_meet_are_refused_or_warned_of(world):
    d, _ = world
    d = d[d["own"] == (d["area"] == "A2")]
    with refused("never fished the same area"):
        power_of(d, "year * area")
    assert mentions(power_of(d)[1].warnings, "100% of the fleet's records", "year * area")
    assert not power_of(world[0])[1].warnings


def test_both_models_must_let_the_trend_differ_alike(apart):
    main = standardise(apart[~apart["own"]], "year * area")
    power = fishing_power(main, standardise(apart[apart["own"]], "year + area"))
    assert mentions(power.warnings, "Put year:area in both")


def test_a_trend_by_engine_power_is_power_and_makes_no_strata(world):
    d = world[0].assign(hp=lambda d: d["vessel"].str[1:].astype(float))
    assert power_of(d, "year + vessel + year:hp")[1].compared_cells is None


@pytest.mark.parametrize("curve", ["poly(year, 2)", "s(year, k = 4)"])
def test_a_curve_in_year_leaves_the_limits_of_creep_as_they_were(world, curve):
    smooth, free = (power_of(world[0], f"{year} + vessel + area")[1] for year in (curve, "year"))
    close(smooth.creep.iloc[0, 1:], free.creep.iloc[0, 1:].to_numpy(dtype=float), rel=1e-5)


def test_a_line_less_a_line_keeps_the_error_of_the_surveys_slope(world):
    d, survey = world
    main = standardise(d, "poly(year, 1) + vessel + month + area")
    power = fishing_power(main, survey.assign(se_log=0.1), trend="linear")
    t = np.arange(8) - 3.5
    close(power.corrected.centred().se, 0.1 * abs(t) / np.sqrt(t @ t), rel=0.01)


def test_the_corrected_index_has_the_errors_of_regression_residuals(world):
    # With an exact survey, its error is the fitted line's distance from each year's power.
    d, survey = world
    main = standardise(alike(d, 0.3, "year"), TERMS)
    power = fishing_power(main, survey, trend="linear")
    t = np.arange(8) - 3.5
    residuals = np.log(main.index["index"] / survey["index"])
    sigma = np.sqrt(np.polyfit(t, residuals, 1, full=True)[1][0] / 6)
    close(power.corrected.centred().se, sigma * np.sqrt(1 - 1 / 8 - t**2 / (t @ t)), rel=0.01)


def test_index_vessels_borrow_the_fleets_design_effect(world):
    d = alike(world[0], 0.8, "vessel", "year", "month")
    d["own"] = d["vessel"].isin(["V04", "V05", "V07"])  # at least as busy as the rest
    d["trip"] = d.groupby(["vessel", "year", "month"]).ngroup()
    by_trip = standardise(d[d["own"]], TERMS, cluster="trip").index["se_log"].mean()
    plain, borrowed = (power_of(d, TERMS, "annual", c)[1].reference for c in (None, "vessel"))
    assert plain["se_log"].mean() < 0.75 * by_trip
    assert borrowed["se_log"].mean() == approx(by_trip, rel=0.25)


def test_tests_of_deviance_allow_for_clusters(world):
    d = alike(world[0], 0.5, "vessel", "year", "month")
    d["junk"] = d.groupby(["vessel", "year", "month"]).ngroup() * 7919 % 101 % 20
    found = {}
    for cluster in (None, "vessel"):
        main, power = power_of(d, f"{TERMS} + factor(junk)", cluster=cluster)
        tables = [main.deviance.tail(1), vessel_effects(main, power).interactions]
        found[cluster] = pd.concat(tables)
    assert (found[None]["p_value"] < 0.001).all() and (found["vessel"]["p_value"] > 0.01).all()
    assert set(found[None]["clustered_by"]) == {"(none)"}
    assert found["vessel"]["clustered_by"].tolist() == ["vessel", "vessel and month", "vessel"]


def test_a_clustered_test_agrees_with_flipping_the_signs_in_r(world):
    d = alike(world[0], 0.5, "vessel", "year", "month")
    d["trip"] = d.groupby(["vessel", "year", "month"]).ngroup()
    d["junk"] = d["trip"] * 7919 % 101 % 20
    r = in_r(
        """m <- glm(cpue ~ year + vessel + month + area, Gamma("log"), d)
        x <- qr.Q(qr(qr.resid(qr(model.matrix(m)), model.matrix(~ factor(junk), d)[, -1])))
        pulls <- rowsum(x * (d$cpue / fitted(m) - 1), d$trip)
        set.seed(1)
        signs <- matrix(sample(c(-1, 1), 2000 * nrow(pulls), TRUE), 2000)
        list(p = mean(rowSums((signs %*% pulls)^2) >= sum(colSums(pulls)^2)))""",
        d,
    )
    found = standardise(d, f"{TERMS} + factor(junk)", cluster="trip").deviance["p_value"].iloc[-1]
    # R's flips take no account of leverage, which makes them a little too ready to reject.
    assert r["p"] - 0.02 < found < r["p"] + 0.08


def test_a_clustered_test_finds_a_real_interaction_and_needs_clusters(world):
    d = alike(alike(world[0], 0.3, "vessel", "year", "month"), 0.4, "vessel", "year")
    tests = vessel_effects(*power_of(d, cluster="vessel")).interactions
    assert tests["p_value"][0] < 1e-4
    few = standardise(d[d["own"]], "year + vessel + area", cluster="vessel").deviance
    assert few["p_value"][1] >= 0.25  # three vessels agree in sign once in four


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("family", ["quasipoisson", "lognormal"])
@pytest.mark.parametrize("cluster", ["month", None])
def test_a_fleet_without_noise_has_nothing_to_test(family, cluster):
    levels = [range(2005, 2009), list("UVW"), list("AB"), range(1, 9)]
    d = pd.MultiIndex.from_product(levels, names=["year", "vessel", "area", "month"]).to_frame(
        False
    )
    d = d.assign(effort=2.0, catch=8.0)
    main = standardise(d, "year * area + vessel + month", family=family, cluster=cluster)
    found = vessel_effects(main, fishing_power(main, pd.DataFrame({"year": levels[0], "index": 1})))
    assert main.deviance["p_value"].isna().all() and found.interactions["p_value"].isna().all()
    assert found.power_change["p_value"][0] > 0.99


@pytest.mark.parametrize(("column", "term"), [("month", "month"), ("bait", "(1 | year:bait)")])
def test_index_vessels_that_keep_to_a_season_or_bait_are_warned_of(world, column, term):
    d = world[0].assign(bait=world[0]["month"].astype(str))
    d = d[~d["own"] | (d["month"] <= 6)]
    power = power_of(d, f"year + vessel + {term}")[1]
    assert mentions(
        power.warnings, f"in {column}s that the index vessels never", f"year * {column}"
    )


def test_a_vessels_own_series_is_free_of_area_trends(apart):
    d = apart.assign(catch=apart["catch"] * 1.15 ** (apart["t"] * (apart["vessel"] == "V05")))
    main, power = power_of(d, f"{TERMS} + year:area")
    series = vessel_effects(main, power).vessel_series
    series = series.groupby("vessel").filter(lambda own: len(own) == 8)
    rates = series.groupby("vessel").apply(
        lambda s: np.polyfit(s["year"], np.log(s["power"]), 1)[0]
    )
    assert rates["V05"] == approx(np.log(1.15), abs=0.04) and abs(rates.median()) < 0.025


def test_mahevas_table_matches_r(world):
    d, survey = world
    survey = survey[survey["year"] != 2007]
    r = in_r(
        """m <- glm(cpue / index ~ vessel + year + month + area, Gamma("log"), d, control = tight)
        a <- anova(m, test = "Chisq"); list(deviance = a$Deviance, p = a[3, 5])""",
        d.merge(survey),
    )
    main = standardise(d, TERMS)
    found = vessel_effects(main, fishing_power(main, survey))
    close(found.power_deviance["deviance"], r["deviance"], rel=1e-6)
    close(found.power_change["p_value"][1], r["p"], rel=1e-5)
    assert main.deviance["p_value"][1] < 1e-10 and (found.power_change["p_value"] > 0.01).all()


def test_noise_in_the_reference_is_no_change_in_power(world):
    d, survey = world
    noisy = survey.assign(index=survey["index"] * np.exp(0.2 * np.resize([1, -1], 8)), se_log=0.2)
    main = standardise(d, TERMS)
    both, paper = vessel_effects(main, fishing_power(main, noisy)).power_change["p_value"]
    assert both > 0.1 and paper < 1e-10
    creeping = standardise(d.assign(catch=d["catch"] * 1.2 ** d["t"]), TERMS)
    assert (
        vessel_effects(creeping, fishing_power(creeping, noisy)).power_change["p_value"][0] < 0.01
    )


def test_the_base_year_is_the_first_in_which_both_fished_the_same_area(project, world):
    d = world[0].query("area in ('A1', 'A2') and t < 4")
    d = d[(d["t"] > 0) | (d["own"] == (d["area"] == "A1"))]
    model = '[model]\nformula = "year * area"\ndiagnostics = false\n'
    power = '[power]\nindex_vessels = ["V01", "V02", "V03"]'
    results = project.run(d, model + power, r_check="require")
    close(results.effort["conversion_factor"][:2], [np.nan, 1])
    assert mentions(results.warnings, "does not cover 2005")
    assert results.r_check["status"] == "agree", results.r_check["message"]


def test_only_an_assumed_creep_takes_a_standard_deviation(world):
    d, survey = world
    with refused("remove creep_sd"):
        fishing_power(standardise(d, "year"), survey, creep_sd=0.01)
