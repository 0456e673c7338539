"""R's check of random effects and smooths: it agrees with sound fits, and sees each fault."""

import os
import subprocess
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pytest

from fishpower_bridge import standardise
from fishpower_bridge.models.solvers.laplace import estimate, uncertainty
from fishpower_bridge.models.terms import random
from fishpower_bridge.models.terms.smooths.basis import SmoothBasis
from fishpower_bridge.rbridge import doctor
from fishpower_bridge.rbridge.check import ModelCase, check_against_r
from fishpower_bridge.rbridge.penalised import sample
from fishpower_bridge.simulate.fleet import Scenario, simulate_fleet
from tests.helpers import close, mentions
from tests.simulators.awkward import awkward_penalised_design
from tests.simulators.mixed_fishery import OTHERS, simulate_mixed_fishery

NOISY = "year + area + (1 | year:vessel) + (1 | year:area)"
BY_PLACE = "year + (1 | year:area)"


@pytest.fixture(scope="module")
def records():
    """The variances of NOISY are well above zero, and depth has a curve."""
    d = simulate_fleet(Scenario(vessels=6, years=4, records=300), seed=1).records
    rng = np.random.default_rng(1)
    for column in ("vessel", "area"):
        cells = d.groupby(["year", column], observed=True).ngroup()
        d["catch"] *= rng.lognormal(0, 0.4, cells.max() + 1)[cells]
    return d.assign(catch=d["catch"] * np.exp(0.5 * np.sin(2 * d["depth"])))


@dataclass
class Patched:
    """A model that is fitted and put to R with a patch in force."""

    patch: Callable
    records: object
    formula: str
    method: str = "reml"

    def ask(self, folder, may_subset):
        with pytest.MonkeyPatch.context() as patch:
            self.patch(patch)
            return case(self.records, self.formula, method=self.method).ask(folder, may_subset)


def case(records, formula, **options):
    return ModelCase.of(standardise(records, formula, **options))


def as_if_large(patch):
    cost = sample._fit_seconds
    patch.setattr(sample, "_fit_seconds", lambda f, n, *more: cost(f, n, *more) + 99 * (n > 250))


def stopped_early(patch):
    """The search holds the first variance 10% from its best, and all else is worked out well."""
    minimise = estimate.minimise

    def short(mode, lower, upper, lazy):
        best, distance = minimise(mode, lower, upper)
        return best.moved(best.x + 0.1 * np.eye(len(best.x))[0]), distance

    patch.setattr(estimate, "minimise", short)


def noise_in_index(patch):
    patch.setattr(random.RandomEffects, "_is_within_years", lambda *_: False)


def no_fletcher(patch):
    patch.setattr(uncertainty.Posterior, "inflation", 1.0)


def variances_as_known(patch):
    directions = uncertainty.Propagated._directions

    def fixed_only(self):
        self.interior = np.zeros_like(self.interior)
        return directions(self)

    patch.setattr(uncertainty.Propagated, "_directions", fixed_only)


def bent_basis(patch):
    at = SmoothBasis.at
    patch.setattr(SmoothBasis, "at", lambda *args: (x := at(*args)) + 1e-3 * np.sin(9 * x))


def variances_for_sds(patch):
    components = random.RandomEffects.components
    patch.setattr(random.RandomEffects, "components", lambda *args: components(*args) ** 2)


@pytest.fixture(scope="module")
def check(records):
    """One R process answers for all the tests that use this."""
    patchy = records.assign(catch=records["catch"].round() * (records.index % 3 > 0))
    designs = {seed: awkward_penalised_design(seed) for seed in (9, 13, 15, 64)}
    sound = {f"awkward {seed}": case(d, **options) for seed, (d, options) in designs.items()}
    sound |= {
        "no terms": case(patchy, "year", family="nbinom1"),
        "clustered": case(patchy, "year + s(depth, k = 4)", family="delta-gamma", cluster="vessel"),
        "trends": case(records, "year + (1 + year || vessel) + (0 + year | area)"),
        "idle": case(records, "year + area + (1 + depth || area)"),
        "annual slopes": case(records, "year + depth + (0 + depth | year)", family="lognormal"),
        "cells": case(
            records.assign(cell=records.index % 5, lat=records["depth"]),
            "year + area + I(lat^2) + (1 | year:cell)",
        ),
        "large": Patched(as_if_large, records, BY_PLACE, "ml"),
    }
    faulty = [
        Patched(stopped_early, records, NOISY),
        Patched(noise_in_index, records, NOISY),
        Patched(no_fletcher, records, NOISY),
        Patched(variances_for_sds, records, NOISY),
        Patched(variances_as_known, records, BY_PLACE, "ml"),
        Patched(bent_basis, records, "year + s(depth, k = 5)"),
    ]
    cases = sound | {f"fault {case.patch.__name__}": case for case in faulty}
    check = check_against_r(cases)
    assert len(check.checked) == len(cases), check.not_checked
    return check


def test_sound_fits_agree_with_both_references(check):
    sound = check.values[~check.values["stage"].str.startswith("fault")]
    assert sound["agree"].all(), sound[~sound["agree"]]
    assert {"mgcv", "positive mgcv", "glmmTMB"} <= set(sound["part"])
    assert (sound.query("quantity == 'sd'")["python"] < 1e-4).any()
    assert "mgcv cannot fit correlated slopes" in check.message


def test_an_intercept_beside_its_fixed_twin_is_held_at_zero(records):
    """REML is flat in its variance, which would stay at its start and widen the areas' errors."""
    both, slope = (standardise(records, f"year + area + ({i} + depth || area)") for i in (1, 0))
    close(both.model.main.coefficients()["se"], slope.model.main.coefficients()["se"], rel=1e-4)
    assert mentions(both.warnings, "(Intercept) in (1 + depth || area) is confounded")


@pytest.mark.parametrize(
    ("fault", "seen"),
    [
        (stopped_early, {"gain", "mgcv loglik", "mgcv sd"}),
        (noise_in_index, {"index", "mgcv index"}),
        (no_fletcher, {"se_log", "mgcv se_log"}),
        (variances_for_sds, {"loglik", "mgcv sd"}),
        (variances_as_known, {"se"}),
        (bent_basis, {"basis_misfit"}),
    ],
)
def test_a_fault_is_seen(check, fault, seen):
    wrong = check.values.query(f"stage == 'fault {fault.__name__}' and not agree")
    assert seen <= set((wrong["part"] + " " + wrong["quantity"]).str.strip())


def test_a_large_fit_is_checked_whole_and_searched_on_a_subset(check):
    values = check.values.query("stage == 'large'").set_index(["part", "quantity"])["r"]
    n = values["glmmTMB on subset"]["n"]
    assert values[""]["n"] == 300 > n and "se_log" not in values[""]
    assert f"a random sample of {n:.0f} records. There glmmTMB estimated" in check.message
    assert "the standard errors under ML, except on a subset" in check.not_checked


def test_ml_is_checked_without_glmmtmb(records, tmp_path, monkeypatch):
    """A package of that name that cannot be loaded comes first in R's library."""
    (tmp_path / "glmmTMB").mkdir()
    (tmp_path / "glmmTMB/DESCRIPTION").write_text("Package: glmmTMB\nVersion: 0.1\n")
    libraries = filter(None, [str(tmp_path), os.environ.get("R_LIBS")])
    monkeypatch.setenv("R_LIBS", os.pathsep.join(libraries))
    check = check_against_r({"m": case(records, BY_PLACE, method="ml")})
    assert check.status == "agree" and "glmmTMB is not installed" in check.message
    assert set(check.values["part"]) == {""} and "se_log" in set(check.values["quantity"])
    monkeypatch.setattr(doctor, "run_through_rpy2", lambda *_: None)
    lines = doctor.examine()
    assert mentions(lines, "glmmTMB", "optional", "install.packages") and mentions(lines, "mgcv  ")
    assert not mentions(lines, "needed for")


def test_an_error_in_the_reference_is_reported_as_an_error(records, tmp_path, monkeypatch):
    """This glmmTMB always stops. Like version 1.1.14, it first rejects an empty `start`."""
    files = {
        "DESCRIPTION": "Package: glmmTMB\nVersion: 0.1\n",
        "NAMESPACE": "export(glmmTMB, glmmTMBControl)\n",
        "R/fit.R": """glmmTMBControl <- function(...) list()
            glmmTMB <- function(..., start = NULL) stop(if (identical(start, list())) "empty start" else "out of order")
        """,
    }
    (tmp_path / "source/R").mkdir(parents=True)
    for name, text in files.items():
        (tmp_path / "source" / name).write_text(text)
    install = ["R", "CMD", "INSTALL", "--no-test-load", "--no-byte-compile", "-l", ".", "source"]
    subprocess.run(install, cwd=tmp_path, check=True, capture_output=True)
    libraries = filter(None, [str(tmp_path), os.environ.get("R_LIBS")])
    monkeypatch.setenv("R_LIBS", os.pathsep.join(libraries))
    check = check_against_r({"m": case(records, BY_PLACE, method="ml")})
    assert check.status == "agree_in_part" and mentions(check.not_checked, "error", "out of order")
    assert "ended at other estimates" not in check.message and "empty start" not in check.message


def test_r_agrees_from_targeting_and_ages_to_the_tuning_file(project):
    hauls = simulate_mixed_fishery(1, years=4, trips=15).rename(columns={"cod": "catch"})
    sections = """
        [targeting]
        method = "pca"
        [model]
        family = "tweedie"
        tweedie_power = 1.3
        formula = "year + s(pc1, k = 4) + (1 | year:trip)"
        diagnostics = false
        [power]
        creep = 0.02
        [ages]
        columns = { 1 = "n1" }
    """
    data = f"species = {['catch', *OTHERS]}"
    results = project.run(hauls.assign(n1=hauls["catch"] ** 0.8), sections, data, r_check="require")
    assert results.r_check["status"] == "agree", results.r_check["message"]
    assert {"level", "conversion_factor", "tuning"} <= set(results.r_comparison["quantity"])
