"""[xsa] from the analysis file to the report."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fishpower_bridge.cli import main
from fishpower_bridge.report.outline import paragraphs
from fishpower_bridge.report.terminal import summary
from fishpower_bridge.simulate.fleet import Scenario, simulate_fleet
from fishpower_bridge.steps.xsa.report import SECTION
from tests.helpers import MODEL, close, mentions, refused
from tests.stocks import SMALL, XSA, add_stock, assess

STUDY = 'fleet = "trawlers"\n'
AT_AGE = MODEL + '[tuning]\ncatch_at_age = "stock/tuning.txt"\nfleet = "Trawlers"\n'
RUNS = ["cod-7ek", "cod-7ek-vpa", "had-4", "had-6b", "hke-south", "ple-7e", "sol-7fg"]


def series(results, scenario="base"):
    return results.xsa.set_index("scenario").loc[scenario].to_numpy()


@pytest.fixture(scope="module")
def logbook():
    return simulate_fleet(Scenario(vessels=8, years=12, records=500), seed=1).records


def test_creep_without_a_logbook_is_what_tuning_adjust_would_give(project):
    add_stock(project)
    results = assess(project, STUDY + "creep = [0.01, 0.028]")
    assert list(results.xsa) == ["scenario", "year", "ssb", "fbar", "recruits"]
    assert list(results.xsa["scenario"].unique()) == ["base", "creep 0.01", "creep 0.028"]
    assert list(results.xsa_effort) == ["year", "conversion_factor", "lower", "upper"]
    assert results.warnings == ()
    close(results.xsa_weights.groupby(["scenario", "age"])["share"].sum(), 1)
    results.write(project.out, report=False)
    inputs = json.loads((project.out / "run.json").read_text())["inputs"]
    assert "stock/maturity.txt" in [item["file"] for item in inputs]

    def adjusted(*options):
        old, new = (str(project.folder / name) for name in ("stock/tuning.txt", "new.txt"))
        assert main(["tuning", "adjust", old, "--fleet", "1", *options, "-o", new, "--force"]) == 0
        return assess(project, STUDY + 'files.tuning = "new.txt"')

    close(series(adjusted("--creep", "0.028")), series(results, "creep 0.028"))
    left = adjusted("--factors", str(project.out / "xsa_effort.csv")).xsa_creep["estimate"]
    close(left, 0, absolute=1e-9)


def test_the_report_gives_the_change_in_f_and_ssb(project):
    add_stock(project)
    results = assess(project, STUDY + "creep = 0.028", XSA.replace("years = 0", "years = 2"))
    content = results.content()
    change = series(results, "creep 0.028")[-1] / series(results)[-1] - 1
    text = " ".join(summary(content).split())
    assert "With 2.8% creep a year" in text and all(f"({c:+.0%})" in text for c in change[1:3])
    assert mentions(paragraphs(content), "does not replace", "stock/catch_numbers.txt")
    assert len([figure for draw in SECTION.figures.values() for figure in draw(content)]) == 5


def test_the_runs_fleet_replaces_another_in_each_form(project, logbook):
    add_stock(project)
    results = project.run(logbook, AT_AGE + "[power]\ncreep = 0.02\n" + XSA + STUDY)
    effort = results.effort.set_index("year")
    forms = {
        "base": effort["nominal_effort"],
        "standardised": effort["nominal_effort"] * effort["standardisation"],
        "corrected": effort["effective_effort"],
    }
    assert list(results.xsa["scenario"].unique()) == list(forms)
    for scenario, values in forms.items():
        add_stock(project, fleets=[replace(SMALL.fleet, effort=tuple(values)), SMALL.survey])
        close(series(results, scenario), series(assess(project)))


def test_the_runs_fleet_joins_but_never_twice(project, logbook):
    add_stock(project)
    with refused("count twice", 'fleet = "Trawlers"'):
        project.run(logbook, AT_AGE + XSA)
    with refused("catch_at_age"):
        project.run(logbook, MODEL + XSA)
    fleets = 'fleets = [{ name = "Survey" }, { name = "analysis", ages = [3, 5] }]'
    results = project.run(logbook, AT_AGE + XSA + fleets)
    used = results.xsa_catchability.groupby("fleet")["age"]
    assert used.max().to_dict() == {"Survey": 6, "analysis": 5}
    assert mentions(paragraphs(results.content()), ": nominal effort and standardised effort.")


def test_a_lone_fleet_has_scenarios_but_no_creep_from_the_assessment(project):
    add_stock(project, fleets=[SMALL.fleet])
    with refused("no other fleet can tune"):
        assess(project, STUDY)
    results = assess(project, STUDY + "creep = 0.02")
    assert "xsa_effort" not in results.tables and mentions(results.warnings, "no other fleet")


def test_it_says_when_it_has_not_converged(project):
    add_stock(project)
    results = assess(project, "control = { maxit = 5 }")
    assert mentions(results.warnings, "did not converge")
    assert "DID NOT CONVERGE" in summary(results.content())


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("creep = 0.02", "creep needs fleet"),
        (STUDY + "creep = 2.8", "0.02"),
        ('fleet = "Trawler"', "'Trawlers'"),
        (STUDY + 'fleets = [{ name = "Survey" }]', "Add it to fleets"),
        ('fleets = [{ name = "Survey" }, { name = "2" }]', "twice"),
        ('fleets = [{ name = "Survey", ages = [7, 9] }]', "it has 1-6"),
        ("fleets = []", "no fleet has"),
        ('files.m = { file = "m.txt", decimal = "," }', "[xsa] takes no options"),
        ("control = { rage = 4, qage = 4 }", "above rage"),
        ("control = { rage = 9 }", "below the last true age (9)"),
        ("[select]\nmin_years = 2", "no [data]"),
    ],
)
def test_settings_that_cannot_be_met(project, keys, words):
    add_stock(project)
    with refused(words):
        assess(project, keys)


def inline(value):
    if isinstance(value, dict):
        pairs = (f"{k.replace('.', '_')} = {inline(v)}" for k, v in value.items() if v is not None)
        return f"{{ {', '.join(pairs)} }}"
    return f"[{', '.join(map(inline, value))}]" if isinstance(value, list) else json.dumps(value)


@pytest.mark.parametrize("name", [*RUNS, "sol-7fg-noshrink", "sol-7fg-power"])
def test_public_stocks_match_flxsa(public, project, name):
    folder = public / "stocks" / name
    given = json.loads((folder / "settings.json").read_text())
    keys = {k: given[k] for k in ("years", "first_age", "plus_group", "fbar", "fleets")}
    keys["control"] = given["control"] | {"tol": None, "window": None}
    files = given["files"] | {"catch_numbers": given["files"]["catch_numbers"][0]}
    if listed := [
        p for p in folder.iterdir() if "ind" in p.name.lower()[:8] or "idx" in p.name.lower()
    ]:
        keys["index_file"], files = listed[0].as_posix(), {"tuning": files["tuning"]}
    keys["files"] = {role: (folder / file).as_posix() for role, file in files.items()}
    if creep := given["creep"]:
        keys |= {"fleet": creep["fleet"], "creep": creep["rate"]}
    results = assess(project, f"xsa = {inline(keys | {'retro_years': 0})}", head="")
    close(series(results), pd.read_csv(folder / "expected.csv"), rel=1e-8)
    if creep:
        close(series(results, "creep 0.028"), pd.read_csv(folder / "expected-creep.csv"), rel=1e-8)
    at_age = results.xsa_at_age.query("scenario == 'base'")
    close(at_age["n"], np.ravel(pd.read_csv(folder / "n_at_age.csv", index_col=0)))
    close(at_age["f"], np.ravel(pd.read_csv(folder / "f_at_age.csv", index_col=0)), absolute=1e-7)
    if name == "had-6b":
        close(series(results)[:, 1], pd.read_csv(folder / "published.csv")["ssb"], rel=3e-4)
