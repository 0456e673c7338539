import errno
import shutil
from dataclasses import replace

import numpy as np
import pytest

from fishpower_bridge import standardise
from fishpower_bridge.models.fit import Fit
from fishpower_bridge.rbridge import subset
from fishpower_bridge.rbridge.check import ModelCase, check_against_r
from fishpower_bridge.rbridge.doctor import rpy2_requirement
from fishpower_bridge.rbridge.process import launch
from fishpower_bridge.rbridge.translate import Translation
from fishpower_bridge.resources import resource
from fishpower_bridge.simulate.awkward import awkward_design
from fishpower_bridge.simulate.fleet import Scenario, simulate_fleet

TERMS = "year + vessel + month + depth"


@pytest.fixture
def case(fleet):
    return ModelCase.of(standardise(fleet, TERMS, engine="sparse"))


def wrong(check):
    assert check.status == "disagree"
    return check.values[~check.values["agree"]][["quantity", "item"]].to_numpy().tolist()


@pytest.mark.slow
def test_awkward_designs_agree():
    cases = {}
    for seed in range(16):
        records, options = awkward_design(seed)
        for engine in ("statsmodels", "sparse"):
            cases[f"{seed} {engine}"] = ModelCase.of(standardise(records, **options, engine=engine))
    check = check_against_r(cases)
    assert (check.status, check.transport) == ("agree", "rpy2"), check.message


def test_options_agree(fleet, fleet_with_zeros):
    zeros, sizes = fleet_with_zeros, {"A1": 3, "A2": 1, "A3": 0, "A4": 2}
    sparse = zeros.query("not (year == 2006 and area == 'A2')")
    results = [
        standardise(
            sparse,
            "year * area + vessel",
            family="delta-lognormal",
            area_weights=sizes,
            cluster="vessel",
        ),
        standardise(zeros, "year * depth + periodic(month, 3, basis = 'powers')", family="tweedie"),
        standardise(
            zeros, "poly(year, 2) + area * ns(depth, 2)", family="delta-gamma", presence_formula="1"
        ),
        standardise(fleet, "year * month + bs(depth, 4, degree = 2)"),
        standardise(fleet, TERMS, family="delta-gamma"),
        standardise(
            fleet.assign(catch=fleet["catch"] * (fleet["vessel"] != "V02")),
            TERMS,
            family="delta-gamma",
        ),
        standardise(zeros.round({"catch": 0}), "year", family="negbin"),
        standardise(fleet.assign(area="A1"), "year + area * periodic(month, 2)"),
        standardise(fleet.assign(catch=2 * fleet["effort"]), TERMS),
        standardise(fleet.assign(catch=(2 * fleet["effort"]).round(4)), TERMS),
        standardise(
            fleet.assign(hp=np.resize([1e-4, 5e4, 1e5, 120000.5], 600)),
            "year + factor(hp) + hp:depth",
        ),
        standardise(
            fleet,
            "year + area + (1 | vessel) + (0 + depth | vessel)",
            family="lognormal",
            method="ml",
        ),
    ]
    check = check_against_r({str(i): ModelCase.of(result) for i, result in enumerate(results)})
    assert check.status == "agree", check.message
    assert "tweedie_power" in set(check.values["quantity"])


@pytest.mark.parametrize(("column", "quantity"), [("estimate", "coefficient"), ("se", "se")])
def test_a_perturbed_number_is_caught(case, monkeypatch, column, quantity):
    table = case.model.main.coefficients()
    table.loc[0, column] *= 1 + 3e-6
    monkeypatch.setattr(Fit, "coefficients", lambda _: table)
    assert wrong(check_against_r({"m": case})) == [[quantity, "(Intercept)"]]


@pytest.mark.parametrize("labels", [{"V02": "V03", "V03": "V02"}, {"V02": "V99"}])
def test_a_wrong_label_is_caught(case, monkeypatch, labels):
    table = case.model.main.coefficients().replace(labels)
    monkeypatch.setattr(Fit, "coefficients", lambda _: table)
    assert ["coefficient", "vessel V02"] in wrong(check_against_r({"m": case}))


def test_one_changed_record_is_caught(case):
    amount = case.model.data.amount.copy()
    amount[7] *= 1.01
    model = replace(case.model, data=replace(case.model.data, amount=amount))
    assert ["deviance", ""] in wrong(check_against_r({"m": replace(case, model=model)}))


def test_a_wrong_index_is_caught(case):
    series = replace(case.series, log=case.series.log + np.eye(6)[2] * 1e-5)
    assert wrong(check_against_r({"m": replace(case, series=series)})) == [["index", "2007"]]


def test_a_lower_mixed_optimum_is_named(fleet):
    case = ModelCase.of(standardise(fleet, "year + (1 | vessel)", family="lognormal"))
    vars(case.model.main)["loglik"] = case.model.main.loglik - 0.01
    assert "R's log-likelihood is higher by 0.01" in check_against_r({"m": case}).message


@pytest.mark.slow
def test_lme_gets_a_second_start_at_a_singular_covariance():
    scenario = Scenario(vessels=8, years=4, records=300, family="lognormal")
    records = simulate_fleet(scenario, seed=2).records
    result = standardise(records, "year + area + (1 + area | vessel)", family="lognormal")
    check = check_against_r({"m": ModelCase.of(result)})
    assert check.status == "agree" and "started again from Python's" in check.message


def test_no_user_text_reaches_r(fleet, tmp_path):
    hostile = "x'); stop(\"é"
    records = fleet.assign(**{hostile: fleet["area"] + hostile, "vessel": fleet["vessel"] + ":`"})
    result = standardise(records, f"year + vessel + `{hostile}`:depth")
    Translation(result.model, result.options).write(tmp_path)
    assert not any("stop" in path.read_text("ascii") for path in tmp_path.iterdir())
    assert check_against_r({"m": ModelCase.of(result)}).status == "agree"


def test_large_data_is_checked_on_the_same_whole_vessels_each_time(case, monkeypatch):
    monkeypatch.setattr(subset, "_BUDGET", 0.015)
    first, second = (subset.fit_subset(case.model, case.options)[0].data.frame for _ in range(2))
    whole = case.model.data.frame
    assert first.equals(second) and first.equals(whole[whole["vessel"].isin(first["vessel"])])
    check = check_against_r({"m": case})
    assert check.status == "agree_on_subset" and f"{len(first)} of 600 records" in check.message


@pytest.mark.parametrize("failure", ["raise RuntimeError('R_getVar')", "import os; os.abort()"])
def test_rscript_takes_over_from_a_broken_rpy2(case, tmp_path, monkeypatch, failure):
    (tmp_path / "rpy2.py").write_text(failure)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    check = check_against_r({"m": case})
    assert (check.status, check.transport) == ("agree", "Rscript")


@pytest.mark.parametrize(
    ("script", "phrase"),
    [
        ("Sys.sleep(600)", "did not finish within 3 s"),
        ("tools::pskill(Sys.getpid(), tools::SIGKILL)", "R stopped"),
        ("main <- function(folder) NULL", "no answer"),
    ],
)
def test_trouble_in_r_is_never_taken_for_agreement(case, tmp_path, monkeypatch, script, phrase):
    for name in ("launch.R", "places.R"):
        shutil.copy(resource("r_reference") / name, tmp_path)
    (tmp_path / "check.R").write_text(script)
    monkeypatch.setattr(launch, "resource", lambda _: tmp_path)
    check = check_against_r({"m": case}, seconds=3 if "sleep" in script else 60)
    assert check.status == "not_run" and phrase in check.message


def test_a_full_disk_is_a_verdict_and_no_traceback(case, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Translation, "write", full)
    check = check_against_r({"m": case})
    assert check.status == "not_run" and "No space left" in check.message


def test_rpy2_suits_the_version_of_r():
    assert [rpy2_requirement(v) for v in ("4.2.2", "4.5.0", "4.10.1")] == [
        "rpy2==3.5.17",
        "rpy2>=3.6",
        "rpy2>=3.6",
    ]
