import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import fishpower_bridge
from fishpower_bridge.cli import main
from tests.helpers import close
from tests.manual import PAGES, README, follow

# Released names, which scripts rely on. Later columns may follow them.
COLUMNS = {
    "index": "year,n,nominal,index,se_log,cv,lower,upper,corrected",
    "effort": "year,catch,nominal_effort,standardisation,power,conversion_factor,effective_effort,lower,upper",
    "coefficients": "term,level,estimate,se",
    "deviance": "term,df,deviance,residual_df,residual_deviance,p_value",
    "dropped": "file,row,reason",
    "power": "year,power,se_log,lower,upper",
}


def test_the_demo_prints_what_the_readme_shows_and_makes_its_point(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow(PAGES[README])
    demo = tmp_path / "demo"
    out, truth = demo / "out", pd.read_csv(demo / "truth.csv")
    index = pd.read_csv(out / "index.csv")
    assert abs(np.polyfit(index["year"], np.log(index["nominal"]), 1)[0]) < 0.01
    assert truth["stock"].iloc[-1] < 0.65 * truth["stock"].iloc[0]
    close(index["corrected"], truth["stock"], rel=0.08)
    # The plain GLM overlooks the vessels' good and poor years, and claims twice the precision.
    models = pd.read_csv(out / "models.csv", index_col="model")
    assert models["engine"].to_dict() == {"model": "laplace", "plain": "statsmodels"}
    assert models["mean_se_log"]["plain"] < 0.6 * models["mean_se_log"]["model"]
    check = json.loads((out / "r_check.json").read_text())
    stages = {row["stage"] for row in check["comparisons"]}
    assert stages >= {"logbook", "records", "model", "index vessels", "effort", "xsa", "advice"}
    assert check["status"] == "agree" and "Not checked: " in check["brief"]
    assert len(check["brief"]) < 500
    ssb = pd.read_csv(out / "xsa_summary.csv", index_col="scenario")["ssb"] / truth["ssb"].iloc[-1]
    assert ssb["base"] > 1.25 and abs(ssb["corrected"] - 1) < 0.1
    for name, columns in COLUMNS.items():
        assert (out / f"{name}.csv").read_text().startswith(columns)
    record = json.loads((out / "run.json").read_text())
    assert {"engine", "n", "loglik", "aic", "deviance", "dispersion"} <= record["fit"].keys()
    assert not record["warnings"] and pd.read_csv(out / "checks.csv")["passed"].all()
    assert (record["format_version"], len(record["inputs"])) == (1, 13)

    (demo / "analysis.toml").write_text("mine")
    assert main(["demo", str(demo)]) == 2 and (demo / "analysis.toml").read_text() == "mine"


def test_reruns_are_byte_identical_and_a_failed_one_changes_nothing(project, fleet, capsys):
    project.prepare(fleet)
    assert project.command("--r-check", "off") == 0
    assert "NOT RUN" in capsys.readouterr().out
    first = project.snapshot()
    options = ["analysis.toml", "-o", "out", "--r-check", "off"]
    command = [sys.executable, "-m", "fishpower_bridge", "run", *options]
    subprocess.run(command, cwd=project.folder, check=True, capture_output=True)
    assert project.snapshot() == first
    project.prepare(fleet.drop(columns="effort"))
    assert project.command() == 2 and project.snapshot() == first
    assert "error: log.csv: there is no column 'effort'" in capsys.readouterr().err


def test_exit_status_without_r(project, fleet, monkeypatch, capsys, unrendered):
    monkeypatch.setenv("PATH", str(project.folder))
    monkeypatch.delenv("R_HOME", raising=False)
    project.prepare(fleet)
    assert project.command() == main(["doctor"]) == 0
    assert project.command("--no-report", "--r-check", "require") == 3
    assert json.loads(project.snapshot()["r_check.json"])["status"] == "not_run"
    assert "Install R" in capsys.readouterr().out


def test_exit_status_when_r_disagrees(project, fleet, monkeypatch, unrendered):
    monkeypatch.setattr(
        "fishpower_bridge.models.fit.Fit.dispersion", property(lambda fit: fit.pearson * 1.001)
    )
    project.prepare(fleet)
    assert project.command() == 3 and b"R DISAGREES" in project.snapshot()["report.html"]


def test_doctor(capsys):
    assert main(["doctor"]) == 0
    assert "will run through rpy2" in capsys.readouterr().out


def test_diff(project, fleet, capsys):
    project.run(
        fleet[fleet["year"] < 2010], '[model]\nformula = "year"\ndiagnostics = false'
    ).write(project.folder / "old", report=False)
    revised = fleet.assign(catch=fleet["catch"] * np.where(fleet["year"] == 2009, 1.1**1.25, 1))
    project.run(revised, '[model]\nformula = "year"\ndiagnostics = false\nbase_year = 2006').write(
        project.out, report=False
    )
    assert main(["diff", str(project.folder / "old"), str(project.out)]) == 0
    text = capsys.readouterr().out
    for line in (
        "Largest revision: +10.00% in 2009",
        "Years added: 2010",
        "model.base_year: (none) -> 2006",
        "log.csv: ",
    ):
        assert line in text
    assert main(["diff", str(project.folder), str(project.out)]) == 2


@pytest.mark.parametrize("arguments", [["--help"], ["tuning", "show", "t.txt", "--csv"]])
def test_light_commands_load_nothing_heavy(project, arguments):
    project.add("t.txt", "t\n101\nA\n2000 2000\n1 1 0 1\n1 1\n1 5\n")
    command = [sys.executable, "-X", "importtime", "-m", "fishpower_bridge", *arguments]
    imports = subprocess.run(
        command, cwd=project.folder, check=True, capture_output=True, text=True
    ).stderr
    assert "argparse" in imports
    assert not [
        name for name in ("statsmodels", "matplotlib", "rpy2", "pandas", "scipy") if name in imports
    ]


def test_fits_use_one_blas_thread_and_restore_the_setting(fleet, monkeypatch):
    from threadpoolctl import threadpool_info, threadpool_limits

    from fishpower_bridge.models.solvers.glm import newton

    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    seen, solve = set(), newton.solve
    monkeypatch.setattr(newton, "solve", lambda *args: seen.update(threads()) or solve(*args))
    with threadpool_limits(2):
        fishpower_bridge.standardise(fleet, "year", engine="sparse")
        assert (seen, threads()) == ({1}, {2})
