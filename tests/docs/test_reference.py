"""The generated reference is up to date, and leaves nothing out."""

import inspect
import re
import subprocess
from collections import defaultdict

import pytest

from fishpower_bridge.config.analysis import Analysis
from fishpower_bridge.config.keys import keys_of
from fishpower_bridge.report.outline import SECTIONS
from fishpower_bridge.results.disk import write_new
from fishpower_bridge.roles import ROLES
from fishpower_bridge.simulate.demo import demo_files
from scripts import reference
from scripts.reference import python, tables
from tests.docs.every_table import every_table
from tests.manual import PAGES, ROOT

TITLED = {name for section in SECTIONS for name in section.tables}


@pytest.fixture(scope="module")
def pages():
    return {path.stem: text for path, text in reference.pages().items()}


def test_the_pages_are_those_that_the_code_gives(pages):
    stale = [
        name for name, text in pages.items() if PAGES[ROOT / f"docs/reference/{name}.md"] != text
    ]
    assert not stale, "Run `python -m scripts.reference`, and commit the result."


@pytest.mark.parametrize("name", ["keys", "commands", "python", "r", "tables"])
def test_every_row_has_a_meaning(pages, name):
    rows = re.findall(r"^\| `.*", pages[name], re.MULTILINE)
    assert rows and [row for row in rows if not re.search(r"\.\** \|$", row)] == []


def test_every_section_and_role_is_described(pages):
    headed = re.findall(r"^## \[(\w+)", pages["keys"], re.MULTILINE)
    assert ["name", *headed] == [key.name for key in keys_of(Analysis)]
    assert "| `fse` | number above 0 | `0.5` |" in pages["keys"]
    assert [role for role in ROLES if f"`{role}`" not in PAGES[ROOT / "docs/logbook.md"]] == []


@pytest.mark.parametrize("name", [n for n, f in python.public().items() if inspect.isfunction(f)])
def test_every_parameter_is_in_its_docstring(name):
    function = python.public()[name]
    assert list(python.entries(function)) == [p.name for p in python.parameters(function)]


def test_every_r_function_is_described(pages):
    exports = re.findall(r"export\((.*)\)", (ROOT / "r_package/NAMESPACE").read_text())
    assert [name for name in ", ".join(exports).split(", ") if f"\n{name}(" not in pages["r"]] == []
    assert not re.search(r"\\[a-z]", pages["r"])


def test_the_columns_described_are_those_that_runs_write(tmp_path, monkeypatch):
    stand_in = ROOT / "tests/advice/stand_in"
    subprocess.run(["R", "CMD", "INSTALL", "--no-docs", "-l", tmp_path, stand_in], check=True)
    monkeypatch.setenv("R_LIBS", str(tmp_path))
    monkeypatch.setenv("SENT_TO_SPICT", str(tmp_path / "sent.R"))
    monkeypatch.chdir(tmp_path)
    write_new({tmp_path / name: content for name, content in demo_files().items()})
    written = defaultdict(set)
    for name, table in every_table(tmp_path):
        written["dropped" if name.endswith("_dropped") else name] |= set(table)
    assert written.keys() == TITLED == tables.COLUMNS.keys() - {"common"}

    # These are named after the columns of the simulated logbooks, or are numbered.
    placeholders = {"FACTOR": {"area", "gear", "vessel"}, "COMPONENT": {"pc1", "pc2"}}
    lacking, unwritten = {}, {}
    for name, columns in written.items():
        own = tables.names(name)
        described = own | tables.names(tables.COLUMNS[name].get("_like", name))
        lacking[name] = columns - described.union(*(placeholders.get(c, ()) for c in described))
        unwritten[name] = own - columns - placeholders.keys()
    assert {name: columns for name, columns in lacking.items() if columns} == {}
    assert {name: columns for name, columns in unwritten.items() if columns} == {}
