"""[spict]: what is sent and read back, with a stand-in for the package, and the real fits."""

import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fishpower_bridge import run
from fishpower_bridge.report.outline import answers, paragraphs
from fishpower_bridge.steps.spict.bridge import SpictFit
from fishpower_bridge.steps.spict.checks import checks
from fishpower_bridge.steps.spict.settings import Spict
from tests.helpers import MODEL, close, has_package, in_r, mentions, refused, require_package

YEARS = np.arange(2005, 2011)
SECTIONS = """
[tuning]
timing = [0.25, 0.5]
[scenarios]
creep = [0.4]
[export]
process_error = 0.1
[spict]
catch = "catch.csv"
surveys.Q4 = { index = "survey.csv", timing = 0.875 }
priors = { logn = [0.693, 0.1], logB = [5, 0.2, 2007] }
index_priors.Q4.logsdi = [-1.2, 0.5]
ini = { logsdb = -2.3 }
phases = { logsdb = -1 }
dteuler = 0.25
robflagc = true
advice_year = 2012
intermediate_catch = 7
"""


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    folder, source = tmp_path_factory.mktemp("library"), Path(__file__).with_name("stand_in")
    options = ["--no-docs", "--no-byte-compile", "--no-test-load", "-l", str(folder)]
    subprocess.run(["R", "CMD", "INSTALL", *options, str(source)], check=True, capture_output=True)
    return folder


@pytest.fixture
def stock(project, library, monkeypatch):
    monkeypatch.setenv("R_LIBS", str(library))
    monkeypatch.setenv("SENT_TO_SPICT", str(project.folder / "sent.R"))
    catch = {"year": YEARS, "catch": YEARS - 2000, "stdevfac": [3, None, 1, 1, 1, 1]}
    project.add("catch.csv", pd.DataFrame(catch)[::-1])
    project.add("survey.csv", pd.DataFrame({"year": range(2004, 2012), "index": range(1, 9)}))
    return project


def test_each_scenario_is_sent_with_the_groups_settings_and_read_back(stock, fleet, unrendered):
    results = stock.run(fleet, MODEL + SECTIONS)
    sent = in_r(
        f"""sent <- lapply(parse("{stock.folder.as_posix()}/sent.R"), eval); inp <- sent[[3]]
        c(fits = length(sent), lapply(inp, unlist))"""
    )
    index = results.index
    crept, se = index["index"] / 1.4 ** (YEARS - 2005), np.hypot(index["se_log"], 0.1)
    assert sent.pop("fits") == 3  # the corrected index is the standardised one
    expected = {
        "timeC": YEARS,
        "obsC": YEARS - 2000,
        "stdevfacC": [3, 1, 1, 1, 1, 1],
        "timeI": [*YEARS + 0.375, *np.arange(2005, 2012) + 0.875],
        "obsI": [*crept, *range(2, 9)],
        "stdevfacI": [*se / se.mean(), *[1] * 7],
        "priors": [0.693, 0.1, 5, 0.2, 2007, 0, 1, 0, -1.2, 0.5],
        "ini": [-2.3],
        "phases": [-1],
        "dteuler": [0.25],
        "robflagc": [1],
        "maninterval": [2012, 2013],
        "getReportCovariance": [0],
    }
    assert sent.keys() == expected.keys()
    for name, values in expected.items():
        close(sent[name], values, rel=1e-14)

    nominal, ratio = (index[name].iloc[-1] / index[name].iloc[0] for name in ("nominal", "index"))
    advice = results.spict_advice
    assert advice["accepted"].tolist() == [True, True, True, False]
    close(advice["advice"], [100 * nominal, 100 * ratio, 100 * ratio, np.nan])
    states = results.spict.query("scenario == 'standardised'")
    assert states["year"].tolist() == [*YEARS, 2011] and "creep 0.4" not in {
        *results.spict.scenario
    }
    close(states.iloc[0, 2:], np.outer([ratio, 1 / ratio], [1, 0.5, 2]).ravel())
    assert mentions(results.spict_checks["finding"], "autocorrelation in 'Q4' (p = 0.02)")
    assert mentions(results.warnings, "no advice for 'creep 0.4'", "convergence")
    assert mentions(results.warnings, "leaves out 'Q4' in 2004")
    said = dict(answers(results.content()))["What does it do to SPiCT's advice?"]
    assert "40% creep a year, the fit fails" in said and "sensitivity test, not advice" in said
    assert mentions(paragraphs(results.content()), "version 0.0.1", "logn = [0.693, 0.1]")
    results.write(stock.out)
    assert {"spict.png", "spict_advice.png"} < {p.name for p in (stock.out / "figures").iterdir()}


def test_the_advice_year_starts_after_the_last_survey(stock, fleet):
    sections = SECTIONS.replace("advice_year = 2012\nintermediate_catch = 7", "advice_year = 2011")
    with refused("advice_year must be 2012 or later", "'Q4'"):
        stock.run(fleet, MODEL + sections)


def test_each_fleet_is_an_index_of_its_own(stock, fleet):
    fleets = """
    [fleets.Early]
    data.where = "month <= 6"
    tuning.timing = [0, 0.5]
    [fleets.Late]
    data.where = "month > 6"
    """
    sections = f'{MODEL}[spict]\ncatch = "catch.csv"\nfleets = ["Late", "Early"]\n'
    results = stock.run(fleet, f"{sections}index_priors.Early.logq = [-3, 1]{fleets}")
    sent = in_r(f'lapply(eval(parse("{stock.folder.as_posix()}/sent.R")[[2]]), unlist)')
    close(sent["obsI"], pd.concat(results.fleets[n].index["index"] for n in ("Late", "Early")))
    close(sent["timeI"], [*YEARS + 0.5, *YEARS + 0.25])
    close(sent["priors"], [0, 1, 0, -3, 1])


def test_a_parameter_that_spict_would_pass_over_is_an_error(stock):
    with refused("spict has no 'logN'", "'logn'"):
        stock.run(None, MODEL + SECTIONS.replace("logn =", "logN ="))


def test_a_prior_for_an_index_that_the_model_lacks():
    with refused("no index 'Q1'", "'Q4'"):
        Spict(catch=None, index_priors={"Q1": {"logq": (0, 1)}}).priors_for(["Trawl", "Q4"])


def test_without_the_package_it_says_how_to_install_before_reading_the_logbook(stock, monkeypatch):
    monkeypatch.delenv("R_LIBS")
    if has_package("spict"):
        pytest.skip("the real spict package is installed")
    with refused("install_github"):
        stock.run(None, MODEL + SECTIONS)


@pytest.mark.parametrize(
    ("keys", "phrase"),
    [
        ('priors = { "logn = system(1), x" = [0, 1] }', "is not a parameter"),
        ("priors = { logn = [0.7] }", "[mean, sd]"),
        ("priors = { logn = [0.7, 0] }", "sd above 0"),
        ("priors = { logB = [5, 0.2] }", "[mean, sd, year]"),
        ("priors = { logB = [5, 0.2, 1999] }", "from 2005 to 2011"),
        ("index_priors.Q4.logn = [0.7, 1]", "Move logn to priors"),
        ("dteuler = 0.1", "0.0625"),
        ("timing = 0.5", "[tuning] timing"),
        ("intermediate_catch = 5", "needs advice_year"),
        ("advice_year = 2010", "2011 or later"),
        ("years = [2008, 2010]", "at least 5"),
    ],
)
def test_bad_settings(stock, keys, phrase):
    with refused(phrase):
        stock.run(None, f'{MODEL}[spict]\ncatch = "catch.csv"\n{keys}')


SOUND = {"convergence": 0, "finite_sd": 1, "objective": 2, "bmsy_k": 0.4, "orders": 1, "advice": 9}
SOUND |= {"biasC.p": 0.3, "peels": 5, "outside": 0, "rho_b": 0.1, "rho_f": 0, "trial1": 2}


@pytest.mark.parametrize(
    ("change", "verdicts"),
    [
        ({}, {}),
        ({"convergence": 1}, {"convergence": "failed"}),
        ({"finite_sd": 0}, {"standard errors": "failed"}),
        ({"shapiroI1.p": 0.01}, {"residuals": "caution"}),
        ({"biasC.p": 1e-4}, {"residuals": "failed"}),
        ({"biasC.p": np.nan}, {"residuals": "failed"}),
        ({"rho_f": -0.5}, {"retrospective": "caution"}),
        ({"rho_f": -0.5, "outside": 3}, {"retrospective": "failed"}),
        ({"peels": 0}, {"retrospective": "failed"}),
        ({"bmsy_k": 0.05}, {"production curve": "failed"}),
        ({"orders": 2}, {"uncertainty": "failed"}),
        ({"trial1": 1}, {"initial values": "failed"}),
        ({"trial1": 3}, {"initial values": "caution"}),
        ({"advice": np.nan}, {"forecast": "failed"}),
    ],
)
def test_the_checklist(change, verdicts):
    found = checks(SpictFit(SOUND | change), Spict(catch=None, trials=1), ["fleet"])
    assert {c.check: c.status for c in found if c.status != "passed"} == verdicts


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "more"),
    [
        ("albacore", "[scenarios]\ncreep = [0.02]"),
        ("hake", "[scenarios]\ncreep = [0.02]"),
        (
            "albacore_sdb_fixed",
            f"ini.logsdb = {np.log(0.1)}\nphases.logsdb = -1\nretro_years = 0\ntrials = 0",
        ),
    ],
    ids=["albacore", "hake", "sdb fixed"],
)
def test_the_real_package_gives_the_handbooks_fits(public, project, name, more):
    require_package("spict")
    folder = public / "advice/spict"
    file = (folder / f"pol_{name.partition('_')[0]}.csv").as_posix()
    text = f'[spict]\ncatch = "{file}"\nindex = "{file}"\ntiming = 0\n{more}'
    results = run(project.add("analysis.toml", text), r_check="off")
    estimates = pd.read_csv(folder / "estimates_rerun.csv", index_col=[0, 1])["estimate"]
    states = pd.read_csv(folder / "states_rerun.csv")
    assert len(results.spict_advice) == 1 + ("creep" in more)
    assert results.spict_advice["accepted"].all(), results.spict_checks.to_string()
    for row in results.spict_advice.itertuples():
        rerun = name if row.scenario == "base" else f"{name}_creep2"
        theirs = estimates[rerun][["BlBmsy", "FlFmsy", "catch_ices_rule", "objective"]]
        close([row.b_bmsy, row.f_fmsy, row.advice, row.objective], theirs, rel=1e-3)
        ours = results.spict[results.spict["scenario"] == row.scenario]
        theirs = states[states["run"] == rerun].set_index("time").loc[ours["year"]]
        close(ours[["b_bmsy", "f_fmsy"]], theirs[["B_Bmsy", "F_Fmsy"]], rel=1e-3)
        close(ours["f_fmsy_upper"], theirs["F_Fmsy"] * np.exp(1.959964 * theirs["se_log_F"]), 1e-3)


@pytest.mark.slow
def test_the_groups_settings_give_what_a_direct_call_gives(public, project):
    require_package("spict")
    hake = pd.read_csv(public / "advice/spict/pol_hake.csv")
    noise = np.random.default_rng(1).lognormal(0, 0.2, len(hake))
    hake = hake.assign(survey=(1000 * hake["index"] * noise).where(hake["year"] > 1974))
    project.add("hake.csv", hake)
    project.add("survey.csv", hake[["year"]].assign(index=hake["survey"]))
    text = """[spict]
    catch = "hake.csv"
    index = "hake.csv"
    surveys.Q4 = { index = "survey.csv", timing = 0.875 }
    priors = { logn = [0.693, 0.3], logalpha = [0, 1, 0], logBBmsy = [0.5, 0.3, 1965] }
    index_priors.Q4.logsdi = [-1.2, 0.1]
    dteuler = 0.25
    advice_year = 1990
    intermediate_catch = 400
    retro_years = 2
    trials = 0"""
    results = run(project.add("analysis.toml", text), r_check="off")
    theirs = in_r(
        """suppressMessages(library(spict)); year <- as.numeric(as.character(d$year))
        inp <- list(
          timeC = year, obsC = d$catch, dteuler = 0.25, maninterval = c(1990, 1991),
          timeI = list(year + 0.5, year[year > 1974] + 0.875), obsI = list(d$index, na.omit(d$survey)),
          priors = list(
            logn = c(0.693, 0.3, 1), logalpha = c(0, 1, 0), logBBmsy = c(0.5, 0.3, 1, 1965),
            logsdi = list(c(0, 1, 0), c(-1.2, 0.1, 1))
          )
        )
        capture.output({
          fit <- fit.spict(inp)
          catch <- man.tac(manage(fit, "ices", intermediatePeriodCatch = 400))[[1]]
          rho <- mohns_rho(retro(fit, 2), what = c("BBmsy", "FFmsy"))
        })
        list(values = c(fit$opt$objective, catch), rho = rho)""",
        hake.assign(effort=1),
    )
    close(results.spict_advice[["objective", "advice"]].iloc[0], theirs["values"], rel=1e-3)
    rho = "{:z.2f} for B/Bmsy and {:z.2f} for F/Fmsy".format(*theirs["rho"])
    assert mentions(results.spict_checks["finding"], rho)
