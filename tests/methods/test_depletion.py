import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import minimize

from fishpower_bridge import local_depletion
from fishpower_bridge.rbridge.check import check_against_r
from fishpower_bridge.report.outline import answers
from fishpower_bridge.simulate.tows import leave_after_poor_tow, simulate_tows
from fishpower_bridge.steps.depletion.efficiency import log_ratio_density
from fishpower_bridge.steps.depletion.r_check import RatioCase
from fishpower_bridge.steps.depletion.series import number_spots
from tests.helpers import close, in_r, mentions, refused


def tows_at(lat, lon=0.0, hours=None, catch=1.0):
    hours = np.arange(len(lat)) if hours is None else hours
    date = pd.Timestamp("2000-01-01") + pd.to_timedelta(hours, unit="h")
    return pd.DataFrame(
        {"vessel": "A", "date": date, "lat": lat, "lon": lon, "catch": catch, "effort": 1.0}
    )


def spots(tows):
    return number_spots(tows, np.zeros(len(tows), dtype=int), miles=1, days=2).tolist()


def test_check_values_of_the_density():
    close(
        np.exp(log_ratio_density([0.5, 3], 2, 5)),
        [0.6896073848, 0.0479566293],
        rel=0,
        absolute=1e-10,
    )
    close(np.exp(log_ratio_density([1], 3, 24)), 0.4621159404, rel=0, absolute=1e-10)


@pytest.mark.parametrize(("n", "p"), [(0.7, 1.5), (2, 5), (30, 200)])
def test_density_matches_integrate(n, p):
    r = in_r(
        f"""n <- {n}; p <- {p}; list(f = sapply(c(0.01, 0.6, 1, 4, 50), function(r) integrate(function(t)
          exp((p - 1) * log(r) - 2 * lbeta(n, p) + (2 * n - 1) * log(t) + (p - 1) * log1p(-t) - (n + p) * log(t + r)),
          0, 1, rel.tol = 1e-10, abs.tol = 0)$value))"""
    )
    close(np.exp(log_ratio_density([0.01, 0.6, 1, 4, 50], n, p)), r["f"], rel=1e-6)


def test_series_rules():
    mile = 1 / 60
    assert spots(tows_at(np.array([0, 0.6, 1.2]) * mile)) == [0, 0, 1], "every pair, not each step"
    assert spots(tows_at([0, 5, 0, 5, 0])) == [0, 1, 0, 1, 0], "two spots in turn"
    assert spots(tows_at([0, 0, 0], [179.995, -179.995, 180])) == [0, 0, 0], "the date line"
    assert spots(tows_at([60, 60, 60], np.array([0, 1.9, 2.1]) * mile)) == [0, 0, 1], (
        "great circles"
    )
    assert spots(tows_at([0, 0, 0, 0], hours=[0, 48, 96, 145])) == [0, 0, 0, 1], "two days"


def test_a_long_series_still_checks_every_pair():
    rng = np.random.default_rng(0)
    lat = np.concatenate([[0, -0.45], rng.uniform(-0.2, 0.2, 500), [0.6]]) / 60
    assert spots(tows_at(lat, rng.uniform(-0.1, 0.1, 503) / 60)) == [0] * 502 + [1]


def test_profile_and_rate_by_hand():
    result = local_depletion(tows_at([0, 0, 0, 5, 5, 5, 9], catch=[12, 10, 8, 6, 5, 4, 1]))
    close(result.depletion_profile["relative_cpue"], [1.2, 1, 0.8])
    close(
        result.depletion.iloc[0][["series", "depletion_rate", "repeated_share", "mean_efficiency"]],
        [2, 0.2, 4 / 7, np.nan],
    )
    assert mentions(result.warnings, "Too few series")


def test_r_tests_that_the_efficiency_is_an_optimum():
    tows = simulate_tows(1, series=25, n=2, p=5)
    ((ratios, fit),) = local_depletion(tows, bootstrap=20).fits.values()
    cases = {
        "sound": RatioCase(ratios, fit.n, fit.p),
        "wrong mean": RatioCase(ratios, fit.n, 1.1 * fit.p),
        "wrong spread": RatioCase(ratios, 1.2 * fit.n, 1.2 * fit.p),
    }
    wrong = check_against_r(cases).values.query("not agree")
    assert wrong["stage"].tolist() == ["wrong mean", "wrong spread"]
    assert set(wrong["quantity"]) == {"gain"}


def test_the_papers_efficiencies_come_back(project):
    early = simulate_tows(1, series=400, n=2, p=2 / 0.28 - 2, vessels=8, year=1986)
    late = simulate_tows(2, series=400, n=3, p=3 / 0.11 - 3, vessels=8, year=1995)
    odd = late.head(3).assign(effort=[0.2, 2, 2], catch=[1, 0, 1], lat=[0, 0, 95])
    section = "[depletion]\nperiods = { early = [1986, 1987], late = [1995, 1997] }"
    results = project.run(
        pd.concat([early, late, odd]).drop(columns="year"), section, r_check="auto"
    )
    table = results.depletion
    assert list(table)[:8] == [
        "period",
        "series",
        "depletion_rate",
        "beta_n",
        "beta_p",
        "mean_efficiency",
        "lower",
        "upper",
    ]
    assert table["series"].tolist() == [400, 400]
    assert ((table["lower"] < [0.28, 0.11]) & (table["upper"] > [0.28, 0.11])).all()
    close(table["mean_efficiency"], [0.28, 0.11], absolute=0.025)
    close(table["ls_mean_efficiency"], [0.28, 0.11], absolute=0.06)
    assert (
        results.depletion_differences["p_value"][0] < 0.01
        and results.depletion_differences["upper"][0] < 0
    )
    assert results.depletion_vessels["cv"].is_monotonic_increasing
    assert results.dropped["reason"].tolist() == [
        "tow under 15 minutes",
        "zero catch",
        "impossible position",
    ]
    assert results.r_check["status"] == "agree_on_subset"
    results.write(project.out)
    assert {"depletion_profile.png", "efficiency.png"} < {
        path.name for path in (project.out / "figures").iterdir()
    }


def test_the_estimate_is_the_exact_maximum_whatever_the_row_order():
    tows = simulate_tows(3, series=48, n=2, p=5)
    result = local_depletion(tows)
    ratios, fit = result.fits["all"]
    best = minimize(
        lambda x: -log_ratio_density(ratios, *np.exp(x)).sum(),
        np.log([2, 5]),
        method="Nelder-Mead",
        tol=1e-9,
    )
    close([fit.n, fit.p], np.exp(best.x), rel=1e-4)
    assert result.depletion_surface["loglik"].max() == approx(-best.fun, abs=0.1)
    pd.testing.assert_frame_equal(
        local_depletion(tows.sample(frac=1, random_state=0)).depletion, result.depletion
    )


@pytest.mark.parametrize("clock", ["%H:%M", "%H:%M:%S", "%I:%M %p", "%Hh%M"])
def test_a_column_of_clock_times_orders_the_tows(project, clock):
    tows = simulate_tows(3, series=9, n=2, p=5)  # too few for the slow fit of efficiency
    split = tows.assign(shot=tows["date"].dt.strftime(clock), date=tows["date"].dt.date)
    sections = '[columns]\norder = "shot"\n[depletion]'
    results = project.run(split.sample(frac=1, random_state=0), sections)
    expected = local_depletion(tows).depletion_profile
    close(results.depletion_profile["relative_cpue"], expected["relative_cpue"])
    split.loc[3, "shot"] = "25:00"
    with refused("row 5, column shot"):
        project.run(split, sections)


def test_skippers_who_leave_after_a_poor_tow_are_found_out(project):
    tows = simulate_tows(1, series=150, n=4, p=400)  # an efficiency of 0.01
    assert not local_depletion(tows, bootstrap=50).depletion["leaves_after_poor_tow"][0]
    results = project.run(leave_after_poor_tow(tows, 0.5), "[depletion]\nbootstrap = 50")
    assert results.depletion["lower"][0] > 0.01, "the rule mimics depletion"
    assert mentions(results.warnings, "leave after a poor tow")
    answer = answers(results.content())[0][1]
    assert "does not show depletion" in answer and "of the fish" not in answer


def test_the_test_of_leaving_is_a_paired_t_test():
    tows = simulate_tows(2, series=40, n=2, p=5, vessels=1)
    tows["spot"] = (tows["date"].diff() != pd.Timedelta(hours=4)).cumsum()
    r = in_r(
        """r <- lapply(split(log(d$cpue), d$spot), diff)
        t <- t.test(sapply(r, tail, 1), sapply(r, function(x) mean(head(x, -1))), "less", paired = TRUE)
        list(x = c(exp(t$estimate), t$p.value))""",
        tows,
    )
    table = local_depletion(tows, bootstrap=50).depletion
    close(table.loc[0, ["last_tow", "last_tow_p"]], r["x"])


def test_a_groups_column_is_not_taken_for_a_working_one():
    tows = tows_at([0, 0, 0, 5, 5, 5, 9]).assign(spot="bank", series="bank")
    table = local_depletion(tows, by=["spot"]).depletion
    assert table[["spot", "series", "tows"]].to_numpy().tolist() == [["bank", 2, 7]]
    with refused("by cannot name 'series'"):
        local_depletion(tows, by=["series"])


def test_limits_without_a_bootstrap_are_refused():
    with refused("bootstrap", "400"):
        local_depletion(pd.DataFrame(), bootstrap=0)


def test_periods_that_overlap_or_have_no_tow_are_warned_of(project):
    tows = pd.concat(simulate_tows(1, series=3, n=2, p=5, year=y) for y in (1986, 1995, 1999))
    periods = "periods = { a = [1986, 1995], b = [1995, 1999], c = [2005, 2009] }"
    results = project.run(tows.assign(gear="x"), f'[depletion]\nby = ["gear", "gear"]\n{periods}')
    assert results.depletion[["period", "series"]].to_numpy().tolist() == [["a", 6], ["b", 3]]
    assert mentions(results.warnings, "overlap in 1995")
    assert mentions(results.warnings, "no tow in 'c'")


@pytest.mark.parametrize(
    ("keys", "phrase"),
    [
        ("periods = { a = [1987, 1986] }", "periods.a must be [first, last]"),
        ('periods = { a = [1986, 1987] }\nby = ["period"]', "by cannot name 'period'"),
    ],
)
def test_bad_settings(project, keys, phrase):
    with refused(phrase):
        project.run(None, f"[depletion]\n{keys}")
