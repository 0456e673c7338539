"""The manual's commands run and print what it shows, and it names all that exists."""

import re
import shutil
from dataclasses import is_dataclass
from typing import get_args

import pandas as pd
import pytest

import fishpower_bridge
from fishpower_bridge.config.analysis import Analysis
from fishpower_bridge.config.keys import keys_of
from fishpower_bridge.report.outline import SECTIONS
from fishpower_bridge.results.disk import write_new
from fishpower_bridge.roles import ROLES
from fishpower_bridge.simulate.demo import demo_files
from tests.helpers import close, in_r, rscript
from tests.manual import BLOCK, PAGES, README, ROOT, follow

RECIPES = ROOT / "docs/recipes.md"
RUN_IN_R, SDMTMB = PAGES[RECIPES].split("\n## sdmTMB\n")
# The README's commands are the demo, which tests/cli/test_commands.py runs from that page.
WITH_CODE = [page for page in PAGES if BLOCK.search(PAGES[page]) and page not in (README, RECIPES)]


@pytest.fixture(scope="module")
def demo():
    return demo_files()


@pytest.fixture
def beside_the_demo(demo, tmp_path, monkeypatch, unrendered):
    """Where the README leaves its reader, but without the demo's results."""
    monkeypatch.chdir(tmp_path)
    write_new({tmp_path / "demo" / name: content for name, content in demo.items()})


@pytest.mark.parametrize("page", WITH_CODE, ids=lambda page: page.name)
def test_the_commands_run(page, beside_the_demo, request):
    if script := follow(PAGES[page]):
        request.getfixturevalue("r_package")
        shutil.copy(ROOT / "r_reference/fishpower.R", ".")
        # FLCore is not among Debian's packages; any reader shows that the path is right.
        assert "corrected" in rscript(script.replace("FLCore::readFLIndices", "readLines"))


def test_the_recipes_give_the_index_and_errors_of_their_r_calls(beside_the_demo, tmp_path):
    r = in_r(
        f'setwd("{tmp_path.as_posix()}")\n{follow(RUN_IN_R)}'
        "lapply(list(glm = from_glm, glmmtmb = from_glmmtmb, mgcv = from_mgcv), unlist)"
    )
    assert list(r) == re.findall(r"-o (\w+)", RUN_IN_R)
    for name, theirs in r.items():
        ours, (index, se_log) = pd.read_csv(f"{name}/index.csv"), theirs.reshape(2, -1)
        close(ours["index"], index, rel=1e-4)
        close(ours["se_log"], se_log, rel=1e-3)


def test_the_recipe_for_sdmtmb_gives_its_published_totals(public, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(public / "fields", tmp_path / "fields"))
    follow(SDMTMB)
    totals = pd.read_csv("sdmtmb/grid_totals.csv").dropna()
    published = pd.read_csv("pcod_index_published.csv")
    close(totals[["year", "total", "lower", "upper"]], published, rel=1e-5)


def keys_in(kind):
    for inner in get_args(kind):
        yield from keys_in(inner)
    is_settings = isinstance(kind, type) and kind.__module__.endswith(
        ("settings", "logbook", "analysis")
    )
    if is_dataclass(kind) and is_settings:
        for key in keys_of(kind):
            yield key.name
            yield from keys_in(key.type)


def reference_of(section):
    """The parts of the manual headed [section], or else the pages that open with it."""
    named = re.compile(rf"\[{section}(\.NAME)?\]")
    parts = [part for text in PAGES.values() for part in text.split("\n## ")[1:]]
    headed = [part for part in parts if named.search(part.partition("\n")[0])]
    pages = [text for text in PAGES.values() if named.search(text.partition("\n## ")[0])]
    return "\n".join(headed or [text for text in pages if not re.search(r"\n## \[", text)])


def lacking(names, text):
    return [name for name in names if not re.search(rf"[`\[]{name}\b|[{{,] {name} =", text)]


def test_every_key_is_in_the_manual_under_its_own_section():
    keys = {section.name: list(keys_in(section.type)) for section in keys_of(Analysis)}
    assert "min_share" in keys["metier"] and "fse" in keys["xsa"] and "decimal" in keys["data"]
    assert lacking(["bootstrap", "creep"], reference_of("model")) == ["bootstrap", "creep"]
    keys["model"] += keys.pop("models")
    missing = {name: lacking(own, reference_of(name)) for name, own in keys.items()}
    assert {name: own for name, own in missing.items() if own} == {}


def test_every_section_role_table_and_function_is_in_the_manual():
    tables = [name for section in SECTIONS for name in section.tables]
    names = [*(key.name for key in keys_of(Analysis)), *ROLES, *tables, *fishpower_bridge.__all__]
    assert lacking(names, "\n".join(PAGES.values())) == []


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text):
            target = (page.parent / file).resolve() if file else page
            assert target.exists(), (page.name, file)
            headings = re.findall(r"^#+ (.*)", PAGES.get(target, ""), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
            assert not anchor or anchor in anchors, (page.name, anchor)


def test_the_readme_leads_to_every_page():
    assert [page for page in PAGES if f"(docs/{page.name}" not in PAGES[README]] == [README]
