import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import fishpower_bridge as fp
from fishpower_bridge.models.solvers.arma.correlation import Arma
from fishpower_bridge.simulate.fleet import Scenario, simulate_fleet
from fishpower_bridge.steps.diagnostics.diagnose import check_assumptions
from tests.helpers import close, refused
from tests.simulators.contraction import Contraction, simulate_contraction
from tests.simulators.grounds import FAULTS, Fishery, simulate_fishery

PLAIN = "year + vessel + month + area"
DEFAULT = f"{PLAIN} + (1 | year:vessel) + (1 | year:area) + (1 | year:month) + (1 | trip)"
SERIAL = {
    "formula": "year + month + area + (1 | vessel)",
    "family": "lognormal",
    "correlation": "ar1",
}


def hauls(fault="none", **more):
    return simulate_fishery(Fishery(**FAULTS[fault] | more), 1)[0]


def checks(records, formula=PLAIN, **options):
    return check_assumptions(fp.standardise(records, formula, engine="sparse", **options))


def failures(records, formula=PLAIN, **options):
    found = checks(records, formula, **options)
    assert len(found) == 3  # without any checks, none would fail
    return {check.name: check.finding for check in found if check.status == "failed"}


def untested(records, formula, **options):
    found = checks(records, formula, **options)
    return [check.name for check in found if check.status == "not tested"]


def remedy(finding):
    return re.search(r"Add (.*) to the formula", finding)[1]


@pytest.mark.parametrize(
    ("fault", "check", "term"),
    [
        ("trips", "ignored noise", "(1 | trip)"),
        ("vessel by year", "ignored noise", "(1 | year:vessel)"),
        ("area by year", "ignored noise", "(1 | year:area)"),
        ("month by year", "ignored noise", "(1 | year:month)"),
        ("saturation", "catch and effort", "log(effort)"),
    ],
)
def test_a_fault_fails_its_own_check_and_the_remedy_mends_it(fault, check, term):
    found = failures(hauls(fault))
    assert list(found) == [check] and remedy(found[check]) == term
    assert not failures(hauls(fault), f"{PLAIN} + {term}")


@pytest.mark.parametrize(
    ("formula", "family"),
    [(PLAIN, "delta-gamma"), (DEFAULT, "gamma"), (f"{PLAIN} + (1 | trip)", "lognormal")],
)
def test_the_gap_between_areas_is_that_of_a_refit(formula, family):
    records = hauls("contraction", family=family, trip_sd=0.3)
    finding = failures(records, formula, family=family)["area trends"]
    best, gain, worst = re.search(r"'(A.)' gains about (.*)% .* '(A.)'", finding).groups()
    assert (best, worst) in [("A1", "A5"), ("A1", "A6")]
    slopes = {
        f"A{i}": (records["area"] == f"A{i}") * (records["year"] - 2010.0) for i in range(2, 7)
    }
    formula_with_slopes = " + ".join([formula, *slopes])
    refit = fp.standardise(
        records.assign(**slopes), formula_with_slopes, family=family, engine="sparse"
    )
    slope = refit.coefficients.query("term == @worst")["estimate"].iloc[-1]
    assert np.log1p(int(gain) / 100) == approx(-slope, abs=0.02)
    assert ("in place of (1 | year:area)" in finding) == (formula == DEFAULT)


def test_the_remedy_for_a_contracting_stock_lessens_the_bias():
    records, truth = simulate_fishery(Fishery(**FAULTS["contraction"]), 1)
    mended = f"{PLAIN} + {remedy(failures(records)['area trends'])}"
    indices = [fp.standardise(records, f, engine="sparse").index["index"] for f in (PLAIN, mended)]
    before, after = (np.polyfit(truth.index, np.log(i) - truth.values, 1)[0] for i in indices)
    assert abs(after) < before / 2


@pytest.mark.parametrize(
    "options",
    [
        {"formula": PLAIN},
        {"formula": PLAIN, "family": "quasipoisson"},
        {"formula": DEFAULT},
        {"formula": PLAIN, "family": "nbinom1"},
        SERIAL,
    ],
)
def test_the_power_of_effort_is_that_of_a_refit(options):
    records = hauls("saturation", trips=500, trip_sd=0.3)
    if options.get("family") == "nbinom1":
        # Large counts among zeros give some records a negative curvature.
        kept = np.random.default_rng(1).random(len(records)) < 0.7
        records["catch"] = np.round(20 * records["catch"]) * kept
    finding = failures(records, **options)["catch and effort"]
    options = options | {"formula": f"{options['formula']} + log(effort)"}
    refit = fp.standardise(records, engine="sparse", **options).coefficients
    slope = refit["estimate"][refit["term"] == "log(effort)"].item()
    assert float(re.search(r"power (\S+)", finding)[1]) == approx(1 + slope, abs=0.04)


def test_a_check_that_cannot_be_made_says_so():
    records = hauls(trips=500, years=5)
    assert not untested(records, PLAIN)
    assert untested(records, "year * area + log(effort)") == ["area trends", "catch and effort"]
    assert len(untested(records[["year", "catch"]].assign(effort=1.0), "year")) == 3


def test_serial_correlation_neither_passes_for_shared_luck_nor_hides_it():
    records = simulate_fleet(Scenario(family="lognormal", arma=Arma(0.5)), 1).records
    assert not failures(records, **SERIAL)
    finding = failures(hauls("vessel by year", vessel_year_sd=0.3), **SERIAL)["ignored noise"]
    assert "(1 | year:vessel)" in remedy(finding) and "in place of correlation" in finding


def test_under_random_fields_the_remedy_is_a_yearly_field(project):
    sea = Contraction(years=6, records=1500, vessels=5, cv=0.3, yearly_sd=0, preference=0)
    records = simulate_contraction(sea, seed=1).records
    text = '[model]\nformula = "year + vessel"\n[space]\ncutoff_km = 60\nspatiotemporal = "{}"'
    rigid, free = (
        project.run(records, text.format(kind)).checks.set_index("check")["finding"]
        for kind in ("off", "rw")
    )
    assert 'spatiotemporal = "rw"' in rigid["area trends"] and "Not tested" in free["area trends"]
    assert rigid["ignored noise"].endswith('narrow. Set spatiotemporal = "iid" under [space].')
    assert "No unmodelled correlation" in free["ignored noise"]


@pytest.mark.parametrize("family", ["gamma", "lognormal", "tweedie", "negbin", "delta-gamma"])
def test_every_family_passes_a_sound_fleet_and_sees_saturation(family):
    options = {"family": family, "tweedie_power": 1.4 if family == "tweedie" else None}
    assert not failures(hauls(family=family), **options)
    assert list(failures(hauls("saturation", family=family), **options)) == ["catch and effort"]


def test_weights_offsets_and_unit_effort_do_not_fool_the_checks():
    records = hauls().assign(w=lambda d: np.random.default_rng(1).lognormal(0, 1, len(d)))
    assert not failures(records, weights="w") and not failures(records, weights="effort")
    assert not untested(records, PLAIN, weights="w")
    assert not failures(records.assign(effort=1.0))
    assert not failures(records, "year + month + area + (1 | vessel)", family="lognormal")
    offset = f"catch ~ {PLAIN} + offset(log(hours))"
    assert not failures(records.assign(hours=records["effort"], effort=1.0), offset)
    saturated = hauls("saturation").rename(columns={"effort": "hours"})
    assert remedy(failures(saturated, offset)["catch and effort"]) == "log(hours)"


def test_more_effort_may_give_more_catches_rather_than_larger_ones():
    records = hauls()
    lumps = np.random.default_rng(1).poisson(0.3 * records["effort"])
    records["catch"] *= lumps / records["effort"]
    check = checks(records, family="delta-gamma")[-1]
    assert (
        check.status == "passed" and "Catch is proportional to effort to the power" in check.finding
    )


def test_a_cluster_allows_only_for_the_luck_within_it():
    assert not failures(hauls("vessel by year"), cluster="vessel")
    assert (
        "in place of cluster" in failures(hauls("month by year"), cluster="vessel")["ignored noise"]
    )


def test_halves_show_narrow_limits_whatever_the_order_names_and_units():
    records = hauls("vessel by year", trips=600, vessel_year_sd=0.35)
    plain = fp.split_half(fp.standardise(records, PLAIN, engine="sparse"), 4)
    assert plain.split_half_summary["agreement"][0] < 0.75 and "year:vessel" in plain.warnings[0]
    mixed = fp.split_half(fp.standardise(records, f"{PLAIN} + (1 | year:vessel)"), 4)
    assert mixed.split_half_summary["agreement"][0] > 0.85 and not mixed.warnings
    other = records.assign(vessel=records["vessel"].str[::-1], catch=records["catch"] * 1000)
    again = fp.split_half(
        fp.standardise(other.sample(frac=1, random_state=1), PLAIN, engine="sparse"), 4
    )
    pd.testing.assert_frame_equal(again.split_half, plain.split_half, atol=1e-6)
    with refused("at least 4 vessels"):
        fp.split_half(fp.standardise(records.drop(columns="vessel"), "year"))
    with refused("at least 3 years"):
        fp.split_half(fp.standardise(records[records["year"] < records["year"].min() + 2], "year"))


def test_a_run_reports_halves_and_trips_without_naming_a_vessel(project, unrendered):
    records = hauls("trips", trips=500, years=6)
    project.add("log.csv", records.assign(vessel="Kittiwake " + records["vessel"]))
    path = project.folder / "analysis.toml"
    path.write_text(
        '[data]\nfile = "log.csv"\n[model]\nsplit_half = true\n[report]\nanonymise = true'
    )
    results = fp.run(path, r_check="off")
    assert "(1 | trip)" in results.checks.set_index("check")["finding"]["ignored noise"]
    close(
        results.split_half["z"],
        fp.split_half(fp.standardise(records, PLAIN)).split_half["z"],
        rel=1e-4,
    )
    results.write(project.folder / "out")
    page = (project.folder / "out/report.html").read_text("utf-8")
    assert "Two halves of the vessels" in page and "Kittiwake" not in page
