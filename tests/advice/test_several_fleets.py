"""Scenarios, copies and the advice rule with several fleets, and with [combine]."""

import numpy as np
import pandas as pd
import pytest

from fishpower_bridge.formats.lowestoft.read import read_tuning
from fishpower_bridge.formats.ss3.read import parse_data_file
from fishpower_bridge.report.outline import paragraphs
from tests.advice.test_copies import DATA, SURVEY, rows_of
from tests.helpers import MODEL, close, in_r, mentions, refused, require_package

YEARS = np.arange(2005, 2011)
BY = 'by = "gear"'
RULE = '[scenarios]\ncreep = [0.05]\n[advice]\nrule = "rb"\nprevious = 1000\ntrigger_year = 2005\n'
NAMED = """
[fleets.LL]
data.where = "gear == 'LL'"
{}
[fleets.TR]
data.where = "gear == 'TR'"
{}
"""


@pytest.fixture
def gears(fleet):
    is_line = fleet["vessel"].isin(fleet["vessel"].unique()[::2])
    return fleet.assign(gear=np.where(is_line, "LL", "TR"))


def wide(table):
    return table.pivot(index="year", columns="scenario", values="index")


def test_a_named_fleet_gives_the_results_of_its_own_run(project, gears):
    export = '[export]\nformats = ["ss3"]\nmin_cv = 0.2\n'
    both = project.run(gears, f'{MODEL}{export}{RULE}fleet = "TR"', BY)
    both.write(project.out, report=False)
    alone = project.run(gears, MODEL + export + RULE, "where = \"gear == 'TR'\"")
    pd.testing.assert_frame_equal(both.advice, alone.advice)
    close(wide(both.scenarios.query("fleet == 'TR'")), wide(alone.scenarios))
    crept = both.scenarios.query("scenario == 'creep 0.05'")["index"]
    folder = project.out / "scenarios/creep-0.05"
    close(np.ravel([fleet.index for fleet in read_tuning(folder / "tuning.txt").fleets]), crept)
    close(np.loadtxt(folder / "ss3/index.txt")[:-1, 2:4].T, [[1] * 6 + [2] * 6, crept])


def test_a_fleet_without_a_model_has_no_scenarios(project, gears):
    fleets = NAMED.format('model = false\ncatchability.factors = ["area"]', "")
    results = project.run(gears, MODEL + RULE + fleets)
    assert {*results.scenarios["fleet"]} == {results.summary["advice"]["index"]} == {"TR"}


def test_the_rule_takes_the_combined_index(project, gears, unrendered):
    fleets = NAMED.format("power.creep = 0.03", "model.base_year = 2008")
    results = project.run(gears, f"{MODEL}{RULE}[combine]\n{fleets}", r_check="require")
    assert results.r_check["status"] == "agree"
    assert "Not checked: the combined index of each scenario" in results.r_check["message"]
    index = wide(results.combined_scenarios)
    close(index["corrected"], results.combined["index"])
    close(index["creep 0.05"], index["standardised"] / 1.05 ** (YEARS - YEARS.mean()))
    r = index[-2:].mean() / index[1:4].mean()
    close(results.advice["r"], r[results.advice["scenario"]])
    assert mentions(paragraphs(results.content()), "applied to 'Combined index'")
    results.write(project.out)
    assert {"scenarios.png", "advice.png"} < {p.name for p in (project.out / "figures").iterdir()}


def test_an_outside_series_has_no_creep(project, fleet):
    survey = pd.Series([5, 4, 6, 3, 4, 2], YEARS)
    project.add("survey.csv", pd.DataFrame({"year": YEARS, "index": survey, "se_log": 0.2}))
    combine = '[combine]\nweights = "equal"\nseries = { Survey = "survey.csv" }'
    results = project.run(fleet, MODEL + RULE + combine)
    log = np.log(wide(results.scenarios)).add(np.log(survey), axis=0) / 2
    close(wide(results.combined_scenarios), np.exp(log - log.mean()))


def test_the_fleet_of_the_groups_file_keeps_its_number(project, gears):
    project.add("data.ss", DATA)
    sections = '[export]\nformats = ["ss3"]\n' + NAMED.format("", 'export.ss3_data = "data.ss"')
    results = project.run(gears, MODEL + sections)
    results.write(project.out, report=False)
    folder = project.out / "scenarios/nominal/ss3"
    data = parse_data_file((folder / "data.ss").read_bytes(), "copy")
    values = [value for year, _, _, value in rows_of(data, 1) if year > 0]
    close(values, results.fleets["TR"].index["nominal"][:-1])
    assert "fleet 1: TR" in (folder / "README.txt").read_text()


def test_one_copy_holds_every_fleet_that_names_the_file(project, gears):
    project.add("data.ss", DATA.replace("\n3 1 -1 0\n", "\n3 1 0 0\n"))
    project.add("survey.dat", "".join(SURVEY))
    one = 'export = { ss3_data = "data.ss", fleet_number = 3 }'
    other = 'export = { ss3_data = "data.ss", sam_survey = "survey.dat", fleet_name = "Liners" }'
    results = project.run(gears, MODEL + NAMED.format(one, other))
    results.write(project.out, report=False)
    folder = project.out / "scenarios/nominal"
    data = parse_data_file((folder / "ss3/data.ss").read_bytes(), "copy")
    for name, number in {"LL": 3, "TR": 1}.items():
        values = [value for year, _, _, value in rows_of(data, number) if year > 0]
        close(values, results.fleets[name].index["nominal"][:-1])
    survey = read_tuning(folder / "sam/survey.dat")
    close(np.ravel(survey.fleets[2].index), results.fleets["TR"].index["nominal"])
    assert "".join(survey.lines).startswith("".join(SURVEY[:3]))


@pytest.mark.parametrize(
    ("sections", "data", "phrase"),
    [
        (RULE, BY, "'LL' and 'TR'. Name one as fleet, or add [combine]"),
        (f"split_at = [2008]\n{RULE}", "", "Name one as fleet"),
        (f'{RULE}fleet = "Tr"', BY, "there is no fleet 'Tr'"),
        (f'{RULE}fleet = "TR"', "", "there is no fleet 'TR'"),
        (f'{RULE}[combine]\n[columns]\ncatch = ["cod", "hake"]', "", "different species"),
        ('[export]\nss3_data = "data.ss"', BY, "its own export.fleet_number"),
        (NAMED.format('export.ss3_data = "data.ss"', 'export.ss3_data = "b.ss"'), "", "one such"),
    ],
)
def test_a_wrong_choice_of_fleets_shows_before_any_fit(
    project, gears, monkeypatch, sections, data, phrase
):
    monkeypatch.setattr("fishpower_bridge.steps.index.run.run", lambda *_: pytest.fail("fitted"))
    for name in ("data.ss", "b.ss"):
        project.add(name, DATA)
    with refused(phrase):
        project.run(gears.assign(cod=1.0, hake=2.0), MODEL + sections, data)


@pytest.mark.slow
def test_flcore_and_sam_read_the_joint_files(project, gears):
    require_package("FLCore")
    require_package("stockassessment")
    gears = gears.assign(n1=gears["catch"] * 3, n2=gears["catch"] ** 0.5)
    gears = gears[(gears["gear"] == "LL") | (gears["year"] > 2005)]
    ages = '[ages]\ncolumns = { 1 = "n1", 2 = "n2" }\n[export]\nformats = ["sam"]'
    results = project.run(gears, MODEL + ages, BY)
    results.write(project.out, report=False)
    found = in_r(
        f"""setwd("{project.out.as_posix()}"); suppressMessages(library(FLCore))
        flr <- readFLIndices("tuning.txt")
        surveys <- stockassessment::read.ices("sam/survey.dat")
        eval(parse(text = grep("<-", readLines("sam/README.txt"), value = TRUE) |>
          sub(pattern = '"weights', replacement = '"sam/weights')))
        stopifnot(names(flr) == c("LL", "TR"), names(surveys) == c("LL", "TR"))
        list(
          flr = unlist(lapply(flr, function(x) c(index(x)))),
          sam = unlist(lapply(surveys, t)),
          joint = unlist(lapply(stockassessment::read.ices("tuning.txt"), t)),
          weight = unlist(lapply(surveys, function(x) t(attr(x, "weight")))),
          years = unlist(lapply(surveys, rownames))
        )"""
    )
    ours = pd.concat(
        one.index_at_age.sort_values(["year", "age"]) for one in results.fleets.values()
    )
    for reader in ("flr", "sam", "joint"):
        close(found[reader], ours["corrected"], rel=1e-6)
    close(found["weight"], ours["corrected_se_log"] ** -2)
    close(found["years"], [*YEARS, *YEARS[1:]])
