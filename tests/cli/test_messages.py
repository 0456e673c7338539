"""What a first-time user reads, and whether its advice works."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest

import fishpower_bridge
from fishpower_bridge.cli import main
from fishpower_bridge.errors import ModelError
from fishpower_bridge.rbridge.verdict import RCheck
from fishpower_bridge.report.outline import abstract, methods
from fishpower_bridge.report.start_here import first_files
from fishpower_bridge.steps.diagnostics.refits import _retrospective
from fishpower_bridge.steps.fleets.r_check import together
from tests.helpers import mentions, refused

QUICK = ("--no-report", "--r-check", "off")


def files_to_open(text):
    return re.findall(r"(?m)^  (\S+\.(?:csv|txt)) ", text.rpartition("first:")[2])


@pytest.mark.parametrize(
    ("sections", "first"),
    [
        ('[catchability]\nfactors = ["vessel", "year"]', "catchability.csv"),
        ('[model]\nformula = "log(biomass) + vessel"', "biomass_exponent.csv"),
    ],
)
def test_a_run_without_an_index_names_its_result_first(project, fleet, capsys, sections, first):
    project.prepare(fleet.assign(biomass=2020 - fleet["year"]), sections)
    assert project.command(*QUICK) == 0
    out = capsys.readouterr().out
    assert files_to_open(out)[0] == first
    assert files_to_open((project.out / "00-START-HERE.txt").read_text())[0] == first
    assert "NOT RUN" in out and "not_run" not in out


@pytest.mark.parametrize(
    "table", ["partial_f_summary", "depletion", "xsa_summary", "advice", "spict_advice"]
)
def test_every_analysis_without_a_model_has_a_result_before_the_warnings(table):
    assert first_files(["warnings.csv", f"{table}.csv"]).split()[0] == f"{table}.csv"


def test_several_fleets_print_their_failed_checks_and_say_what_is_corrected(project, fleet, capsys):
    fleet = fleet.assign(gear=np.where(fleet.index % 8, "big", "small"))
    sections = '[model]\nformula = "year + area"\n[power]\ncreep = 0.02'
    project.prepare(fleet, sections, data='by = "gear"')
    assert project.command(*QUICK) == 0
    out = " ".join(capsys.readouterr().out.split())
    assert "Failed check for 'small', thin years" in out and "'big', thin years" not in out
    content = fishpower_bridge.run(project.folder / "analysis.toml", r_check="off").content()
    assert "The trends are corrected for effort creep." in abstract(content)[0]


@pytest.fixture
def countries(fleet):
    """Country 5 alone fishes one area, and nowhere else. Country 3 is efficient, and grows."""
    rng = np.random.default_rng(1)
    is_far = fleet.index % 6 == 0
    is_three = rng.random(len(fleet)) < (fleet["year"] - fleet["year"].min()) / 8
    country = np.select([is_far, is_three], [5, 3], 1)
    catch = fleet["catch"] * np.where(country == 3, 3, 1)
    area = fleet["area"].mask(is_far, "far")
    return fleet[["year", "effort"]].assign(area=area, country=country, catch=catch)


def test_the_fuller_formula_of_init_can_be_fitted(project, countries, monkeypatch):
    monkeypatch.chdir(project.folder)
    project.add("log.csv", countries)
    assert main(["init", "log.csv"]) == 0
    text = (project.folder / "analysis.toml").read_text()
    (fuller,) = re.findall(r'# formula = "(.*country.*)"', text)
    assert len(fishpower_bridge.standardise(countries, fuller).index) == 6
    fixed = fuller.replace("(1 | country)", "factor(country)")
    with refused("estimated: no country links area 'far'"):
        fishpower_bridge.standardise(countries, fixed)
    asked = re.sub(r"(?m)^# (\[report\]|word|by)", r"\1", text)
    assert tomllib.loads(asked)["report"] == {"word": True} and "by" in tomllib.loads(asked)["data"]


def test_the_warning_of_an_encoding_says_how_to_end_it(project, fleet):
    (project.folder / "log.csv").write_bytes(fleet.assign(país="España").to_csv().encode("cp1252"))
    (warning,) = (text for text in project.run().warnings if "UTF-8" in text)
    (setting,) = re.findall(r"right, set (.*) under \[data\]", warning)
    assert not mentions(project.run(data=setting).warnings, "UTF-8")


def test_separation_is_one_note(project, fleet_with_zeros):
    d = fleet_with_zeros
    never, always = d["vessel"].unique()[:2]
    catch = d["catch"].mask(d["vessel"] == never, 0.0).mask(d["vessel"] == always, d["catch"] + 1)
    model = '[model]\nfamily = "delta-gamma"\nformula = "year + vessel"\ndiagnostics = false'
    notes = project.run(d.assign(catch=catch), model).notes
    (note,) = (text for text in notes if "separation" in text)
    assert f"no positive catch in vessel '{never}'; no zero catch in vessel '{always}'" in note


def test_the_methods_have_no_hint_for_the_analyst_and_no_absent_smooths(project, fleet):
    model = '[model]\nformula = "catch / effort ~ year + month + (1 | vessel)"\ndiagnostics = false'
    results = project.run(fleet, model)
    text = " ".join(text for _, text in methods(results.content()))
    assert "as.numeric" in results.summary["formula_reading"]
    assert "month as factors." in text and "as.numeric" not in text and "smoothing" not in text


def test_peels_that_cannot_be_fitted_are_one_note():
    def peeled(last):
        raise ModelError("no fit")

    _, notes = _retrospective(peeled, pd.Series(0.0, range(2000, 2012)), lambda step: None)
    assert len(notes) == 1 and "5 peels, to 2006-2010" in notes[0]


def test_other_fleets_that_r_disagrees_on_are_named():
    fleets = {name: RCheck("disagree", f"R DISAGREES on {name}.") for name in ("a", "b")}
    assert together(fleets, None, []).brief.endswith("R also disagrees for 'b'.")
