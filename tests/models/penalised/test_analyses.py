"""Whole analyses with penalised terms."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fishpower_bridge import fishing_power, mixed_details, standardise
from fishpower_bridge.steps.index.cpue import fit_cpue
from fishpower_bridge.steps.index.standardise import summarise
from fishpower_bridge.steps.power.index_vessels import reference_spec
from tests.helpers import close

FORMULA = "year + gear + area + s(depth, k = 6) + te(lon, lat, k = 3) + (1 | vessel) + (1 | year:vessel) + (1 | year:area) + (1 | trip)"
SECTIONS = f"""
[model]
family = "delta-gamma"
formula = "{FORMULA}"
presence_formula = "year + s(depth, k = 5) + (1 | vessel)"
stepwise = "aic"
[models.plain]
formula = "year + vessel"
presence_formula = "year + vessel"
[power]
index_vessels = ["V00", "V01", "V02"]
trend = "linear"
[tuning]
"""


def test_every_stage_works_from_a_penalised_fit(project, sets):
    records = sets.assign(
        catch=sets["patchy"], trip=sets["vessel"] + "-" + sets["trip"].astype(str)
    )
    project.prepare(records, SECTIONS + "[report]\nanonymise = true")
    assert project.command("--r-check", "off") == 0
    files = project.snapshot()
    assert not [name for name, text in files.items() if name.endswith(".csv") and b"V05" in text]
    assert {"figures/smooths.png", "figures/random_effects.png", "tuning.txt"} <= set(files)
    assert b"set to zero in the index" in files["report.html"]

    def table(name):
        return pd.read_csv(project.out / f"{name}.csv")

    steps = table("steps")
    assert steps["term"].iloc[[0, -1]].tolist() == ["year", "(1 | trip)"]
    close(steps["index"].iloc[-5:], table("index")["index"], rel=1e-6)
    assert {"random vessel", "s(depth, k = 6)"} <= set(table("effects")["term"])
    assert len(table("vessel_power")) == 9
    assert table("checks").set_index("check")["passed"]["convergence"]


def test_one_index_vessel_borrows_the_fleets_yearly_noise(sets):
    alone = sets["vessel"] == "V03"
    fleet = standardise(sets[~alone], "year + (1 | vessel) + (1 | year:vessel)")
    reference = summarise(fit_cpue(sets[alone], reference_spec(fleet, None), None), fleet.options)
    noise = mixed_details(fleet).variance_components["estimate"][1]
    plain = standardise(sets[alone], "year")
    added = reference.index["se_log"] ** 2 - plain.index["se_log"] ** 2
    close(added, np.full(5, noise * 4 / 5), rel=0.25)
    assert not reference.warnings
    assert fishing_power(fleet, reference).power["se_log"].max() > np.sqrt(2 * noise)


@pytest.fixture
def swordfish(public):
    names = {"Vessel_No": "vessel", "SWFS": "catch", "HOOKnr": "effort", "Long": "lon", "FT": "FT"}
    sets = pd.read_csv(public / "logbooks/swordfish.csv")
    return sets.rename(columns=lambda name: names.get(name, name.lower()))


def first_year(result):
    return result.index[["index", "se_log"]].iloc[0].tolist()


def test_swordfish_against_glmmtmb(swordfish):
    """glmmTMB 1.1.5's values, which are as exact as its own search."""
    formula = "year + month + factor(FT) + (1 | vessel) + (1 | year:vessel)"
    gamma = standardise(swordfish[swordfish["catch"] > 0], formula, method="ml")
    assert gamma.fit["loglik"] == approx(3023.2406, abs=5e-5)
    sds = mixed_details(gamma).variance_components["sd"][:2].tolist()
    assert sds == approx([0.17353, 0.17550], abs=1e-5)
    assert first_year(gamma) == approx([1.377281, 0.089945], abs=2e-6)
    tweedie = standardise(swordfish, "year + month + (1 | vessel)", family="tweedie", method="ml")
    assert tweedie.fit["loglik"] == approx(781.9721, abs=1e-4)
    assert tweedie.fit["tweedie_power"] == approx(1.302614, abs=1e-6)
    assert first_year(tweedie) == approx([1.575133, 0.045717], abs=2e-6)


def test_swordfish_against_mgcv_and_the_published_index(swordfish, public):
    formula = 'year + s(month, bs = "cc", k = 8) + s(lat, lon, k = 10) + factor(FT) + (1 | vessel)'
    result = standardise(swordfish, formula, family="tweedie", tweedie_power=1.3)
    assert first_year(result) == approx([1.38411, 0.04511], abs=5e-6)
    published = np.log(pd.read_csv(public / "logbooks/swordfish-published-index.csv")["cpue"])
    close(result.index["index"], np.exp(published - published.mean()), rel=0.005)
