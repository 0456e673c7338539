from io import BytesIO

import numpy as np
import pandas as pd
import pytest

from fishpower_bridge.formats.exported import Exported
from fishpower_bridge.formats.exports import export_files
from fishpower_bridge.formats.lowestoft.fleet import Fleet
from fishpower_bridge.formats.lowestoft.read import parse_tuning
from fishpower_bridge.simulate.fleet import Scenario, simulate_fleet
from tests.helpers import MODEL, Project, close, in_r

SECTIONS = """
[power]
creep = 0.02
[tuning]
catch_at_age = "numbers.csv"
timing = [0.25, 0.75]
missing = "0"
[export]
formats = ["sam", "spict", "ss3", "jabba", "taf", "rds"]
process_error = 0.1
min_cv = 0.112
fleet_number = 3
"""


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    """The folder, and year, corrected, se and effort with a gap in 2007."""
    project = Project(tmp_path_factory.mktemp("exports"))
    records = simulate_fleet(Scenario(vessels=8, years=6, records=600), seed=1).records
    project.add("numbers.csv", pd.DataFrame({"year": range(2005, 2011), "1": 100, "2": 50}))
    results = project.run(records[records["year"] != 2007], MODEL + SECTIONS)
    results.write(project.out, report=False)
    floor = np.sqrt(np.log(1 + 0.112**2))
    se = np.maximum(np.sqrt(results.index["se_log"] ** 2 + 0.01), floor)
    assert (se == floor).any() and (se > floor).any()
    return project.out, results.index[["year", "corrected"]].assign(
        se=se, effort=results.effort["effective_effort"]
    )


def test_sam(exported):
    out, annual = exported
    close(
        pd.read_csv(out / "sam/weights.csv"),
        np.column_stack([annual["year"], *[annual["se"] ** -2] * 2]),
    )
    assert (
        "\n1 NA NA\n" in (out / "sam/survey.dat").read_text()
        and "\n1 0 0\n" in (out / "tuning.txt").read_text()
    )


def test_spict(exported):
    out, known = exported[0], exported[1].dropna()
    index, effort = (pd.read_csv(out / f"spict/{name}.csv") for name in ("index", "effort"))
    close(
        index[["timeI", "obsI", "stdevfacI"]].T,
        [known["year"] + 0.5, known["corrected"], known["se"] / known["se"].mean()],
    )
    close(effort[["timeE", "obsE"]], known[["year", "effort"]])


def test_stock_synthesis(exported):
    out, known = exported[0], exported[1].dropna()
    rows = np.loadtxt(out / "ss3/index.txt")
    close(rows[:-1], known.assign(month=7, fleet=3)[["year", "month", "fleet", "corrected", "se"]])
    assert rows[-1].tolist() == [-9999, 1, 1, 1, 1]


def test_jabba(exported):
    out, annual = exported
    for name, column in {"cpue": "corrected", "se": "se"}.items():
        table = pd.read_csv(out / f"jabba/{name}.csv")
        assert list(table) == ["Year", "analysis"]
        close(table, annual[["year", column]])


def test_taf(exported):
    out, annual = exported
    close(pd.read_csv(out / "taf/index.csv"), annual)
    text = (out / "taf/index_at_age.csv").read_text()
    assert text.startswith("Year,1,2\n") and "2007,NA,NA\n" in text and '"' not in text


def test_rds_tables_open_in_r(exported):
    out, annual = exported
    r = in_r(
        f"""index <- readRDS("{out.as_posix()}/rds/index.rds"); b <- readRDS("{out.as_posix()}/rds/coefficients.rds")
        list(corrected = index$corrected, text = is.data.frame(index) && "V02" %in% b$level)"""
    )
    close(r["corrected"], annual["corrected"], rel=0)
    assert r["text"] == 1


def test_sam_has_variances_for_its_other_setting(exported):
    out, annual = exported
    close(pd.read_csv(out / "sam/variances.csv")["2"], annual["se"] ** 2)
    assert "fixVarToWeight = 1                 variances" in (out / "sam/README.txt").read_text()


def one_series(name, first, number, ages):
    annual = pd.DataFrame({"year": [first, first + 1], "index": [2.0, 4.0], "se_log": [0.1, 0.3]})
    numbers = ((1.0,) * (ages[1] - ages[0] + 1),) * 2
    return Exported(
        Fleet(name, first, (0, 1), ages, (1, 2), numbers), number, annual.assign(effort=1)
    )


def test_several_series_have_one_order_in_every_format():
    series = [
        one_series("Long line", 2003, 2, (2, 3)),
        one_series("Long, line", 2000, 2, (-1, -1)),
        one_series("Nets", 2000, 3, (1, 2)),
    ]
    files = export_files(series, ["sam", "spict", "ss3", "jabba", "taf"])
    table = {n: pd.read_csv(BytesIO(text)) for n, text in files.items() if n.endswith(".csv")}
    names = ["Long_line_1", "Long_line_2", "Nets_3"]
    survey = parse_tuning(files["sam/survey.dat"].decode(), name="survey.dat")
    assert [fleet.name for fleet in survey.fleets] == [one.name for one in series]
    assert [list(table[f"sam/weights-{i}.csv"])[1] for i in (1, 2, 3)] == ["2", "-1", "1"]
    assert np.loadtxt(BytesIO(files["ss3/index.txt"]))[:-1:2, 2].tolist() == [2, 4, 3]
    assert list(table["spict/index.csv"]["fleet"][::2]) == names and "spict/effort.csv" not in files
    close(table["spict/index.csv"]["stdevfacI"], [0.5, 1.5] * 3)
    assert list(table["jabba/cpue.csv"]) == ["Year", *names]
    close(table["jabba/se.csv"]["Nets_3"], [0.1, 0.3, np.nan, np.nan, np.nan])
    assert list(table["taf/index.csv"]["Fleet"][::2]) == names
    assert list(table["taf/index_at_age.csv"]) == ["Year", "Fleet", "1", "2", "3"]
