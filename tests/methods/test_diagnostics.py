import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fishpower_bridge import diagnose, standardise
from fishpower_bridge.models.solvers.arma.correlation import Arma
from fishpower_bridge.simulate.fleet import Scenario, simulate_fleet
from fishpower_bridge.steps.diagnostics import refits, sample
from tests.helpers import close, in_r, refused

TERMS = "vessel + year + month * depth + area"


@pytest.mark.parametrize("formula", [TERMS, "year + area + (1 | vessel)"])
def test_influences_account_for_the_whole_gap_to_raw_cpue(fleet, formula):
    fleet = fleet[fleet["year"] != 2007]
    result = standardise(fleet, formula, family="lognormal")
    diagnostics = diagnose(result)
    total = np.log(
        diagnostics.influence.pivot(index="year", columns="term", values="influence")
    ).sum(axis=1, min_count=1)
    gap = np.log(fleet["catch"] / fleet["effort"]).groupby(fleet["year"]).mean() - np.log(
        result.index.set_index("year")["index"]
    )
    assert (gap - total).std() < 1e-9 and np.isnan(total[2007])
    area = np.log(
        diagnostics.influence.query("term == 'area'").dropna().set_index("year")["influence"]
    )
    summary = diagnostics.influence_summary.set_index("term").loc["area"]
    close(summary, [np.expm1(area.abs().mean()), np.expm1(np.polyfit(area.index, area, 1)[0])])


def test_effects_match_rs_centred_terms(fleet):
    r = in_r(
        """p <- predict(lm(log(cpue) ~ year + vessel + area, d), type = "terms", se.fit = TRUE)
        list(effect = tapply(p$fit[, "area"], d$area, mean), se = tapply(p$se.fit[, "area"], d$area, mean))""",
        fleet,
    )
    diagnostics = diagnose(standardise(fleet, "year + vessel + area", family="lognormal"))
    effects = diagnostics.effects.query("term == 'area'")
    close([np.log(effects["effect"]), effects["se_log"]], [r["effect"], r["se"]])
    close(diagnostics.distribution.groupby(["term", "year"])["share"].sum(), 1)


def test_steps_and_peels_are_separate_fits(fleet_with_zeros):
    def index(records, formula):
        return standardise(records, formula, family="delta-gamma").index["index"].to_numpy()

    records, formula = fleet_with_zeros, "vessel + year + area"
    diagnostics, full = (
        diagnose(standardise(records, formula, family="delta-gamma")),
        index(records, formula),
    )
    for step, terms in enumerate(["year", "year + vessel", formula], 1):
        close(diagnostics.steps[diagnostics.steps["step"] == step]["index"], index(records, terms))
    errors = []
    for peel in (1, 2, 3):
        common = full[:-peel] / np.exp(np.log(full[:-peel]).mean())
        errors.append(index(records[records["year"] <= 2010 - peel], formula)[-1] / common[-1] - 1)
    close(diagnostics.mohns_rho["relative_error"], errors)
    assert diagnostics.mohns_rho["mohns_rho"][0] == approx(np.mean(errors))


def test_refits_to_a_sample_move_as_those_to_all_the_records(monkeypatch):
    records = simulate_fleet(Scenario(records=24_000, years=6), 1).records
    records = records.sort_values(["year", "vessel", "month"], ignore_index=True)
    records["trip"] = records.groupby(["year", "vessel"]).cumcount() // 4
    # Newcomers that go on improving, so that later years revise the earlier ones.
    late = records.groupby("vessel")["year"].transform("min") > records["year"].min()
    records["catch"] *= np.where(late, 1.6 ** (records["year"] - records["year"].min()), 1)
    result = standardise(records, "year + month + (1 | vessel) + (1 | year:vessel:trip)")
    exact = diagnose(result)
    monkeypatch.setattr(sample, "SAMPLE_RECORDS", 8_000)
    sampled = diagnose(result)
    assert not exact.warnings and "of the 24,000 records" in sampled.warnings[0]
    assert exact.mohns_rho["relative_error"].min() > 0.04
    close(sampled.mohns_rho["relative_error"], exact.mohns_rho["relative_error"], absolute=0.01)
    # No step rests on the sample, whose error would pass for the effect of a term.
    close(sampled.steps["index"], exact.steps.query("step != 3")["index"], rel=1e-12)
    last = sampled.steps.iloc[-1]
    assert (last["step"], last["term"]) == (3, "the rest of the formula")


def test_a_sample_has_whole_trips_and_all_of_a_thin_year(monkeypatch):
    monkeypatch.setattr(sample, "SAMPLE_RECORDS", 10_000)
    frame = pd.DataFrame({"year": [2001] * 50_000 + [2002] * 40, "trip": np.arange(50_040) // 5})
    frame["trip"] = frame["trip"].mask(frame.index < 10_000)
    kept = pd.Series(sample._some_trips(frame))
    assert kept[50_000:].all() and (kept.groupby(frame["trip"]).nunique() == 1).all()
    close([kept[:10_000].mean(), kept[10_000:50_000].mean()], 0.2, rel=0.1)


def test_an_area_with_its_own_trend_shows_it():
    records = simulate_fleet(Scenario(records=8_000, noise=0.2), 1).records
    records["catch"] *= np.where(records["area"] == "A2", 1.05 ** (records["year"] - 2005), 1)
    implied = diagnose(standardise(records, "year + vessel + month + area")).implied_trends
    wide = np.log(
        implied.query("factor == 'area'").pivot(index="year", columns="level", values="implied")
    )
    assert np.polyfit(wide.index, wide["A2"] - wide["A3"], 1)[0] == approx(np.log(1.05), abs=0.005)


def test_vessel_overlap(fleet):
    overlap = diagnose(standardise(fleet, "year")).vessel_overlap.set_index(["year", "other_year"])
    vessels = fleet.groupby("year")["vessel"].agg(set)
    assert overlap["vessels"][2005, 2010] == len(vessels[2005] & vessels[2010])


def failed(records, formula="year + vessel + month + area", **options):
    checks = diagnose(standardise(records, formula, **options)).checks
    return set(checks["check"][~checks["passed"]])


def test_each_check_passes_on_a_sound_fit_and_can_fail(fleet, fleet_with_zeros):
    assert failed(fleet) == set()
    assert "thin years" in failed(fleet.drop(fleet.query("year == 2008").index[5:]))
    renewed = fleet["vessel"].where(
        (fleet["year"] < 2008) | (fleet["vessel"] == "V01"), fleet["vessel"] + "b"
    )
    assert "links between years" in failed(fleet.assign(vessel=renewed))
    assert "residual shape" in failed(
        fleet.assign(catch=fleet["catch"] * np.random.default_rng(0).pareto(1.5, len(fleet)))
    )
    assert "overdispersion" in failed(fleet.round({"catch": 0}), family="poisson")
    idle = fleet_with_zeros.head(5).assign(vessel="X", catch=0.0)
    assert "separation" not in failed(pd.concat([fleet_with_zeros, idle]), family="delta-gamma")
    hauls = simulate_fleet(Scenario(family="lognormal", arma=Arma(0.6)), 1).records
    assert failed(hauls, family="lognormal") == {"autocorrelation", "ignored noise"}
    assert (
        failed(hauls, "year + month + area + (1 | vessel)", family="lognormal", correlation="ar1")
        == set()
    )


@pytest.mark.parametrize("criterion", ["aic", "deviance"])
def test_stepwise_keeps_year_and_the_real_terms(project, criterion):
    records = simulate_fleet(Scenario(records=3_000, stock_trend=0, stock_scatter=0), 1).records
    records["junk"] = np.random.default_rng(0).choice(list("abcdefghijkl"), len(records))
    records.loc[:49, "junk"] = None
    model = f'[model]\nformula = "year + junk * area + vessel + month"\nstepwise = "{criterion}"\ndiagnostics = false'
    results = project.run(records, model)
    assert set(results.fit["formula"].split(" + ")) == {"year", "vessel", "month", "area"}
    assert results.fit["n"] == 2_950 and "junk:area" not in set(results.stepwise["term"])
    assert results.stepwise.query("accepted")["aic"].iloc[-1] == approx(results.fit["aic"])


def test_stepwise_needs_an_aic_to_select_by_it(project, fleet):
    with refused('stepwise = "deviance"'):
        project.run(fleet, '[model]\nfamily = "quasipoisson"\nstepwise = "aic"')


def test_named_models_are_ranked_on_one_scale(project, fleet):
    sections = """
    [model]
    formula = "year + vessel + month + area"
    diagnostics = false
    [models.logged]
    family = "lognormal"
    [models.mixed]
    family = "lognormal"
    formula = "year + (1 | vessel)"
    """
    results = project.run(fleet, sections)
    r = in_r(
        """fixed <- lm(log(cpue) ~ year + vessel + month + area, d)
        mixed <- nlme::lme(log(cpue) ~ year, d, ~ 1 | vessel, method = "ML")
        shift <- 2 * sum(log(d$cpue))
        list(aic = c(AIC(fixed), AIC(mixed)) + shift, bic = c(BIC(fixed), BIC(mixed)) + shift)""",
        fleet,
    )
    assert results.models["group"].tolist() == [1, 1, 1]
    close(results.models["delta_aic"], [0, *(r["aic"] - results.fit["aic"])])
    close(results.models["bic"][1:], r["bic"])
    assert results.model_indices["model"].unique().tolist() == ["model", "logged", "mixed"]


def test_refits_in_threads_give_the_same_tables(fleet, monkeypatch):
    result = standardise(fleet, "year + vessel + (1 | year:vessel) + (1 | year:area)")
    in_turn = diagnose(result)
    monkeypatch.setattr(refits, "_THREADED_RECORDS", range(len(fleet) + 1))
    at_once = diagnose(result)
    for name in ("steps", "retrospective"):
        pd.testing.assert_frame_equal(getattr(at_once, name), getattr(in_turn, name), rtol=1e-12)
