"""The manual's commands run and print what it shows, and its links lead somewhere."""

import re
import shutil
import tomllib

import pandas as pd
import pytest

from fishpower_bridge.results.disk import write_new
from fishpower_bridge.simulate.demo import demo_files
from tests.helpers import close, in_r, rscript
from tests.manual import BLOCK, PAGES, README, ROOT, follow
from tests.test_words import dialect_in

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


def test_every_example_of_settings_has_real_sections_and_keys():
    reference = PAGES[ROOT / "docs/reference/keys.md"]
    known = {
        name: set(
            re.findall(r"`(\w+)`", part + reference.partition("## Any file")[2] * (name == "data"))
        )
        for name, part in re.findall(r"^## \[(\w+)\](.*?)(?=^## )", reference, re.M | re.S)
    }
    blocks = [
        code for text in PAGES.values() for kind, code in BLOCK.findall(text) if kind == "toml"
    ]
    for sections in map(tomllib.loads, blocks):
        for name in sections.keys() - {"name", "columns", "derive", "models", "fleets"}:
            assert sections[name].keys() <= known[name], name


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text):
            target = (page.parent / file).resolve() if file else page
            assert target.exists(), (page.name, file)
            headings = re.findall(r"^#+ (.*)", PAGES.get(target, ""), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
            assert not anchor or anchor in anchors, (page.name, anchor)


def test_the_readme_leads_to_every_page():
    linked = re.findall(r"\((docs/[\w/-]+\.md)", PAGES[README])
    assert PAGES.keys() - {ROOT / path for path in linked} == {README}


def test_the_pages_use_the_words_of_the_field():
    found = {page.name: dialect_in(text) for page, text in PAGES.items()}
    del found["glossary.md"]  # it gives the other names too, for readers who search for them
    assert {name: words for name, words in found.items() if words} == {}
