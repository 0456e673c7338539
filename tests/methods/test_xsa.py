"""XSA against a simulated truth and R's reading of its equations."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fishpower_bridge.rbridge.check import check_against_r
from fishpower_bridge.simulate.stock import StockScenario, simulate_stock
from fishpower_bridge.steps.xsa import tables
from fishpower_bridge.steps.xsa.creep import creep_from_assessment
from fishpower_bridge.steps.xsa.method import fit_xsa
from fishpower_bridge.steps.xsa.r_check import XsaCase
from fishpower_bridge.steps.xsa.settings import Control
from fishpower_bridge.steps.xsa.trend import fit_trend, year_effects
from tests.helpers import close, mentions, refused
from tests.stocks import SMALL, as_index

CONTROL = Control(fse=1.5, qage=6, shk_ages=3, tspower=0, tsrange=99)
STOCK, FLEET, SURVEY = SMALL.stock, as_index(SMALL.fleet), as_index(SMALL.survey)


def with_catch(cells, value=0):
    catch = STOCK.catch.copy()
    catch[cells] = value
    return replace(STOCK, catch=catch)


def only(index, years=slice(None), ages=slice(None)):
    return replace(index, cpue=index.cpue.loc[years, ages])


def test_exact_data_give_back_the_stock_and_the_creep():
    exact = simulate_stock(StockScenario(12, catch_sd=0, fleet_sd=(0, 0), survey_sd=(0, 0)), 1)
    fleet, survey = as_index(exact.fleet), as_index(exact.survey)
    control = replace(CONTROL, vpa=True, qage=7, shk_ages=1, shk_f=False)
    sound = [fleet.with_creep(0.028), survey]
    summary = fit_xsa(exact.stock, sound, control).summary()
    close(summary[["fbar", "recruits"]], exact.truth[["fbar", "recruits"]], rel=2e-3)
    creep = creep_from_assessment(exact.stock, fleet, sound, control)
    close(creep.xsa_effort["conversion_factor"], 1.028 ** np.arange(12), rel=5e-3)


@pytest.mark.slow
def test_nominal_effort_overstates_the_stock_and_the_assessment_finds_the_creep():
    errors, covered = [], []
    for seed in range(5):
        simulated = simulate_stock(StockScenario(), seed)
        stock, fleet, survey = simulated.stock, *map(as_index, (simulated.fleet, simulated.survey))
        fits = [fit_xsa(stock, [f, survey], CONTROL) for f in (fleet, fleet.with_creep(0.028))]
        errors.append([f.summary()["ssb"].iloc[-1] / simulated.truth["ssb"].iloc[-1] for f in fits])
        row = creep_from_assessment(stock, fleet, [survey], CONTROL).xsa_creep.iloc[0]
        covered.append(0 < row["lower"] < 2.8 < row["upper"])
    nominal, corrected = np.mean(errors, axis=0) - 1
    assert nominal > 0.25 and abs(corrected) < 0.08 and sum(covered) >= 4


def test_units_and_the_order_of_fleets_do_not_matter():
    control = replace(CONTROL, rage=2)
    fit = fit_xsa(STOCK, [FLEET, SURVEY], control)
    rescaled = [replace(SURVEY, cpue=SURVEY.cpue * 1e4), replace(FLEET, cpue=FLEET.cpue / 7)]
    other = fit_xsa(replace(STOCK, catch=STOCK.catch * 1000), rescaled, control)
    close(other.f, fit.f)
    close(other.n, fit.n * 1000)


def test_r_finds_that_the_equations_hold_and_notices_when_they_do_not():
    gaps = replace(SURVEY, cpue=SURVEY.cpue.mask(SURVEY.cpue.rank() < 3, -1))
    awkward = [only(FLEET, ages=slice(7, 8)), gaps, only(FLEET, slice(2013, None), slice(2, 2))]
    lone = replace(FLEET, cpue=FLEET.cpue.mask(FLEET.cpue.isin(FLEET.cpue[8].iloc[:-1].tolist())))
    thin = [only(lone, slice(2013, None)), only(FLEET, slice(2010)), SURVEY]
    runs = {
        "power": (STOCK, [FLEET, gaps], Control(rage=2, tsrange=10, min_nse=0.1)),
        "exact": (STOCK, [FLEET, SURVEY], replace(CONTROL, vpa=True, tsrange=8, shk_yrs=20)),
        "unshrunk": (STOCK, [FLEET, SURVEY], replace(CONTROL, shk_f=False, qage=5)),
        "zeros": (with_catch(([0, 5, 9, 11], [8, 8, 0, 0])), awkward, replace(CONTROL, rage=2)),
        "thin": (
            with_catch(([2, 3], [8, 7])),
            thin,
            replace(CONTROL, rage=2, tsrange=8, tspower=3),
        ),
    }
    cases = {name: XsaCase({"base": fit_xsa(*run)}) for name, run in runs.items()}
    creep = creep_from_assessment(STOCK, FLEET, [only(gaps, slice(2014))], runs["power"][2])
    cases["power"] = replace(cases["power"], creep=creep)
    creep = creep_from_assessment(runs["thin"][0], FLEET, [SURVEY], runs["thin"][2])
    cases["lost"] = XsaCase({"base": fit_xsa(runs["thin"][0], [FLEET], runs["thin"][2])}, creep)
    cases["stopped"] = XsaCase({"base": fit_xsa(STOCK, [FLEET], replace(CONTROL, maxit=30))})
    cases["other"] = XsaCase({"base": replace(cases["exact"].fits["base"], control=CONTROL)})
    values = check_against_r(cases).values
    agrees = values.groupby("model")["agree"].all().to_dict()
    assert agrees == dict.fromkeys([*runs, "lost"], True) | {"stopped": False, "other": False}
    assert "xsa_creep" in set(values["quantity"])


def test_a_zero_catch_at_the_last_true_age_leaves_the_plus_group_in_proportion():
    fit = fit_xsa(with_catch((5, -2)), [FLEET, SURVEY], CONTROL)
    assert fit.f[5, -2] == 0 and fit.f[5, -1] == fit.f[5, -3]
    close(fit.n[5, -1], fit_xsa(STOCK, [FLEET, SURVEY], CONTROL).n[5, -1], rel=0.3)


def test_a_cohort_that_nothing_informs_does_not_spoil_the_f_of_others():
    control = replace(CONTROL, tsrange=6)
    sound, fit = (fit_xsa(s, [FLEET, SURVEY], control) for s in (STOCK, with_catch((3, -2))))
    assert fit.f[2, -3] == 0 and fit.n[3, -2] == 0
    close(fit.n[2, -3], STOCK.catch[2, -3] * np.exp(STOCK.m[2, -3] / 2))
    close(fit.f[2, -2:], sound.f[2, -2:], rel=0.15)
    close(fit.n[2, -1], sound.n[2, -1], rel=0.15)


def test_a_cohort_that_only_the_studied_fleet_saw_is_no_evidence_of_creep():
    survey = only(SURVEY, slice(2009, None))
    sound, found = (
        creep_from_assessment(stock, FLEET, [survey], CONTROL).xsa_creep["estimate"]
        for stock in (STOCK, with_catch((3, -2)))
    )
    close(found, sound, absolute=0.5)


def test_flxsa_is_rerun_where_it_is_installed():
    fleets = [only(FLEET, slice(2013)), SURVEY]
    fit = fit_xsa(STOCK, fleets, Control(rage=2, qage=6, vpa=True))
    # N and F follow from any survivors, so only FLXSA can fault those of an early stop.
    early = fit_xsa(STOCK, fleets, replace(fit.control, maxit=5))
    fits = {
        "sound": fit,
        "zero": fit_xsa(with_catch((4, -3)), fleets, fit.control),
        "early": replace(early, control=fit.control, converged=True),
    }
    check = check_against_r({name: XsaCase({"base": fit}) for name, fit in fits.items()})
    if "with FLXSA" not in check.message:
        pytest.skip("R does not have FLXSA")
    assert "For sound, R checks that the equations hold, and reran 1 of" in check.message
    assert "For zero, R checks that the equations hold at Python's" in check.message
    agrees = check.values.query("quantity == 'n_at_age'").groupby("model")["agree"].all()
    assert agrees.to_dict() == {"sound": True, "zero": True, "early": False}


@pytest.mark.parametrize(
    ("stock", "fleets", "control", "words"),
    [
        (STOCK, [only(FLEET, ages=slice(7, 8)), SURVEY], {}, ["no data at qage (6)", "age 7"]),
        (STOCK, [SURVEY], {"shk_f": False}, ["year classes 1996-1998", "shk_f"]),
        (STOCK, [only(FLEET, slice(2013, None)), SURVEY], {"rage": 2}, ["constant for 'Trawlers'"]),
        (STOCK, [only(FLEET, slice(2010)), SURVEY], {"tsrange": 8, "tspower": 3}, ["min_nse"]),
        (with_catch((slice(6, 11), 0)), [FLEET], {}, ["year classes 2015", "no mean F"]),
        (STOCK, [only(FLEET, slice(2016, None)), SURVEY], {}, ["no use of 'Trawlers':"]),
        (with_catch((-1, 0)), [FLEET], {}, ["year classes 2015", "no survivors"]),
        (STOCK, [FLEET, replace(SURVEY, cpue=1 / SURVEY.cpue)], {"rage": 1}, ["negative slope"]),
    ],
)
def test_data_that_the_settings_cannot_use_are_named(stock, fleets, control, words):
    fit = fit_xsa(stock, fleets, replace(CONTROL, maxit=200, **control))
    assert mentions(tables.cautions(fit), *words)
    assert (fit.f[stock.catch > 0] > 1e-3).all()
    assert fit.summary()["recruits"].isna().sum() == ("no survivors" in words)


def test_a_solution_that_slides_to_no_fishing_is_named():
    fit = fit_xsa(STOCK, [FLEET, SURVEY], CONTROL)
    assert mentions(tables.cautions(replace(fit, f=fit.f / 1000)), "near zero")


def test_mohns_rho_is_from_assessments_that_end_earlier():
    fit = fit_xsa(STOCK, [FLEET, SURVEY], CONTROL)
    assert list(tables.cautions(fit)) == []
    errors = []
    for year in (2014, 2015):
        fleets = [only(index, slice(year)) for index in (FLEET, SURVEY)]
        last = fit_xsa(STOCK.until(year), fleets, CONTROL).summary()["ssb"].iloc[-1]
        errors.append(last / fit.summary().set_index("year")["ssb"][year] - 1)
    close(tables.mohns_rho(tables.retrospective(fit, 2))["ssb"], np.mean(errors), rel=1e-4)


def test_creep_is_refused_without_a_fleet_to_measure_it_by():
    with refused("no other fleet"):
        creep_from_assessment(STOCK, FLEET, [only(SURVEY, slice(2005))], CONTROL)
    with refused("3 years of data up to 2010"):
        creep_from_assessment(
            STOCK, only(FLEET, slice(2008, None)), [only(SURVEY, slice(2010))], CONTROL
        )


def test_an_age_that_joins_late_makes_no_trend():
    log_q = pd.DataFrame({1: [0.0] * 6, 2: [np.nan] * 3 + [5.0] * 3})
    close(fit_trend(year_effects(log_q)).slope, 0, absolute=1e-12)


def test_limits_of_a_trend_allow_for_runs_of_good_years():
    rng, years = np.random.default_rng(1), np.arange(25)
    root = np.linalg.cholesky(0.5 ** np.abs(years[:, None] - years))
    limits = [fit_trend(pd.Series(root @ rng.normal(size=25))).with_limits("b") for _ in range(300)]
    assert 0.91 < np.mean([b["lower"] < 0 < b["upper"] for b in limits]) < 0.99
