"""A mapping and a DataFrame give what an analysis file and its data files do."""

import json

import numpy as np
import pandas as pd
import pytest

import fishpower_bridge as fp
from tests.helpers import close, refused

MODEL = {"formula": "year + vessel + month", "diagnostics": False}
TOML = '[model]\nformula = "year + vessel + month"\ndiagnostics = false\n'


def test_frames_give_the_tables_of_files_and_stay_unchanged(project, fleet):
    years = np.sort(fleet["year"].unique())
    survey = pd.DataFrame({"year": years, "index": 0.95 ** np.arange(len(years))})
    numbers = pd.DataFrame({"year": years, 1: years - 1900.0, 2: 2100.0 - years})
    project.add("survey.csv", survey)
    project.add("numbers.csv", numbers)
    more = '[power]\nabundance = "survey.csv"\n[tuning]\ncatch_at_age = "numbers.csv"\n'
    from_files, before = project.run(fleet, TOML + more), fleet.copy()
    sections = {
        "model": MODEL | {"base_year": years[0], "cluster": None},
        "power": {"abundance": survey.set_index("year")},
        "tuning": {"catch_at_age": numbers, "timing": (0, 1)},
    }
    from_frames = fp.run(sections, data=fleet, r_check="off")
    assert list(from_frames.tables) == list(from_files.tables)
    for name in ("index", "effort", "power", "cpue_at_age"):
        pd.testing.assert_frame_equal(from_frames.tables[name], from_files.tables[name])
    pd.testing.assert_frame_equal(fleet, before)
    assert "data" not in sections


def test_data_replaces_the_logbook_of_an_analysis_file_and_r_checks_it(project, fleet):
    path = project.prepare(None, TOML, file="absent.csv")
    results = fp.run(path, data=fleet, r_check="require")
    assert results.r_check["status"] == "agree"
    results.write(project.out, report=False)
    inputs = json.loads((project.out / "run.json").read_text())["inputs"]
    assert [entry["file"] for entry in inputs] == ["analysis.toml", "DataFrame"]
    other = fp.run(path=path, data=fleet[1:], r_check="off").content().record["inputs"]
    assert other[1]["sha256"] != inputs[1]["sha256"]


@pytest.mark.parametrize(
    "retyped",
    [
        lambda d: d.convert_dtypes(),
        lambda d: d.convert_dtypes(dtype_backend="pyarrow"),
        lambda d: d.astype(object).set_index(["year", "vessel"]),
        lambda d: d.astype({"vessel": "category", "month": "int8"}).set_axis([7] * len(d)),
        lambda d: d.assign(catch=[str(x) if i % 2 else x for i, x in enumerate(d["catch"])]),
        lambda d: d.assign(notes=[[1, "a"]] * len(d), z=1j),
    ],
)
def test_the_types_of_the_columns_do_not_matter(fleet, retyped):
    plain, other = (
        fp.run({"model": MODEL}, data=d, r_check="off") for d in (fleet, retyped(fleet))
    )
    close(other.index["index"], plain.index["index"])


def test_a_frame_alone_gets_the_default_model(fleet):
    assert fp.run(fleet, r_check="off").fit["formula"].startswith("year + vessel")


def test_errors_name_the_frame_and_the_row(fleet):
    spoilt = fleet.astype({"catch": object})
    spoilt.iloc[4, spoilt.columns.get_loc("catch")] = "much"
    with refused("DataFrame, row 5, column catch", "'much'"):
        fp.run({"model": MODEL}, data=spoilt)
    with refused("DataFrame xsa.index_file", "path"):
        fp.run({"xsa": {"index_file": fleet}})
    with refused("[model] formula must be text in quotes, not a DataFrame"):
        fp.run({"model": {"formula": fleet}}, data=fleet)
    with refused("mapping of its sections"):
        fp.run(3)
