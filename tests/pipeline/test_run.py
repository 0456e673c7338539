"""The sections of an analysis file, working together."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fishpower_bridge import run, standardise
from fishpower_bridge.formats.lowestoft.read import read_tuning
from fishpower_bridge.models.solvers.arma.correlation import Arma
from fishpower_bridge.simulate.fleet import Scenario, simulate_fleet
from tests.helpers import MODEL, close, mentions, refused

AT_AGE = MODEL + '[tuning]\ncatch_at_age = "numbers.csv"\ntiming = [0.25, 0.75]\n'
NUMBERS = pd.DataFrame({"Year": range(2005, 2011), "age 2": range(10, 16), "3+": range(20, 26)})


def test_a_year_without_data_is_a_gap_everywhere(project, fleet, unrendered):
    project.add("numbers.csv", NUMBERS[::-1])
    results = project.run(fleet[fleet["year"] != 2007], AT_AGE + "[power]\ncreep = 0.02")
    results.write(project.out)
    for name in ("index", "effort"):
        table = pd.read_csv(project.out / f"{name}.csv", index_col="year").drop(
            columns=["n", "power"], errors="ignore"
        )
        assert table.isna().all(axis=1).to_dict() == {
            year: year == 2007 for year in range(2005, 2011)
        }
    lines = (project.out / "tuning.txt").read_text().splitlines()
    assert (
        lines[1:6] == ["101", "analysis", "2005 2010", "1 1 0.25 0.75", "2 3"]
        and lines[8] == "1 NA NA"
    )
    close(lines[9].split(), [results.effort["effective_effort"][3], 13, 23], rel=0)
    assert mentions(results.notes, "no records in 2007")


def test_without_ages_the_tuning_file_is_the_corrected_index(project, fleet, unrendered):
    results = project.run(fleet, MODEL + "[power]\ncreep = 0.02")
    results.write(project.out)
    (written,) = read_tuning(project.out / "tuning.txt").fleets
    assert (written.age_range, set(written.effort)) == ((-1, -1), {1})
    close(np.ravel(written.numbers), results.index["corrected"], rel=0)


def test_catch_at_age_wide_long_or_from_a_tuning_file(project, fleet):
    long = NUMBERS.melt("Year", var_name="Age", value_name="numbers").sample(frac=1, random_state=0)
    rows = "".join(f"{7 + i} {10 + i} {20 + i}\n" for i in range(6))
    tables = []
    for content in (NUMBERS, long, f"Title\n101\nOld\n2005 2010\n1 1 0 1\n2 3\n{rows}"):
        project.add("numbers.csv", content)
        tables.append(project.run(fleet, AT_AGE).cpue_at_age)
    close(tables[1], tables[0])
    close(tables[2], tables[0])


def test_catch_at_age_that_does_not_match_the_years(project, fleet):
    project.add("numbers.csv", NUMBERS.assign(Year=NUMBERS["Year"] + 2))
    warnings = project.run(fleet, AT_AGE).warnings
    assert mentions(warnings, "does not cover 2005-2006") and mentions(
        warnings, "2011-2012 is not used"
    )
    project.add("numbers.csv", NUMBERS.assign(Year=NUMBERS["Year"] + 20))
    with refused("no year in common"):
        project.run(fleet, AT_AGE)
    project.add("numbers.csv", pd.concat([NUMBERS, NUMBERS.head(1)]))
    with refused("numbers.csv, row 2 and 8"):
        project.run(fleet, AT_AGE)


def test_index_vessels_stand_apart_from_the_fleet(project, fleet):
    own = fleet["vessel"] == "V01"
    results = project.run(
        fleet,
        MODEL + '[select]\nwhere = "vessel != \'V01\'"\n[power]\nindex_vessels = ["v01"]',
        r_check="auto",
    )
    close(results.index["corrected"], standardise(fleet[own], "year + month").index["index"])
    close(results.effort["catch"], fleet[~own].groupby("year")["catch"].sum())
    assert (results.fit["n"], len(results.dropped)) == ((~own).sum(), own.sum())
    assert (
        set(results.r_comparison["model"]) == {"model", "index vessels"}
        and results.r_check["status"] == "agree"
    )
    with refused("no vessel 'V91'", "'V01'"):
        project.run(fleet, MODEL + '[power]\nindex_vessels = ["V91"]')


@pytest.mark.parametrize(
    ("correlation", "vessels"), [("none", '"V01", "V02"'), ("arma11", '"V01"')]
)
def test_power_and_tuning_work_from_a_mixed_fit(project, correlation, vessels, unrendered):
    scenario = Scenario(
        vessels=14,
        years=8,
        records=1500,
        family="lognormal",
        arma=Arma(0.6, -0.3),
        creep=0.05,
        index_vessels=2,
        noise=0.2,
    )
    sections = f"""[model]
    family = "lognormal"
    formula = "year + month + area + (1 | vessel)"
    correlation = "{correlation}"
    [power]
    index_vessels = [{vessels}]
    trend = "linear"
    """
    results = project.run(simulate_fleet(scenario, 1).records, sections, r_check="auto")
    assert results.creep["estimate"][0] == pytest.approx(5, abs=2.5)
    assert results.r_check["status"].startswith("agree"), results.r_check["message"]
    results.write(project.out)
    assert {
        "tuning.txt",
        "vessel_power.csv",
        "figures/mixed_model.png",
    } <= project.snapshot().keys()


def test_biomass_in_place_of_year_has_no_index(project):
    fleet = simulate_fleet(Scenario(family="lognormal", exponent=0.5, stock_scatter=0.3), 1)
    project.add("ssb.csv", fleet.truth[["year", "stock"]].rename(columns={"stock": "biomass"}))
    sections = '[model]\nfamily = "lognormal"\nformula = "log(biomass) + area + (1 | vessel)"\ndrop_last_years = 2'
    results = project.run(fleet.records, sections, data='join = ["ssb.csv"]', r_check="auto")
    assert results.biomass_exponent.iloc[0][["years", "verdict"]].tolist() == [10, "hyperstable"]
    assert results.r_check["status"] == "agree"
    results.write(project.out)
    assert not {"index.csv", "tuning.txt"} & project.snapshot().keys()
    assert "no index" in (project.out / "report.html").read_text()


def test_catchability_runs_alone_and_without_a_year(project, fleet):
    sections = '[catchability]\nfactors = ["vessel", "month"]\nstandard = { vessel = "V02" }'
    results = project.run(fleet.drop(columns="year"), sections, r_check="auto")
    assert (
        results.anova["term"].tolist() == ["vessel", "month", "Residuals"]
        and results.r_check["status"] == "agree"
    )
    results.write(project.out)
    assert "figures/catchability.png" in project.snapshot()


def test_running_writes_nothing(project, fleet):
    project.run(fleet, r_check="auto")
    assert sorted(path.name for path in project.folder.iterdir()) == ["analysis.toml", "log.csv"]


def test_an_input_that_is_locked_is_named(project, fleet, monkeypatch):
    path, opening = project.prepare(fleet), Path.open

    def locked(self, *args, **kwargs):
        if self.name == "log.csv":
            raise PermissionError(13, "Permission denied")
        return opening(self, *args, **kwargs)

    monkeypatch.setattr(Path, "open", locked)
    with refused("log.csv", "Permission denied", "open in Excel"):
        run(path)
