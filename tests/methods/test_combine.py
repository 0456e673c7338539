"""[combine], against a known truth and against R."""

import numpy as np
import pandas as pd
import pytest

import fishpower_bridge as fp
from fishpower_bridge.models.series import LogSeries
from fishpower_bridge.steps.combine import run as step
from fishpower_bridge.steps.combine.method import combine
from tests.helpers import close, in_r, mentions, refused

YEARS = pd.RangeIndex(2000, 2020)
TRUTH = np.sin(np.arange(20) / 3) / 2 - np.arange(20) / 20
# First and last position, scale and standard error.
SPANS = {"early": (0, 12, 5.0, 0.1), "late": (8, 20, -3.0, 0.25), "long": (2, 18, 1.0, 0.4)}
MODEL = {"formula": "year + month", "diagnostics": False}


def drawn(rng, noise=1.0, extra=0.0):
    series = {}
    for name, (first, last, scale, se) in SPANS.items():
        errors = rng.normal(0, np.hypot(noise * se, extra), last - first)
        log = TRUTH[first:last] + scale + errors
        series[name] = LogSeries(YEARS[first:last], log, se**2 * np.eye(last - first))
    return series


def test_a_series_that_starts_late_causes_no_step():
    result = combine(drawn(np.random.default_rng(1), noise=0))
    close(np.log(result.combined["index"]), TRUTH - TRUTH.mean(), absolute=1e-12)
    parts = result.combined_series.merge(result.combined, on="year")
    close(parts["index_x"], parts["index_y"])
    close(parts.groupby("year")["weight"].sum(), 1)


def test_it_is_weighted_least_squares_when_the_series_agree():
    series = drawn(np.random.default_rng(2), noise=0.5)
    rows = [{"s": n, "t": t, "y": y, "se": s.se[0]} for n, s in series.items() for t, y in zip(s.labels, s.log, strict=True)]  # fmt: skip
    r = in_r(
        """m <- lm(y ~ 0 + factor(t) + s, d, weights = 1 / se^2); centre <- diag(20) - 1 / 20
        v <- summary(m)$cov.unscaled[1:20, 1:20]
        list(log = centre %*% coef(m)[1:20], se = sqrt(diag(centre %*% v %*% centre)))""",
        pd.DataFrame(rows).assign(catch=1, effort=1),
    )
    result = combine(series)
    assert result.extra_sd == 0
    close(np.log(result.combined["index"]), r["log"], absolute=1e-12)
    close(result.combined["se_log"], r["se"])


def test_the_order_and_the_units_of_the_series_do_not_matter():
    series = drawn(np.random.default_rng(3), extra=0.3)
    other = {
        n: LogSeries(s.labels, s.log + len(n), s.covariance) for n, s in reversed(series.items())
    }
    close(combine(other).combined, combine(series).combined.to_numpy())


@pytest.mark.parametrize("weights", [None, {"early": 1, "late": 3, "long": 1}])
@pytest.mark.parametrize("extra", [0, 0.3])
def test_the_interval_covers_the_truth(weights, extra):
    rng, truth, inside = np.random.default_rng(4), np.exp(TRUTH - TRUTH.mean()), []
    for _ in range(300):
        table = combine(drawn(rng, extra=extra), weights).combined
        inside.append((table["lower"] < truth) & (truth < table["upper"]))
    assert 0.93 < np.mean(inside) < 0.97


def test_the_interval_covers_the_truth_when_series_disagree_and_overlap_little():
    rng, truth, inside = np.random.default_rng(5), np.exp(TRUTH - TRUTH.mean()), []
    for _ in range(500):
        series = {
            name: LogSeries(YEARS[span], rng.normal(TRUTH[span], 0.2), 0.08**2 * np.eye(n))
            for name, span, n in (("early", slice(12), 12), ("late", slice(9, 20), 11))
        }
        table = combine(series).combined
        inside.append((table["lower"] < truth) & (truth < table["upper"]))
    assert 0.93 < np.mean(inside) < 0.97


def test_series_that_agree_exactly_keep_the_interval_of_their_own_errors():
    table = combine(drawn(np.random.default_rng(1), noise=0)).combined
    close(np.log(table["upper"] / table["index"]) / table["se_log"], 1.959964)


def test_a_survey_with_a_cautious_cv_does_not_narrow_the_interval_of_a_fleet():
    rng, truth, inside = np.random.default_rng(6), np.exp(TRUTH - TRUTH.mean()), []
    for _ in range(100):
        series = {
            name: LogSeries(YEARS, rng.normal(TRUTH, sd), stated**2 * np.eye(len(YEARS)))
            for name, sd, stated in (("fleet", 0.1, 0.1), ("survey", 0.2, 0.5))
        }
        table = combine(series).combined
        inside.append((table["lower"] < truth) & (truth < table["upper"]))
    assert 0.93 < np.mean(inside) < 0.97


@pytest.fixture
def analysis(fleet):
    years = np.arange(fleet["year"].min() + 2, fleet["year"].max() + 4)
    survey = pd.DataFrame({"year": years, "index": 900 * 1.3 ** (years % 3), "cv": 0.05})
    data = {"file": fleet.assign(gear=np.where(fleet.index % 3, "A", "B")), "by": "gear"}
    return {"data": data, "model": MODEL, "combine": {"series": {"Survey": survey}}}


@pytest.mark.parametrize("weights", ["inverse-variance", "catch", {"A": 2, "B": 1, "Survey": 4}])
def test_r_agrees(analysis, weights):
    analysis["power"] = {"creep": 0.02, "creep_sd": 0.01}
    analysis["combine"] = {"weights": weights} | ({} if weights == "catch" else analysis["combine"])
    results = fp.run(analysis, r_check="require")
    assert list(results.combined) == ["year", "index", "se_log", "lower", "upper"]
    assert results.r_check["status"] == "agree", results.r_check["message"]
    assert set(results.r_comparison["stage"]) == {"combined index"}
    assert results.summary["combine"]["series_disagree"] == (weights != "catch")


def test_r_agrees_on_the_interval_of_series_that_agree(analysis):
    analysis["combine"]["series"]["Survey"]["cv"] = 1.5
    results = fp.run(analysis, r_check="require")
    table = results.combined
    close(np.log(table["upper"] / table["index"]) / table["se_log"], 1.959964)
    assert results.r_check["status"] == "agree", results.r_check["message"]


def test_an_uncertain_rate_of_creep_counts_from_the_base_year(analysis, fleet):
    base = int(fleet["year"].max()) - 1
    analysis |= {"model": MODEL | {"base_year": base}, "combine": {}, "power": {"creep": 0.02}}
    certain = fp.run(analysis, r_check="off").combined
    analysis["power"]["creep_sd"] = 0.03
    results = fp.run(analysis, r_check="require")
    added = results.combined["se_log"] ** 2 - certain["se_log"] ** 2
    close(added, (0.03 / 1.02 * (certain["year"] - base)) ** 2, absolute=1e-12)
    assert results.r_check["status"] == "agree", results.r_check["message"]


def test_a_short_overlap_draws_a_warning(analysis, fleet):
    assert not mentions(fp.run(analysis, r_check="off").warnings, "too few years in common")
    del analysis["data"]["by"]
    series = analysis["combine"]["series"]
    series["Survey"] = series["Survey"].query(f"year >= {fleet['year'].max() - 1}")
    assert mentions(fp.run(analysis, r_check="off").warnings, "too few years in common")


def test_r_notices_weights_that_were_ignored(analysis, monkeypatch):
    analysis["combine"]["weights"] = "equal"
    monkeypatch.setattr(step, "series_weights", lambda *_: None)
    assert fp.run(analysis).r_check["status"] == "disagree"


def test_one_fleet_and_a_survey_keep_the_folder_of_one_fleet(analysis):
    del analysis["data"]["by"]
    results = fp.run(analysis, r_check="off")
    assert len(results.combined) == len(results.index) + 3 and "indices" not in results.tables


def test_series_that_share_records_draw_a_warning(analysis):
    assert not mentions(fp.run(analysis, r_check="off").warnings, "independent")
    del analysis["data"]["by"]
    analysis["fleets"] = {"All": {}, "Some": {"data": {"where": "gear == 'A'"}}}
    assert mentions(fp.run(analysis, r_check="off").warnings, "'All' and 'Some' share records")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda c, s: c.update(weights="catch"), ["'Survey'", "no catch"]),
        (lambda c, s: c.update(weights={"A": 1, "B": 1}), ["no weight for 'Survey'"]),
        (lambda c, s: c.update(weights={"Survy": 1}), ["'Survy'", "'Survey'"]),
        (lambda c, s: c.update(series={"Survey": s.drop(columns="cv")}), ["se_log or a cv"]),
        (
            lambda c, s: c.update(series={"Survey": s.assign(year=s["year"] - 30)}),
            ["no common year"],
        ),
        (lambda c, s: c.update(series={"A": s}), ["'A' names a fleet and a series"]),
    ],
)
def test_refusals(analysis, change, words):
    change(analysis["combine"], analysis["combine"]["series"]["Survey"])
    with refused("[combine]", *words):
        fp.run(analysis, r_check="off")
