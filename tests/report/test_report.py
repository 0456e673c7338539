import shutil
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from fishpower_bridge.simulate.fleet import Scenario, simulate_fleet
from tests.helpers import Project, close, mentions

NAMES = {
    "V02": "=1+1",
    "V03": "<b>bold</b>",
    "V04": "<img src=x onerror=alert(1)>",
    "V05": "$\\frac$",
    "V06": "@SUM(A1)",
}
SECTIONS = """
[select]
where = "vessel != 'Ghost'"
[model]
family = "delta-gamma"
formula = "year + vessel + area + depth"
[models.tweedie]
family = "tweedie"
tweedie_power = 1.3
[power]
index_vessels = ["V01"]
formula = "year"
[catchability]
factors = ["vessel", "month"]
standard = { vessel = "V07" }
"""


def logbook():
    records = simulate_fleet(
        Scenario(vessels=9, years=6, records=1500, family="delta-gamma"), seed=2
    ).records
    records = records.astype({"vessel": str})
    records.loc[records["vessel"] == "V08", "catch"] = 0
    records.loc[records.index[-1], "vessel"] = "v 09"
    return records


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("report"))
    results = project.run(logbook().replace(NAMES), SECTIONS, r_check="auto")
    results.write(project.out)
    return project.out, results


def test_in_a_browser(written):
    out, results = written
    chromium = shutil.which("chromium")
    assert chromium, "Chromium is needed: run make setup-dev"
    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=quiet).new_page(
            viewport={"width": 1366, "height": 768}
        )
        events = []
        page.on("request", lambda request: events.append(request.url))
        page.on("dialog", lambda dialog: events.append(dialog.message))
        page.goto((out / "report.html").as_uri())
        assert [event for event in events if not event.startswith("data:")] == [page.url]
        for question in (
            "What is the index?",
            "differ from raw CPUE?",
            "more efficient",
            "Does R agree?",
            "What should worry me?",
        ):
            assert page.get_by_text(question).bounding_box()["y"] < 700
        widths = page.eval_on_selector_all(
            "img", "images => images.map(image => image.naturalWidth)"
        )
        assert len(widths) == len(list((out / "figures").iterdir())) and min(widths) > 1000
        assert page.evaluate(
            "[...document.querySelectorAll('nav a')].every(a => document.querySelector(a.hash))"
        )
        text = page.inner_text("body")
        assert all(name in text for name in NAMES.values()) and page.locator("td b").count() == 0
        assert f"{results.index['index'][0]:.3f}" in text and "nan" not in text.split()
        assert "delta-gamma" in text and "Mahévas" in text and "Rijnsdorp" not in text
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 673, "height": 1000})  # A4 within its margins
        assert page.evaluate("document.documentElement.scrollWidth") <= 673


def test_the_workbook_holds_numbers_text_and_charts(written):
    out, results = written
    book = openpyxl.load_workbook(out / "results.xlsx")
    assert book.sheetnames[:3] == ["summary", "index", "effort"]
    assert all(sheet.freeze_panes == "A2" for sheet in book)
    close([cell.value for cell in book["index"]["D"][1:]], results.index["index"], rel=1e-15)
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert "=1+1" in {cell.value for cell in cells} and "f" not in {
        cell.data_type for cell in cells
    }
    assert (
        sum("charts/chart" in name for name in zipfile.ZipFile(out / "results.xlsx").namelist())
        == 2
    )


def test_no_csv_cell_is_a_formula(written):
    out, _ = written
    cells = pd.concat(
        pd.read_csv(path, dtype=str, header=None).stack() for path in out.glob("*.csv")
    ).dropna()
    assert "'=1+1" in set(cells) and not cells.str.match(r"[=+@]").any()


def test_anonymising_without_a_vessel_column_says_so(project, fleet):
    sections = '[model]\nformula = "year + boat"\ndiagnostics = false\n[report]\nanonymise = true'
    results = project.run(fleet.rename(columns={"vessel": "boat"}), sections)
    assert mentions(results.warnings, "Nothing was anonymised")


def test_anonymised_results_hold_no_vessel_name(project):
    records = logbook()
    plain = project.run(records, SECTIONS)
    hidden = project.run(
        records,
        SECTIONS + '[report]\nanonymise = true\n[export]\nformats = ["r_script", "rds"]',
        r_check="auto",
    )
    hidden.write(project.out)
    close(hidden.index, plain.index)
    files = {
        name: data
        for name, data in project.snapshot().items()
        if not name.endswith((".png", ".xlsx"))
    }
    with zipfile.ZipFile(project.out / "results.xlsx") as book:
        files |= {name: book.read(name) for name in book.namelist()}
    files["report.html"] = b"".join(
        line for line in files["report.html"].splitlines() if b"base64" not in line
    )
    for name in [*records["vessel"].unique(), "Ghost"]:
        assert not [file for file, data in files.items() if name.encode() in data], name
    ours, theirs = (r.vessel_power.set_index("vessel")["power"] for r in (hidden, plain))
    close(ours[theirs.index.map(hidden.pseudonyms)], theirs)
    assert not np.all(
        np.diff([int(hidden.pseudonyms[v][-1]) for v in sorted(hidden.pseudonyms)]) > 0
    )


@pytest.mark.parametrize("column", ["Boat", "name"])
def test_anonymised_warnings_hold_no_name_from_any_column(project, fleet, column):
    names = "Maria " + fleet["vessel"]
    records = fleet.drop(columns="vessel").assign(Boat=names, name=names)
    records.loc[0, column] = names[0].upper()
    sections = (
        '[columns]\nvessel = "Boat"\n[model]\ndiagnostics = false\n[report]\nanonymise = true'
    )
    warnings = project.run(records, sections, data=f"where = \"{column} != 'Maria V0l'\"").warnings
    assert mentions(warnings, "No record has") and mentions(warnings, "merged")
    assert "maria" not in " ".join(warnings).lower()
