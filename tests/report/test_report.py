import os
import re
import shutil
import subprocess
import sys
import zipfile
from dataclasses import replace
from itertools import pairwise, takewhile
from pathlib import Path

import docx
import lxml.html
import numpy as np
import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from fishpower_bridge.report.assemble import assemble
from fishpower_bridge.report.blocks import Heading, Paragraph, Span
from fishpower_bridge.report.content import Content
from fishpower_bridge.report.files import write_page
from fishpower_bridge.report.terminal import summary
from fishpower_bridge.report.word.document import write_document
from fishpower_bridge.simulate.fleet import Scenario, simulate_fleet
from tests.helpers import MODEL, Project, close, mentions

NAMES = {
    "V02": "=1+1",
    "V03": "<b>bold</b>",
    "V04": "<img src=x onerror=alert(1)>",
    "V05": "$\\frac$",
    "V06": "@SUM(A1)",
    "V09": "<r>&</r>",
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
    records = logbook().replace(NAMES | {"V08": "bell\x07\x1b[2J"})
    results = project.run(records, SECTIONS + "[report]\nword = true", r_check="auto")
    results.write(project.out)
    return project.out, results


def test_in_a_browser(written, tmp_path):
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
        for part in ("#abstract", "#worries", "aside img", ".verdict"):
            assert page.locator(part).bounding_box()["y"] < 600
        widths = page.eval_on_selector_all(
            "main img", "images => images.map(image => image.naturalWidth)"
        )
        assert len(widths) == len(list((out / "figures").iterdir())) and min(widths) > 1000
        assert page.evaluate(
            "[...document.querySelectorAll('a')].every(a => document.querySelector(a.hash))"
        )
        text = page.inner_text("body")
        assert all(name in text for name in NAMES.values()) and page.locator("td b").count() == 0
        assert f"{results.index['index'][0]:.3f}" in text and "nan" not in text.split()
        assert "delta-gamma" in text and "Mahévas" in text and "Rijnsdorp" not in text
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 673, "height": 1000})  # A4 within its margins
        assert page.evaluate("document.documentElement.scrollWidth") <= 673

        whole, long = results.content(), pd.DataFrame({"year": range(1980, 2020)})
        report = assemble(replace(whole, tables={**whole.tables, "stepwise": long}), {}, {})
        write_page(report, tmp_path / "long.html")
        page.goto((tmp_path / "long.html").as_uri())
        shown = page.locator(".long", has_text="stepwise.csv").locator("tbody tr:visible")
        assert shown.count() == 40
        page.emulate_media(media="screen")
        assert shown.count() == 10
        page.get_by_text("Show all 40 rows").click()
        assert shown.count() == 40


def test_the_workbook_holds_numbers_text_and_charts(written):
    out, results = written
    book = openpyxl.load_workbook(out / "results.xlsx")
    assert book.sheetnames[:3] == ["summary", "index", "effort"]
    assert all(sheet.freeze_panes == "A2" for sheet in book)
    close([cell.value for cell in book["index"]["D"][1:]], results.index["index"], rel=1e-15)
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert set(NAMES.values()) <= {cell.value for cell in cells}
    assert "f" not in {cell.data_type for cell in cells}
    first = book["summary"]
    for cell in first["B"][2:]:
        lines = -(-len(cell.value or "") // int(first.column_dimensions["B"].width))
        assert (first.row_dimensions[cell.row].height or 15) >= 15 * lines
    assert (
        sum("charts/chart" in name for name in zipfile.ZipFile(out / "results.xlsx").namelist())
        == 2
    )


def written_in(paragraph):
    """With the text of its fields and links, which python-docx leaves out."""
    return "".join(node.text or "-" for node in paragraph.xpath(".//w:t | .//w:noBreakHyphen"))


def test_the_document_says_what_the_page_says(written):
    out, results = written
    page, document = lxml.html.parse(out / "report.html"), docx.Document(out / "report.docx")

    def on_page(path):
        return [node.text_content() for node in page.xpath(path)]

    def styled(name):
        paragraphs = [p._p for p in document.paragraphs if p._p.style == name]
        return [written_in(p) for p in paragraphs]

    assert styled("Heading1") == on_page("//main/h2") and styled("Heading2") == on_page("//main/h3")
    assert styled("Heading1")[:4] == ["1 Data", "2 Methods", "3 Results", "References"]
    assert styled("TOC1") == on_page("//nav//a[@class='level-1']") == styled("Heading1")
    assert styled("ListBullet") == on_page("//*[@id='worries']//li")
    assert on_page("//*[@id='abstract']/p | //main/p[@class='plain']") == styled("Normal")
    captions = on_page("//figcaption | //p[@class='caption']")
    assert [re.sub(r"\((\S+)\)$", r"\1", text) for text in styled("Caption")] == captions
    fields = document.element.xpath("//w:fldSimple/@w:instr")
    assert [field.split()[:2] for field in fields] == [["SEQ", c.split()[0]] for c in captions]
    fields = document.element.xpath("//w:instrText/text()")
    cited = {field.split()[1] for field in fields if field.startswith("REF")}
    assert cited and cited <= set(document.element.xpath("//w:bookmarkStart/@w:name"))
    cells = [cell.text for table in document.tables for row in table.rows for cell in row.cells]
    assert cells == on_page("//th | //td")
    assert {*NAMES.values(), r"bell\x07\x1b[2J", f"{results.index['index'][0]:.3f}"} <= set(cells)
    assert not [head for head in on_page("//th") if "_" in head or head == "Se log"]
    widths = [shape.width.inches for shape in document.inline_shapes]
    assert widths == pytest.approx([7] * len(list((out / "figures").iterdir())), abs=0.01)
    assert all(sum(c.width.mm for c in table.columns) < 178.5 for table in document.tables)
    with zipfile.ZipFile(out / "report.docx") as parts:
        assert {part.date_time[0] for part in parts.infolist()} == {1980}
    assert "\x1b" not in summary(results.content())


def test_a_minus_sign_stays_with_its_number_in_word(written, tmp_path):
    text = "-3 is 9 (-14%) in 2001-2002, or -1 to 2."
    report = assemble(written[1].content(), {}, {})
    report = replace(report, abstract=[Paragraph([Span(text)])], worries=[], body=report.contents)
    write_document(report, tmp_path / "minus.docx")
    document = docx.Document(tmp_path / "minus.docx")
    assert text in [paragraph.text for paragraph in document.paragraphs]
    assert len(document.element.xpath("//w:noBreakHyphen")) == 3


def test_the_abstract_leaves_the_lists_of_the_r_check_to_an_annex(written):
    report = assemble(written[1].content(), {}, {})
    abstract = report.abstract[-1]
    assert abstract.text.endswith("calculation in R agrees.") and "checked:" not in abstract.text
    assert mentions([b.text for b in report.body if isinstance(b, Paragraph)], "Not checked:")


def test_every_section_has_text_and_cites_its_figures_and_tables(written):
    body = assemble(written[1].content(), written[1]._gallery, {}).body
    for heading, first in pairwise(body):
        if isinstance(heading, Heading):
            is_part = isinstance(first, Heading) and first.level > heading.level
            assert is_part or (isinstance(first, Paragraph) and first.text), heading.text
    main = list(takewhile(lambda block: not getattr(block, "starts_page", False), body))
    cited = {span.target for block in main if block.kind == "paragraph" for span in block.spans}
    assert {block.anchor for block in main if block.kind in ("figure", "table")} <= cited


def test_one_table_has_the_series_to_use_with_its_cv(written):
    results = written[1]
    body = assemble(results.content(), {}, {}).body
    (table,) = (block for block in body if getattr(block, "file", "") == "index.csv")
    (columns,) = table.parts
    (series,) = (column for column in columns if column.is_emphasised)
    (cv,) = (column for column in columns if column.head == "CV")
    assert series.head in table.caption and "the column corrected" in table.caption
    close(series.cells, results.index["corrected"], absolute=5e-4)
    close(cv.cells, np.sqrt(np.exp(results.index["corrected_se_log"] ** 2) - 1), absolute=5e-4)


def test_the_folder_says_which_files_to_open(written):
    page = (written[0] / "00-START-HERE.txt").read_text()
    assert re.findall(r"(?m)^  (\S+)", page) == ["report.docx", "results.xlsx", "tuning.txt"]


def test_a_run_without_a_logbook_or_a_model_has_a_report(written):
    whole = written[1].content()
    record = {**whole.record, "fit": None, "summary": {}, "settings": {}}
    contents = assemble(Content({}, record, whole.r_check), {}, {}).contents
    assert [heading.text.split()[-1] for heading in contents] == ["Methods", "R", "files"]


def test_no_report_loads_none_of_its_libraries(project, fleet):
    project.prepare(fleet, MODEL + "[report]\nword = true")
    script = """import sys, fishpower_bridge.cli as cli
cli.main("run analysis.toml -o out --no-report --r-check off --engine sparse --quiet".split())
print(*{"matplotlib", "PIL", "jinja2", "xlsxwriter", "docx"} & sys.modules.keys())"""
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    command = [sys.executable, "-c", script]
    assert subprocess.check_output(command, cwd=project.folder, env=environment).split() == []
    assert {Path(name).suffix for name in project.snapshot()} == {".csv", ".json", ".txt"}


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


def test_anonymised_results_hold_no_vessel_name(project, unrendered):
    records = logbook()
    plain = project.run(records, SECTIONS)
    hidden = project.run(
        records,
        SECTIONS
        + '[report]\nanonymise = true\nword = true\n[export]\nformats = ["r_script", "rds"]',
        r_check="auto",
    )
    hidden.write(project.out)
    close(hidden.index, plain.index)
    files = {
        name: data
        for name, data in project.snapshot().items()
        if not name.endswith((".png", ".xlsx", ".docx"))
    }
    for zipped in ("results.xlsx", "report.docx"):
        with zipfile.ZipFile(project.out / zipped) as parts:
            files |= {f"{zipped}/{name}": parts.read(name) for name in parts.namelist()}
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
