"""A term that a message advises can be pasted into the formula, whatever the columns are named."""

import json
import re

import numpy as np
import pytest

from tests.helpers import refused

SPACE = '[space]\nx = "x"\ny = "y"\ncutoff_km = 40\n'
AGES = '[ages]\ncolumns = { 1 = "young", 2 = "old" }\n'


@pytest.fixture
def crews(fleet):
    """A logbook with no vessel, area or month. Its only grouping has a space in its name."""
    rng = np.random.default_rng(1)
    x, y = rng.uniform(0, 200, (2, len(fleet)))
    young = fleet["catch"] * (rng.random(len(fleet)) < 0.7)
    others = {"crew code": fleet["vessel"], "x": x, "y": y, "young": young, "old": fleet["catch"]}
    return fleet[["year", "catch", "effort"]].assign(**others)


def model(family, formula, more=""):
    return f'[model]\nfamily = "{family}"\nformula = "{formula}"\ndiagnostics = false\n{more}\n'


@pytest.mark.parametrize(
    ("family", "key", "value", "section"),
    [
        ("gamma", "cluster", "crew code", ""),
        ("gamma", "correlation", "ar1", ""),
        ("lognormal", "correlation", "ar1", AGES),
        ("lognormal", "cluster", "crew code", SPACE),
        ("lognormal", "correlation", "ar1", SPACE),
    ],
    ids=["cluster", "correlation", "ages", "space-cluster", "space-correlation"],
)
def test_the_term_that_replaces_a_setting_fits(project, crews, family, key, value, section):
    formula = "year + (1 | `crew code`)"
    with refused(f"Remove {key}, and add", "a different model") as error:
        project.run(crews, model(family, formula, f'{key} = "{value}"') + section)
    term = re.search(r"add (\(.*\)) to the formula", str(error.value))[1]
    assert term == "(1 | year:`crew code`)"
    results = project.run(crews, model(family, f"{formula} + {term}") + section)
    assert results.index["index"].notna().all()


def test_no_term_is_advised_that_the_formula_has(project, fleet):
    with refused("Remove cluster.") as error:
        project.run(fleet, model("gamma", "year + (1 | vessel:year)", 'cluster = "vessel"'))
    assert "(1 |" not in str(error.value)


def test_split_half_needs_the_vessel_that_its_advice_names(project, crews):
    with refused("split_half needs", "Name the vessel"):
        project.run(crews, model("gamma", "year", "split_half = true"))


@pytest.mark.parametrize(
    "formula", ["log(catch / effort) ~ year", "log(catch / effort + 1) ~ year"]
)
def test_advice_to_drop_the_logarithm_says_that_it_changes_the_model(project, fleet, formula):
    with refused('family = "lognormal"', "a different model"):
        project.run(fleet, model("gamma", formula))


def test_advice_to_restore_the_intercept_says_that_it_changes_the_model(project, fleet):
    with refused("Without an intercept", "a different model"):
        project.run(fleet.assign(biomass=fleet["year"] - 1990), model("gamma", "log(biomass) - 1"))


def test_the_record_of_a_run_has_the_method_that_was_used(project, fleet):
    rival = '[models.plain]\ndispersion_formula = "1"\nformula = "year + (1 | vessel)"\n'
    sections = model("gamma", "year + vessel", 'dispersion_formula = "area"') + rival
    project.prepare(fleet, sections)
    assert project.command("--no-report", "--r-check", "off", "--quiet") == 0
    settings = json.loads((project.out / "run.json").read_text("utf-8"))["settings"]
    assert (settings["model"]["method"], settings["models"]["plain"]["method"]) == ("ml", "reml")
