"""What the families with several predictors or other links do, and what they do not allow."""

import numpy as np
import pandas as pd
import pytest

import fishpower_bridge as fp
from fishpower_bridge import standardise
from fishpower_bridge.models.fitted import fitted_table
from fishpower_bridge.models.formula.parser import parse_formula
from fishpower_bridge.models.scores import log_scores
from fishpower_bridge.steps.power.index_vessels import reference_spec
from tests.helpers import close, mentions, refused
from tests.simulators.patchy import patchy_fleet

MODELS = {
    "zinb": ("catch", {"family": "zinb", "zi_formula": "year + area"}),
    "hurdle": ("catch", {"family": "delta-negbin"}),
    "poisson link": ("mass", {"family": "delta-gamma-poisson-link"}),
    "spread": ("spread", {"family": "lognormal", "dispersion_formula": "year"}),
    "identity": ("plain", {"link": "identity"}),
    "inverse": ("plain", {"link": "inverse"}),
}
each_model = pytest.mark.parametrize("name", MODELS)


@pytest.fixture(scope="module")
def records():
    return patchy_fleet(1200)


def fitted(records, name, formula="year + area + (1 | vessel)"):
    column, options = MODELS[name]
    return standardise(records.assign(catch=records[column]), formula, **options)


def run(records, column, **sections):
    records = records.assign(catch=records[column])
    return fp.run({"data": {}, **sections}, data=records, r_check="off")


@each_model
def test_the_unit_of_effort_and_the_order_of_records_change_nothing(records, name):
    changed = records.assign(effort=1000 * records["effort"]).sample(frac=1, random_state=1)
    first, second = (fitted(d, name).index for d in (records, changed))
    close(second["index"], first["index"], 1e-4)
    close(second["se_log"], first["se_log"], 2e-3)


@each_model
def test_the_residuals_are_normal_and_the_fitted_values_are_means(records, name):
    table = fitted_table(fitted(records, name).model)
    residuals = table["quantile"].dropna()
    close([residuals.mean(), residuals.std(), residuals.skew()], [0, 1, 0], 0, 0.15)
    whole = table[table["component"] == ""]
    close(whole["fitted"].mean(), whole["observed"].mean(), 0.03)


@pytest.mark.parametrize("name", ["zinb", "hurdle", "poisson link"])
def test_the_scores_of_the_fitted_records_sum_to_the_likelihood(records, name):
    model = fitted(records, name, "year + area").model
    close(log_scores(model, model.data, whole=False).sum(), model.loglik, 1e-8)


def test_a_spread_that_grows_fails_its_check_until_it_is_modelled():
    rng, year = np.random.default_rng(1), np.repeat(np.arange(6), 1000)
    sd = 0.5 + 0.18 * year
    catch = rng.lognormal(-(sd**2) / 2, sd)  # with a mean of 1 in every year
    records = pd.DataFrame({"year": 2000 + year, "catch": catch, "effort": 1.0})

    def outcome(**model):
        results = run(records, "catch", model={"family": "lognormal", "formula": "year", **model})
        return results.index["index"], results.checks.set_index("check").loc["spread by year"]

    index, check = outcome()
    assert index.iloc[-1] < 0.5 * index.iloc[0]
    assert not check["passed"] and 'dispersion_formula = "year"' in check["finding"]
    index, check = outcome(dispersion_formula="year")
    close(index, 1, 0.12)
    assert check["status"] == "passed"
    _, check = outcome(formula="log(catch / effort + 0.01) ~ year")
    assert "without the added constant" in check["finding"]


def test_the_true_family_ranks_first(records):
    rivals = {
        name.replace("-", "_"): {"family": name} for name in ("negbin", "delta-poisson", "tweedie")
    }
    model = {"family": "zinb", "formula": "year + area + vessel", "zi_formula": "year + area"}
    model |= {"cross_validate": 4, "diagnostics": False}
    table = run(records, "catch", model=model, models=rivals).models.set_index("model")
    assert table["delta_aic"].idxmin() == table["delta_cv"].idxmin() == "model"
    assert table[["delta_aic", "delta_cv"]].notna().all(axis=None)


def test_zeros_that_a_constant_inflation_misses_draw_a_warning(records):
    late = records.assign(catch=records["catch"] * ((records["year"] < 2004) | (records.index % 2)))
    assert mentions(standardise(late, "year", family="zinb").warnings, "2004", "zi_formula")
    assert not standardise(late, "year", family="zinb", zi_formula="year").warnings


def test_a_hurdle_model_with_an_offset_is_predicted_at_an_effort_of_one_and_says_so(records):
    def result(formula, **options):
        return standardise(records, formula, family="delta-poisson", **options)

    written = result("catch ~ year + offset(log(effort))")
    assert mentions(written.warnings, "Set hurdle_effort = 5")
    at_one, at_mean = result("year", hurdle_effort=1), result("year")
    close(written.index["index"], at_one.index["index"])
    assert not (at_one.warnings or at_mean.warnings)
    assert np.abs(at_one.index["index"] / at_mean.index["index"] - 1).max() > 0.05


def test_the_unit_of_a_hurdle_models_offset_never_changes_the_index_without_a_warning(records):
    def result(mean, formula="catch ~ year + offset(log(effort))"):
        effort = mean * records["effort"] / records["effort"].mean()
        return standardise(records.assign(effort=effort), formula, family="delta-poisson")

    at_mean = result(5, "year").index["index"]
    for mean in (0.001, 1.01, 2000):
        close(result(mean).index["index"], at_mean, 0.01)
        assert not result(mean).warnings
    for mean in (0.6, 1.9, 9):
        change = np.abs(at_mean / result(mean).index["index"] - 1).max()
        assert mentions(result(mean).warnings, f"up to {change:.0%}", f"hurdle_effort = {mean}")


def declining_fleet(n, rate, effort_trend=0.0):
    """Poisson counts of a stock that falls by 20% a year. `mean` is the expected catch."""
    rng = np.random.default_rng(1)
    year, vessel, area = (rng.integers(levels, size=n) for levels in (6, 12, 3))
    effort = rng.lognormal(effort_trend * year, 0.35)
    columns = {"year": 2000 + year, "vessel": vessel.astype(str), "area": area.astype(str)}
    records = pd.DataFrame(columns | {"effort": effort, "mean": rate * 0.8**year * effort})
    return records.assign(catch=rng.poisson(records["mean"]))


def checks(records, **model):
    table = run(records, "catch", model={"formula": "year + area", **model}).checks
    return table.set_index("check")


def test_index_vessels_with_shorter_tows_add_no_creep_in_a_hurdle_model():
    records = declining_fleet(12_000, 2.5)
    shorter = np.where(records["vessel"].isin(["0", "1", "2"]), 0.2, 1)
    records["effort"] *= shorter
    records["catch"] = np.random.default_rng(2).poisson(records["mean"] * shorter)
    power = {"index_vessels": ["0", "1", "2"], "trend": "linear"}

    def creep(records, formula="year", **model):
        model |= {"formula": formula, "diagnostics": False}
        return run(records, "catch", model=model, power=power).creep["estimate"]

    fleet = records["effort"][shorter == 1].mean()
    found = creep(records, family="delta-poisson", hurdle_effort=fleet)
    close(found, creep(records, family="delta-poisson"), 1e-6)
    close(found, 0, 0, 4)  # two standard errors
    with refused("mistaken for creep", "hurdle_effort = 4.2"):
        longer = records.assign(effort=4 * records["effort"])
        creep(longer, "catch ~ year + offset(log(effort))", family="delta-poisson")


def test_creep_from_a_hurdle_index_at_an_unusual_effort_draws_a_warning(records):
    power = {"abundance": pd.DataFrame({"year": records["year"].unique(), "index": 1.0})}
    model = {"family": "delta-poisson", "formula": "year", "diagnostics": False}
    for chosen, is_unusual in (({"hurdle_effort": 1}, True), ({}, False)):
        warnings = run(records, "catch", model=model | chosen, power=power).warnings
        assert bool(mentions(warnings, "mistaken for creep")) == is_unusual


def test_random_terms_that_hide_a_growing_spread_draw_a_warning(records):
    def warnings(terms):
        options = {"family": "lognormal", "dispersion_formula": terms}
        return standardise(records.assign(catch=records["spread"]), "year", **options).warnings

    assert mentions(warnings("(1 | year:vessel)"), "Add year to dispersion_formula")
    assert not warnings("year + (1 | year:vessel)")


def test_a_binomial_index_fails_its_check_if_longer_tows_hide_a_decline():
    records = declining_fleet(4000, 0.2, effort_trend=0.22)
    check = checks(records, family="binomial").loc["catch and effort"]
    assert not check["passed"] and "Add log(effort)" in check["finding"]
    fit = standardise(records, "year + log(effort)", family="binomial")
    assert fit.index["index"].iloc[-1] < 0.5 * fit.index["index"].iloc[0]
    unknown = checks(records.assign(effort=1.0), family="binomial")
    assert unknown.loc["catch and effort", "status"] == "not tested"


def poisson_link_catches(groups):
    rng, chance = np.random.default_rng(3), -np.expm1(-groups)
    return (rng.random(len(groups)) < chance) * rng.gamma(2, groups / chance / 2)


@pytest.mark.parametrize("power", [1, 0.5])
@pytest.mark.parametrize(
    "model",
    [{"family": "delta-gamma-poisson-link"}, {"link": "inverse"}, {"family": "delta-poisson"}],
)
def test_the_check_of_catch_and_effort_finds_the_true_power(model, power):
    records, rng = declining_fleet(6000, 2), np.random.default_rng(2)
    mean = records["mean"] * records["effort"] ** (power - 1)
    records["catch"] = {
        "delta-gamma-poisson-link": poisson_link_catches(mean),
        "delta-poisson": rng.poisson(mean),
        None: rng.gamma(5, mean / 5),
    }[model.get("family")]
    finding = checks(records, **model).loc["catch and effort", "finding"]
    close(float(finding.split("power ")[1].split()[0]), power, 0, 0.1)


def test_the_checks_of_a_poisson_link_model_see_what_only_the_zeros_show():
    records, family = declining_fleet(4000, 0.3), "delta-gamma-poisson-link"
    sound = checks(records.assign(catch=poisson_link_catches(records["mean"])), family=family)
    assert sound["passed"].all()
    trend = np.where(records["area"] == "0", 0.25, -0.1) * (records["year"] - 2002)
    records["catch"] = poisson_link_catches(records["mean"] * np.exp(trend))
    assert not checks(records, family=family)["passed"][["area trends", "ignored noise"]].any()


def test_a_binomial_model_has_its_own_likelihood_in_the_table_of_models(records):
    model = {"family": "binomial", "formula": "year", "diagnostics": False}
    table = run(records, "catch", model=model, models={"wider": {"formula": "year + area"}}).models
    caught = records["catch"] > 0
    chance = caught.groupby(records["year"]).transform("mean")
    close(table["loglik"][0], np.log(np.where(caught, chance, 1 - chance)).sum())


def test_a_hurdle_model_keeps_a_year_in_which_every_count_is_one(records):
    counts = (records["catch"] + 1).where(records["year"] < 2004, 1)
    index = standardise(
        records.assign(catch=counts, effort=1.0), "year", family="delta-poisson"
    ).index
    close(index["index"], index["nominal"], 1e-5)


def test_index_vessels_keep_the_auxiliary_terms_that_their_formula_has(records):
    options = {"family": "zinb", "zi_formula": "year + area", "dispersion_formula": "year"}
    fleet = standardise(records, "year + area + vessel", **options)
    spec = reference_spec(fleet, parse_formula("year + vessel"))
    assert str(spec.zero) == str(spec.dispersion) == "year"
    # A component that loses every term is still there.
    fleet = standardise(records, "year + area", family="negbin", dispersion_formula="area")
    assert list(reference_spec(fleet, parse_formula("year")).formulas) == list(fleet.model.parts)


def test_a_binomial_index_of_a_common_species_draws_a_warning(records):
    rare = records.assign(catch=records["catch"] * (records.index % 3 == 0))
    model = {"family": "binomial", "formula": "catch > 0 ~ year", "diagnostics": False}
    assert not run(rare, "catch", model=model).warnings
    assert mentions(run(records, "catch", model=model).warnings, "understates")


@pytest.mark.parametrize("options", [{"family": "gaussian"}, {"link": "identity"}])
def test_a_negative_prediction_is_an_error_that_names_the_year(options):
    """Only the good vessel fished in the poor year."""
    cells = [(2001, "poor", 10), (2001, "poor", 10), (2001, "good", 100), (2002, "good", 5)]
    records = pd.DataFrame(cells * 20, columns=["year", "vessel", "catch"]).assign(effort=1.0)
    records["catch"] *= np.random.default_rng(1).gamma(50, 1 / 50, len(records))
    with refused("below zero", "2002"):
        standardise(records, "year + vessel", **options)


@pytest.mark.parametrize(
    ("column", "model", "sections", "phrase"),
    [
        ("mass", {"family": "zinb"}, {}, "whole numbers"),
        ("plain", {"family": "binomial"}, {}, "Every record has a catch"),
        ("mass", {"family": "tweedie", "zi_formula": "year"}, {}, "zi_formula needs"),
        ("catch", {"family": "poisson", "dispersion_formula": "year"}, {}, "no dispersion"),
        ("catch", {"family": "zinb", "method": "reml"}, {}, "maximum likelihood"),
        ("catch", {"family": "zinb", "gamma": 1.4}, {}, "maximum likelihood"),
        ("catch", {"family": "negbin", "hurdle_effort": 2}, {}, "hurdle_effort needs"),
        ("catch", {"family": "negbin", "link": "identity"}, {}, "cannot have the identity link"),
        ("catch", {"family": "binomial"}, {"power": {"creep": 0.02}}, "multiply"),
        (
            "catch",
            {"family": "delta-poisson", "formula": "year + log(effort)", "at": {"effort": 4}},
            {},
            "Set hurdle_effort to the same",
        ),
        ("catch", {"family": "zip"}, {"space": {}}, "random fields"),
        (
            "plain",
            {"link": "identity", "formula": "catch ~ year + offset(log(effort))"},
            {},
            "log link",
        ),
        ("plain", {"link": "inverse", "formula": "year + (1 + depth | vessel)"}, {}, "(x || g)"),
    ],
)
def test_what_is_not_available_is_an_error(records, column, model, sections, phrase):
    placed = records.assign(lat=55 + records["care"], lon=records["depth"] / 100)
    with refused(phrase):
        run(placed, column, model={"formula": "year", **model}, **sections)
