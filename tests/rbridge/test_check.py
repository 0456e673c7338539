import errno
import shutil
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

from fishpower_bridge import standardise
from fishpower_bridge.models.fit import Fit
from fishpower_bridge.rbridge import subset
from fishpower_bridge.rbridge.check import ModelCase, check_against_r
from fishpower_bridge.rbridge.doctor import rpy2_requirement
from fishpower_bridge.rbridge.process import launch
from fishpower_bridge.rbridge.translate import Translation
from fishpower_bridge.resources import resource
from fishpower_bridge.simulate.fleet import Scenario, simulate_fleet
from tests.simulators.awkward import awkward_design

TERMS = "year + vessel + month + depth"


@pytest.fixture
def case(fleet):
    return ModelCase.of(standardise(fleet, TERMS, engine="sparse"))


@pytest.mark.slow
def test_awkward_designs_agree(algebra):
    cases = {}
    for seed in range(16):
        records, options = awkward_design(seed)
        for engine in ("statsmodels", "sparse"):
            cases[f"{seed} {engine}"] = ModelCase.of(standardise(records, **options, engine=engine))
    check = check_against_r(cases)
    assert (check.status, check.transport) == ("agree", "rpy2"), check.message


@pytest.fixture(params=["dense", "sparse"])
def algebra(request, monkeypatch):
    """With "sparse", every model counts as too large for glm or lme."""
    if request.param == "sparse":
        monkeypatch.setattr(subset, "_REFIT", 0)
        monkeypatch.setattr(subset, "_REFIT_SUBSET", 0.004)
    return request.param


def test_options_agree(fleet, fleet_with_zeros, algebra):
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
        standardise(fleet.assign(catch=fleet["effort"] * (2 + 1e-5 * np.sin(fleet.index))), TERMS),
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
    assert ("all 600 records by sparse algebra" in check.message) == (algebra == "sparse")


@dataclass
class Misreported:
    """A model that is put to R with another table of coefficients."""

    case: ModelCase
    table: pd.DataFrame

    def ask(self, folder, may_subset):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Fit, "coefficients", lambda _: self.table)
            return self.case.ask(folder, may_subset)


def test_each_fault_in_a_fit_is_caught(case, fleet, algebra):
    """In one R process, since starting it costs more than these fits."""
    table, data = case.model.main.coefficients(), case.model.data
    nudge = 1 + 3e-6 * (table.index == 0)
    changed = replace(data, amount=data.amount * (1 + 0.01 * (np.arange(600) == 7)))
    shifted = replace(case.series, log=case.series.log + np.eye(6)[2] * 1e-5)
    mixed = ModelCase.of(standardise(fleet, "year + (1 | vessel)", family="lognormal"))
    vars(mixed.model.main)["loglik"] = mixed.model.main.loglik - 0.01
    check = check_against_r(
        {
            "estimate": Misreported(case, table.assign(estimate=table["estimate"] * nudge)),
            "error": Misreported(case, table.assign(se=table["se"] * nudge)),
            "swapped": Misreported(case, table.replace({"V02": "V03", "V03": "V02"})),
            "renamed": Misreported(case, table.replace({"V02": "V99"})),
            "record": replace(case, model=replace(case.model, data=changed)),
            "index": replace(case, series=shifted),
            "optimum": mixed,
        }
    )
    wrong = {
        stage: rows[["quantity", "item"]].to_numpy().tolist()
        for stage, rows in check.values.query("not agree and part == ''").groupby("stage")
    }
    assert check.status == "disagree"
    assert wrong["estimate"] == [["coefficient", "(Intercept)"]]
    assert wrong["error"] == [["se", "(Intercept)"]]
    assert ["coefficient", "vessel V02"] in wrong["swapped"]
    assert ["coefficient", "vessel V02"] in wrong["renamed"]
    assert ["deviance", ""] in wrong["record"]
    assert wrong["index"] == [["index", "2007"]]
    assert "R's log-likelihood is higher by 0.01" in check.message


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
    assert not any(b"stop" in path.read_bytes() for path in tmp_path.rglob("*.*"))
    assert check_against_r({"m": ModelCase.of(result)}).status == "agree"


def test_what_is_too_large_to_verify_is_checked_on_the_same_whole_vessels(case, monkeypatch):
    monkeypatch.setattr(subset, "_SPARSE", 0)
    monkeypatch.setattr(subset, "_SPARSE_SUBSET", 0.00075)
    first, second = (subset.subset_to_verify(case.model, None).model.data.frame for _ in range(2))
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


def test_a_fault_in_the_other_work_is_not_blamed_on_r(case):
    def drawing():
        yield
        raise OSError(errno.EACCES, "a font cannot be read")

    with pytest.raises(OSError, match="font"):
        check_against_r({"m": case}, meanwhile=drawing())


def test_rpy2_suits_the_version_of_r():
    assert [rpy2_requirement(v) for v in ("4.2.2", "4.5.0", "4.10.1")] == [
        "rpy2==3.5.17",
        "rpy2>=3.6",
        "rpy2>=3.6",
    ]
