"""[scenarios] and [power] creep_sd."""

import numpy as np
import pandas as pd
import pytest

from fishpower_bridge import run
from fishpower_bridge.formats.lowestoft.read import read_tuning
from fishpower_bridge.report.outline import paragraphs
from tests.helpers import MODEL, close, mentions, refused

YEARS = np.arange(2005, 2011)
NAMES = ["nominal", "standardised", "corrected", "creep 0.03", "creep -0.01"]
FROM_2007 = f"{MODEL}base_year = 2007\n"
SCENARIOS = "[power]\ncreep = 0.03\n[scenarios]\ncreep = [0.03, -0.01, 0.03]\n"
AGES = '[ages]\ncolumns = { 1 = "n1", 2 = "n2" }\n'


def tuning(project, scenario):
    return read_tuning(project.out / f"scenarios/{scenario}/tuning.txt").fleets[0]


def with_ages(fleet):
    return fleet.assign(n1=fleet["catch"] * (fleet["year"] - 2000), n2=fleet["catch"] ** 0.5)


def test_the_table_and_the_folders(project, fleet):
    export = '[export]\nformats = ["ss3", "sam", "spict", "jabba", "taf"]\nprocess_error = 0.2'
    results = project.run(fleet[fleet["year"] != 2009], FROM_2007 + SCENARIOS + export)
    results.write(project.out, report=False)
    table, index = results.scenarios, results.index
    assert list(table)[:5] == ["scenario", "fleet", "year", "index", "se_log"]
    assert list(table["scenario"].unique()) == NAMES
    expected = [index["nominal"], index["index"], index["corrected"]]
    expected += [index["index"] / (1 + rate) ** (YEARS - 2007) for rate in (0.03, -0.01)]
    for name, values in zip(NAMES, expected, strict=True):
        rows, folder = table[table["scenario"] == name], name.replace(" ", "-")
        close(rows[["index", "se_log"]].T, [values, index["se_log"]])
        close(np.ravel(tuning(project, folder).index), values)
        written = np.loadtxt(project.out / f"scenarios/{folder}/ss3/index.txt")[:-1, 3:]
        close(written, rows[["index", "export_se_log"]].dropna())
    files = project.snapshot()
    corrected = {n.removeprefix("scenarios/corrected/"): n for n in files if "/corrected/" in n}
    assert len(corrected) > 10 and corrected.pop("tuning.txt")
    assert all(files[top] == files[name] for top, name in corrected.items())


def test_a_fleet_at_age_keeps_its_numbers_and_changes_its_effort(project, fleet):
    project.add("numbers.csv", pd.DataFrame({"year": YEARS, "1": YEARS - 2000, "2": 50}))
    sections = f'{FROM_2007}{SCENARIOS}[tuning]\ncatch_at_age = "numbers.csv"'
    project.run(fleet, sections).write(project.out, report=False)
    close(tuning(project, "nominal").effort, fleet.groupby("year")["effort"].sum())
    main = read_tuning(project.out / "tuning.txt").fleets[0]
    close(tuning(project, "creep-0.03").effort, main.effort)
    close(tuning(project, "standardised").effort, main.effort / 1.03 ** (YEARS - 2007))
    assert tuning(project, "nominal").numbers == main.numbers


def test_by_age_and_by_period(project, fleet):
    fleet = with_ages(fleet).assign(quarter=(fleet["month"] + 2) // 3)
    sections = f'{FROM_2007}period = "quarter"\n{SCENARIOS}{AGES}[export]\nformats = ["ss3"]'
    project.run(fleet, sections).write(project.out, report=False)
    sums = fleet.groupby("year")[["n1", "n2", "effort"]].sum()
    close(tuning(project, "nominal").index, sums[["n1", "n2"]].div(sums["effort"], axis=0))
    close(tuning(project, "creep-0.03").index, tuning(project, "corrected").index)

    def by_period(name):
        return np.loadtxt(project.out / f"scenarios/{name}/ss3/index.txt")[:-1, 3]

    sums = fleet.groupby(["year", "quarter"])[["catch", "effort"]].sum()
    assert np.ptp(np.log(by_period("nominal") * sums["effort"] / sums["catch"])) < 1e-9
    assert np.ptp(np.log(by_period("creep-0.03") / by_period("corrected"))) < 1e-9


def test_creep_sd_widens_every_interval_from_the_base_year(project, fleet):
    fleet = with_ages(fleet).assign(quarter=(fleet["month"] + 2) // 3)
    sections = f'{FROM_2007}period = "quarter"\n{AGES}[power]\ncreep = 0.02\n'
    plain = project.run(fleet, sections)
    results = project.run(fleet, f"{sections}creep_sd = 0.01", r_check="require")
    assert results.r_check["status"] == "agree"
    # The spread of the correction, over rates that are drawn from the stated distribution.
    rates = np.random.default_rng(1).normal(0.02, 0.01, 200_000)
    for name in ("index", "index_by_period", "index_at_age"):
        before, after = plain.tables[name], results.tables[name]
        close(after[["corrected", "se_log"]], before[["corrected", "se_log"]])
        added = after["corrected_se_log"] ** 2 - before["corrected_se_log"] ** 2
        close(added, np.log1p(rates).var() * (after["year"] - 2007) ** 2, 0.01, 1e-15)
    limits = np.quantile(rates, [0.025, 0.975])
    close(results.creep[["lower", "upper"]], [100 * limits], absolute=0.03)
    close(results.power[["lower", "upper"]].iloc[-1], (1 + limits) ** 3, rel=1e-3)
    assert mentions(paragraphs(results.content()), "shared by all years", "yearly CV cannot")
    assert mentions(plain.notes, "creep_sd") and not mentions(results.notes, "creep_sd")


@pytest.mark.parametrize(
    ("sections", "phrase"),
    [
        ('[power]\nabundance = "s.csv"\ncreep_sd = 0.01', "remove creep_sd"),
        ("[power]\ncreep = 0.02\ncreep_sd = 1", "Write 1% a year as 0.01"),
        ("[scenarios]\ncreep = [2]", "Write 2% a year as 0.02"),
    ],
)
def test_bad_settings(project, sections, phrase):
    with refused(phrase):
        project.run(None, MODEL + sections)


def test_scenarios_alone_are_an_error(project):
    with refused("[scenarios] needs an index"):
        run(project.add("analysis.toml", "[scenarios]\ncreep = [0.02]"))
