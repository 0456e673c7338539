"""The check runs from the file to tuning.txt: each stage is broken in turn."""

from dataclasses import replace

import numpy as np
import pytest

import fishpower_bridge
from fishpower_bridge.formats.lowestoft import write
from fishpower_bridge.logbook import load
from fishpower_bridge.models import series
from fishpower_bridge.models.solvers.arma.estimate import MixedFit
from fishpower_bridge.rbridge import subset
from fishpower_bridge.rbridge.case import BeyondR
from fishpower_bridge.rbridge.check import RCheck, check_against_r
from fishpower_bridge.rbridge.model import ModelCase
from fishpower_bridge.simulate.fleet import Scenario, simulate_fleet
from fishpower_bridge.steps import r_cases
from fishpower_bridge.steps.effort import conversion
from fishpower_bridge.steps.exponent import method as biomass_exponent
from fishpower_bridge.steps.findings import Findings
from fishpower_bridge.steps.index import clusters
from fishpower_bridge.steps.power import annual
from fishpower_bridge.steps.power import run as power
from fishpower_bridge.steps.records import run as records_step
from fishpower_bridge.steps.records.run import FleetRecords
from fishpower_bridge.steps.result import Result
from tests.helpers import Project

MODEL = '[model]\nformula = "year + vessel"\ndiagnostics = false\n'
AGES = '[tuning]\ncatch_at_age = "ages.csv"\n'
VESSELS = '[power]\nindex_vessels = ["V01", "v02"]\n'
LINEAR = VESSELS + 'trend = "linear"\n'
SELECT = "[select]\nwhere = \"depth < 1.2 & area != 'a2'\"\nmin_records = 25\n"
EXPONENT = '[model]\nformula = "log(biomass) + vessel"\ndiagnostics = false\n'
MIXED = '[model]\nfamily = "lognormal"\ndiagnostics = false\nformula = "year + (1 | vessel)"\n'


@pytest.fixture(scope="module")
def logbook():
    """With every kind of hole, and a year without records."""
    records = simulate_fleet(Scenario(vessels=9, years=7, records=700), seed=3).records
    records = records.query("year != 2008").astype({"vessel": str, "area": str})
    rng = np.random.default_rng(1)
    for column, bad in [
        ("catch", np.nan),
        ("catch", -9),
        ("effort", 0),
        ("effort", np.nan),
        ("depth", np.nan),
    ]:
        records.loc[rng.random(len(records)) < 0.02, column] = bad
    return records.assign(
        biomass=np.exp(np.sin(records["year"])),
        other=rng.gamma(2, records["catch"].median() / 2, len(records)),
        w=rng.uniform(1, 3, len(records)),
    ).round({"catch": 3, "effort": 3, "depth": 1})


@pytest.fixture(scope="module")
def cases_of(tmp_path_factory, logbook):
    """What a run would put to R, so that one R process can judge many runs."""
    project = Project(tmp_path_factory.mktemp("stages"))
    project.add(
        "ages.csv", "year,1,2,3\n2004,1,2,3\n2005,90,0,7\n2006,80,,6.5\n2007,7,5,3\n2010,9,8,1\n"
    )
    project.add(
        "survey.csv", "year,index,cv\n2006,5,0.1\n2007,4,\n2009,9,0.2\n2010,7,0.1\n2011,0,0.1\n"
    )

    def run(sections, records=logbook, data="", only=None):
        asked = {}
        name = f"log{len(list(project.folder.iterdir()))}.csv"
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(
                r_cases,
                "check_against_r",
                lambda cases, *_: asked.update(cases) or RCheck.not_run(""),
            )
            patch.setattr(power, "vessel_effects", lambda *_, **__: Result())  # slow, and unchecked
            project.run(records, sections, data, file=name, r_check="auto")
        return {name: case for name, case in asked.items() if only is None or name in only}

    return run


def judged(runs):
    """The quantities on which R disagrees, by run."""
    check = check_against_r(
        {f"{r}/{n}": case for r, cases in runs.items() for n, case in cases.items()}
    )
    assert check.status in ("agree", "disagree") and len(check.checked) == sum(
        map(len, runs.values())
    ), check.not_checked
    wrong = check.values[~check.values["agree"]]
    return {run: set(wrong["quantity"][wrong["stage"].str.startswith(f"{run}/")]) for run in runs}


def test_r_agrees_on_sound_runs(cases_of, logbook):
    later = ("records", "effort")
    conditions = [
        "depth / 2 - -1 > 1.15 | month %in% c(1, 3:5) | area in ('A1', 'a9')",
        "!(year == 2006) & !is.na(depth) & not month in (1, 2)",
        "date >= '2006-03-01' & -0.7 < depth <= 1.1",
    ]
    runs = {
        "all": cases_of(MODEL + "base_year = 2007\n" + SELECT + LINEAR + AGES + 'covers = "all"'),
        "rules": cases_of(
            MODEL + "drop_last_years = 1\n[select]\nmin_species_share = 0.3\nmin_years = 6\n"
            "every_year = true\nmin_catch_share = 0.05\n[models.deep]\nformula = 'year + depth'\n"
            + AGES + 'covers = "fitted"\nmissing = "0"\nages = [2, 3]\ntiming = [0.25, 0.5]',
            data='species = ["other"]', only=later,
        ),
        "survey": cases_of(MODEL + '[power]\nabundance = "survey.csv"\n' + AGES + 'missing = "-1"', only=later),
        "assumed": cases_of(MODEL + "[power]\ncreep = 0.03", only=later),
        "clusters": cases_of(MODEL + 'cluster = "vessel"\n' + VESSELS, only=later),
        "cells": cases_of(MODEL.replace("year", "year * area") + VESSELS, only=later),
        "curve": cases_of(MODEL.replace("year", "poly(year, 2)") + LINEAR, only=later),
        "exponent": cases_of(EXPONENT.replace("vessel", "vessel + time"), only=("biomass exponent", "free years")),
        "mixed": cases_of(MIXED + 'cluster = "vessel"\ncorrelation = "ar1"\nweights = "w"', only=["model"]),
        # Every vessel has enough records until the left side, after [select], takes most away.
        "left side": cases_of(
            '[columns]\ncatch = "catch"\n[derive]\neffort = "effort * 24"\n[select]\nmin_records = 15\n'
            '[model]\nformula = "rare / effort ~ year"\nzeros = "drop"\ndiagnostics = false\n'
            + AGES + 'covers = "fitted"',
            logbook.assign(rare=logbook["other"] * (logbook["month"] < 3)), only=("logbook", *later),
        ),
        "weights of 0": cases_of(
            MODEL + 'family = "quasipoisson"\nweights = "catch"',
            logbook.assign(catch=logbook["catch"] * (logbook["month"] > 1)), only=["records"],
        ),
        **{c: cases_of(f'{MODEL}[select]\nwhere = "{c}"', only=["records"]) for c in conditions},
        "semicolons": cases_of(
            MODEL + '[columns]\ncatch = "KG"\ndate = "date"',
            "Logbook 2011\r\n\r\n"
            + logbook.assign(year=2000, note='a; "b"\nc').rename(columns={"catch": "kg"}).head(1).to_csv(sep=";", decimal=",", index=False)
            + logbook.assign(note="Å;").to_csv(sep=";", decimal=",", index=False, header=False),
            data="missing = [-9]", only=["logbook"],
        ),
    }  # fmt: skip
    assert judged(runs) == {run: set() for run in runs}


def after(function, change):
    return lambda *args, **kwargs: change(function(*args, **kwargs), *args)


def test_each_broken_stage_is_caught(cases_of):
    def misread(values, _, name, *rest):
        return values * 1.001 if name == "effort" else values

    def reversed_slope(slope, *_):
        return replace(slope, estimate=-slope.estimate)

    def less_effort(totals, *_):
        return totals.assign(nominal_effort=totals["nominal_effort"] * 0.999)

    def keep_all(self, records):
        return records, Findings()

    def unsplit(pair, names, fleet):
        return fleet, pair[1]

    def tweaked(owner, name, change):
        return owner, name, after(getattr(owner, name), change)

    assumed = MODEL + "[power]\ncreep = 0.03"
    faults = {
        "cells_misread": (MODEL, "logbook", tweaked(load, "_column", misread)),
        "fitted_records": (MODEL + SELECT, "records", (FleetRecords, "selected", keep_all)),
        "catch": (MODEL + VESSELS, "records", tweaked(records_step, "split_index_vessels", unsplit)),
        "nominal_effort": (MODEL, "records", tweaked(conversion, "annual_totals", less_effort)),
        "creep": (MODEL + LINEAR, "effort", tweaked(annual, "regress", reversed_slope)),
        "power": (assumed, "effort", (power, "assumed_power", lambda i, c, *a, f=annual.assumed_power: f(i, -c, *a))),
        "conversion_factor": (assumed, "effort", (conversion, "choose_base_year", lambda years, _: years[1])),
        "effective_effort_lower": (MODEL, "effort", tweaked(series.LogSeries, "relative_to", lambda s, *_: replace(s, critical=1.64))),
        "critical_value": (MODEL + 'cluster = "vessel"', "model", (clusters, "t95", lambda df: 1.96)),
        "se_log": (MIXED + 'cluster = "vessel"', "model", tweaked(MixedFit, "cluster_shifts", lambda s, *_: s * 1.05)),
        "exponent": (EXPONENT, "biomass exponent", tweaked(biomass_exponent, "regress", reversed_slope)),
        "tuning": (MODEL + AGES, "effort", (write, "number", lambda x, missing="NA": f"{x:.4g}".replace("nan", missing))),
    }  # fmt: skip
    runs = {}
    for quantity, (sections, case, fault) in faults.items():
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(*fault)
            runs[quantity] = cases_of(sections, only=[case])
    sound = cases_of(MODEL + AGES)["effort"]
    runs["timing"] = {"cut short": replace(sound, text=sound.text[:-40])}
    assert [quantity for quantity, wrong in judged(runs).items() if quantity not in wrong] == []


@pytest.mark.parametrize("status", ["agree_on_subset", "agree_in_part"])
def test_later_stages_are_checked_without_the_whole_fit(tmp_path, logbook, monkeypatch, status):
    def beyond(*_):
        raise BeyondR("R cannot fit a spatial field")

    if status == "agree_in_part":
        monkeypatch.setattr(ModelCase, "ask", beyond)
    monkeypatch.setattr(subset, "_SPARSE", 0)
    monkeypatch.setattr(subset, "_SPARSE_SUBSET", 0.00075)
    logbook.to_parquet(tmp_path / "log.parquet")
    analysis = Project(tmp_path).prepare(None, MODEL + "[power]\ncreep = 0.03", file="log.parquet")
    results = fishpower_bridge.run(analysis, engine="sparse")
    checked, _, unchecked = results.r_check["message"].partition("Not checked:")
    assert results.r_check["status"] == status and "tuning.txt" in checked
    assert "the reading of the logbook" in unchecked and "starts from Python's index" in unchecked
    assert ("spatial field" in unchecked) == (status == "agree_in_part")
    named = {"catch", "nominal_effort", "power", "conversion_factor", "effective_effort", "tuning"}
    assert named <= set(results.r_comparison["quantity"])


def test_the_verdict_owns_up_to_cells_that_r_could_not_read(cases_of, logbook):
    records = logbook.assign(catch=(1000 + logbook["catch"].abs()).map("{:,.1f}".format))
    check = check_against_r(cases_of(MODEL, records, only=["logbook"]))
    assert check.status == "agree" and "skipped many cells of catch, which" in check.message


def test_no_name_or_text_of_the_logbook_is_put_before_r(cases_of, logbook, tmp_path):
    hostile = "x'); stop(\"é"
    records = logbook.assign(area=logbook["area"] + hostile, vessel="Aurora " + logbook["vessel"])
    cases = cases_of(f"{MODEL}[select]\nwhere = \"area != 'stop()'\"\nmin_years = 2", records)
    for name, case in cases.items():
        (tmp_path / name).mkdir()
        case.ask(tmp_path / name, True)
    written = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert len(cases) == 4 and b"stop" not in written and b"Aurora" not in written


def test_r_agrees_where_only_one_of_the_models_has_a_left_side(project, fleet):
    sections = """
        [model]
        formula = "catch ~ year + offset(log(effort))"
        diagnostics = false
        [models.plain]
        formula = "year"
    """
    assert project.run(fleet, sections, r_check="require").r_check["status"] == "agree"
