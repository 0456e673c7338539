import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from fishpower_bridge import (
    biomass_exponent,
    effective_effort,
    fishing_power,
    standardise,
    vessel_effects,
)
from fishpower_bridge.models.series import LogSeries, regress
from fishpower_bridge.simulate.fleet import Scenario, simulate_fleet
from fishpower_bridge.steps.power.candidates import rank_index_vessels
from tests.helpers import close, in_r, mentions, refused

TERMS = "year + vessel + month + area"


@pytest.fixture(scope="module")
def creeping():
    fleet = simulate_fleet(Scenario(vessels=15, records=5_000, creep=0.03), seed=5)
    survey = fleet.truth[["year"]].assign(index=fleet.truth["stock"])
    return fleet, standardise(fleet.records, TERMS), survey


def test_the_definitions_hold(creeping):
    fleet, result, survey = creeping
    tables = effective_effort(
        fleet.records, result, fishing_power(result, survey, trend="linear"), base_year=2008
    )
    effort, index = tables.effort.set_index("year"), tables.index.set_index("year")
    close(effort.loc[2008, ["standardisation", "power", "conversion_factor", "lower", "upper"]], 1)
    close(
        effort["effective_effort"],
        effort["nominal_effort"] * effort["standardisation"] * effort["power"],
    )
    for ratio in (effort["catch"] / effort["effective_effort"], index["index"] / effort["power"]):
        close(ratio / stats.gmean(ratio), index["corrected"])


def test_limits_of_the_conversion_factor_are_those_of_the_year_contrast(fleet):
    result = standardise(fleet, TERMS)
    effort, se = effective_effort(fleet, result).effort, result.coefficients["se"][1:6]
    close(np.log(effort["upper"] / effort["conversion_factor"])[1:], 1.959964 * se, rel=1e-6)


def test_catch_without_effort_raises_the_effort(fleet):
    odd = pd.DataFrame(
        {"year": 2005, "catch": [100, 50, np.nan, -9, 0], "effort": [np.nan, 0, 7, 7, 11]}
    )
    first = effective_effort(pd.concat([fleet, odd]), standardise(fleet, TERMS)).effort.iloc[0]
    catch, effort = fleet.query("year == 2005")[["catch", "effort"]].sum()
    close(first[["catch", "nominal_effort"]], [catch + 150, (effort + 11) * (catch + 150) / catch])


def test_annual_power_is_the_papers_refit_of_corrected_cpue(creeping):
    fleet, result, survey = creeping
    r = in_r(
        'list(b = coef(glm(cpue / index ~ vessel + year + month + area, Gamma("log"), d, control = tight))[16:26])',
        fleet.records.merge(survey),
    )
    power = fishing_power(result, survey)
    close(np.log(power.power["power"][1:]), r["b"], absolute=1e-7)
    close(effective_effort(fleet.records, result, power).index["corrected"], survey["index"])
    assert mentions(power.warnings, "by construction") and mentions(power.warnings, "circular")


def test_limits_include_the_references_error(creeping):
    _, result, survey = creeping
    exact, noisy = (
        fishing_power(result, s).power["se_log"][1:] for s in (survey, survey.assign(se_log=0.2))
    )
    close(noisy**2, exact**2 + 2 * 0.2**2)


def test_linear_creep_is_recovered(creeping):
    _, result, survey = creeping
    creep = fishing_power(result, survey, trend="linear").creep.iloc[0]
    assert 2 < creep["lower"] < 3 < creep["upper"] < 4


def test_years_that_fall_on_a_line_by_chance_do_not_make_creep_exact(creeping):
    _, result, _ = creeping
    t = np.arange(len(result.index))
    survey = result.index[["year"]].assign(index=result.index["index"] / 1.03**t, se_log=0.5)
    creep = fishing_power(result, survey, trend="linear").creep.iloc[0]
    # The fleet's own errors are a tenth of the survey's, and add little.
    margin = 1.96 * 0.5 / np.linalg.norm(t - t.mean())
    close(creep["estimate"], 3)
    close(np.log((100 + creep["upper"]) / 103), margin, rel=0.01)


def test_with_equal_errors_the_trend_is_ordinary_regression():
    years, log = np.arange(10), np.random.default_rng(0).normal(size=10)
    slope, plain = (
        regress(LogSeries(pd.Index(years), log, np.eye(10) * 0.01), years),
        stats.linregress(years, log),
    )
    assert (slope.estimate, slope.se, slope.df) == approx((plain.slope, plain.stderr, 8))


def test_assumed_creep_compounds_over_calendar_years(fleet):
    power = fishing_power(standardise(fleet[fleet["year"] != 2007], TERMS), creep=0.02).power
    close(power["power"], 1.02 ** np.arange(6))


def test_years_outside_the_reference_are_reported(creeping):
    fleet, result, survey = creeping
    partial = survey[~survey["year"].isin([2005, 2010])]
    annual = fishing_power(result, partial)
    effort = effective_effort(fleet.records, result, annual).effort
    assert effort["year"][effort["conversion_factor"].isna()].tolist() == [2005, 2010]
    assert annual.base_year == 2006 and mentions(annual.warnings, "2005 and 2010")
    assert mentions(
        fishing_power(result, partial, trend="linear").warnings, "2005 and 2010", "fitted trend"
    )
    with refused("too few years in common"):
        fishing_power(result, survey.assign(year=survey["year"] - 50))


def test_vessel_power_attributes_and_interactions_match_r(creeping):
    fleet, _, survey = creeping
    records = fleet.records.astype({"vessel": str}).merge(fleet.vessels[["vessel", "hp"]])
    records["zone"] = records["area"].isin(["A1", "A2"])
    result = standardise(records, TERMS)
    effects = vessel_effects(
        result, fishing_power(result, survey), attributes=["hp"], spatial_scales=["zone", "area"]
    )
    r = in_r(
        f"""m <- glm(cpue ~ {TERMS}, Gamma("log"), d, control = tight)
        power <- centred(exp(c(0, coef(m)[13:26]))); s <- summary(lm(log(power) ~ tapply(d$hp, d$vessel, mean)))
        a <- anova(m, update(m, ~ . + year:month, control = glm.control(1e-11)), test = "Chisq")
        list(power = power, attribute = c(100 * s$r.squared, s$fstatistic, s$coefficients[2, 4]),
             test = unlist(a[2, 3:5]), aic = c(AIC(update(m, ~ . - area)), AIC(update(m, ~ . - area + zone)), AIC(m)))""",
        records,
    )
    close(effects.vessel_power["power"], r["power"], rel=1e-6)
    close(
        effects.vessel_attributes.iloc[0][
            ["percent_variance", "f", "df", "residual_df", "p_value"]
        ],
        r["attribute"],
        rel=1e-5,
    )
    close(
        effects.interactions.set_index("term").loc["year:month", ["df", "deviance", "p_value"]],
        r["test"],
        rel=1e-4,
    )
    close(effects.spatial_scales["aic"], r["aic"])
    assert effects.vessel_series is None


def test_a_vessel_that_improves_alone_gets_its_own_series(creeping):
    fleet, _, survey = creeping
    records = fleet.records.copy()
    records["catch"] *= np.where(records["vessel"] == "V02", 1.1 ** (records["year"] - 2005), 1)
    result = standardise(records, TERMS)
    series = vessel_effects(result, fishing_power(result, survey)).vessel_series
    rates = {
        v: np.polyfit(s["year"], np.log(s["power"]), 1)[0]
        for v, s in series.query("vessel in ['V01', 'V02']").groupby("vessel")
    }
    assert rates == approx({"V01": np.log(1.03), "V02": np.log(1.03 * 1.1)}, abs=0.02)


def test_a_total_that_lacks_the_species_does_not_reverse_the_ranking(fleet):
    ranked = rank_index_vessels(fleet.assign(total_catch=fleet["catch"] / 3), [])
    assert ranked.equals(rank_index_vessels(fleet, []))


def test_a_steady_widespread_bycatch_vessel_ranks_first(fleet):
    def vessel(name, **changes):
        return fleet.assign(
            **{"vessel": name, "hp": 1, "total_catch": fleet["catch"] * 20} | changes
        )

    records = pd.concat(
        [
            vessel("refitted", hp=fleet["year"]),
            vessel("targeting", total_catch=fleet["catch"] * 1.2),
            vessel("local", area="A1"),
            vessel("late").query("year > 2005"),
            vessel("steady"),
        ],
        ignore_index=True,
    )
    assert rank_index_vessels(records, ["hp"])["vessel"].tolist() == [
        "steady",
        "late",
        "local",
        "targeting",
        "refitted",
    ]


@pytest.mark.parametrize(
    ("exponent", "verdict"), [(0.5, "hyperstable"), (1, "proportional"), (1.5, "hyperdepleted")]
)
def test_biomass_exponent_counts_years_not_hauls(exponent, verdict):
    fleet = simulate_fleet(
        Scenario(family="lognormal", records=8_000, exponent=exponent, stock_scatter=0.3), seed=6
    )
    truth = fleet.truth.assign(
        biomass=fleet.truth["stock"], luck=np.random.default_rng(2).lognormal(0, 0.1, 12)
    )
    records = fleet.records.merge(truth[["year", "biomass", "luck"]]).assign(
        catch=lambda d: d["catch"] * d["luck"]
    )
    result = standardise(records, "log(biomass) + month + area + (1 | vessel)", family="lognormal")
    row = biomass_exponent(result).iloc[0]
    assert row["lower"] < exponent < row["upper"] and row["verdict"] == verdict
    assert row["se"] > 3 * row["model_se"]
    assert result.index is None and mentions(result.warnings, "no index")
