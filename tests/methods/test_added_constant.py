"""log(cpue + constant) on the left."""

import numpy as np
import pytest

from fishpower_bridge import standardise
from tests.helpers import close, mentions, refused

MODEL = '[model]\nformula = "{}"\ndiagnostics = false\n'


@pytest.fixture
def patchy(fleet):
    """Unbalanced, with a fifth of the catches zero."""
    random = np.random.default_rng(3)
    log = fleet.assign(catch=fleet["catch"] * (random.random(len(fleet)) > 0.2))
    return log.assign(cpue=log["catch"] / log["effort"]).sample(frac=0.8, random_state=1)


def index(result):
    return result.index["index"].to_numpy()


@pytest.mark.parametrize(
    "right", ["year + vessel + depth", "year + (1 | vessel)", "year + s(depth)"]
)
def test_the_constant_comes_off_a_rate_that_is_lognormal_with_it(fleet, right):
    truth = fleet["year"].map(dict(zip(sorted(set(fleet["year"])), [1, 2, 4, 8] * 9, strict=False)))
    noise = np.exp(np.random.default_rng(1).normal(0, 0.02, len(fleet)))
    log = fleet.assign(catch=((truth + 5) * noise - 5) * fleet["effort"])
    expected = truth.groupby(fleet["year"]).first()
    found = standardise(log, f"log(catch / effort + 5) ~ {right}")
    close(index(found), expected / np.exp(np.log(expected).mean()), rel=0.05)


def test_the_unit_and_the_spelling_change_nothing(patchy):
    first = standardise(patchy, "log1p(cpue) ~ year + vessel")
    for left in ["log(1 + catch / effort)", "log(1000 * catch / effort + 1000)"]:
        other = standardise(patchy, f"{left} ~ year + vessel")
        close(index(other), index(first))
        close(other.index["se_log"], first.index["se_log"])
    assert mentions(first.warnings, "depends on the constant")


def test_r_agrees_and_the_totals_have_no_constant(project, patchy):
    formula = "log(cpue + 0.1 * mean(cpue)) ~ year + vessel + depth"
    results = project.run(
        patchy, MODEL.format(formula) + '[models.tw]\nfamily = "delta-gamma"', r_check="require"
    )
    assert results.r_check["status"] == "agree"
    close(results.tables["effort"]["catch"], patchy.groupby("year")["catch"].sum())
    assert "less the constant" in results.summary["formula_reading"]


def test_a_constant_that_is_added_under_derive_comes_off_too(project, patchy):
    sections = '[derive]\nplus = "cpue + 2"\n' + MODEL.format("log(plus) ~ year")
    found = project.run(patchy, sections).tables["index"]["index"]
    close(found, index(standardise(patchy, "log(cpue + 2) ~ year")))
    hidden = project.run(patchy, '[derive]\ncatch = "catch + 1"\n' + MODEL.format("year"))
    assert mentions(hidden.warnings, "adds a constant")


def test_what_cannot_be_taken_back_is_refused(project, patchy):
    with refused("whole rate"):
        standardise(patchy, "log(catch + 1) ~ year + offset(log(effort))")
    with refused("without the log"):
        standardise(patchy, "log(cpue + 1) ~ year", family="delta-lognormal")
    with refused("Make it above 0"):
        standardise(patchy, "log(cpue + min(cpue)) ~ year")
    for section in ["[power]\ncreep = 0.02", "[space]", '[ages]\ncolumns = { 1 = "catch" }']:
        with refused("multiply the added constant too"):
            project.run(patchy, MODEL.format("log(cpue + 1) ~ year") + section)


def test_a_script_s_column_of_presence_must_agree_with_the_catch(project, patchy):
    log = patchy.assign(pos=(patchy["catch"] > 0) * 1, other=(patchy["depth"] > 0) * 1)
    sections = MODEL.format("cpue ~ year") + 'family = "delta-gamma"\npresence_formula = '
    found = project.run(log, sections + '"pos ~ year + depth"').tables["index"]["index"]
    plain = standardise(log, "year", family="delta-gamma", presence_formula="year + depth")
    close(found, index(plain))
    with refused("disagrees with that"):
        project.run(log, sections + '"other ~ year"')
