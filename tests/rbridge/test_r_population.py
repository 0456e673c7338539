"""R works out the roles, the weights and the index vessels' model without Python's help."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from fishpower_bridge import standardise
from fishpower_bridge.models import covariates
from fishpower_bridge.models.solvers.glm import newton
from fishpower_bridge.rbridge.check import check_against_r
from fishpower_bridge.rbridge.model import ModelCase
from fishpower_bridge.steps.index import held, marginal_means, places
from fishpower_bridge.steps.power import run as power
from tests.simulators import square

SIZES = {"A0": 1, "A1": 4, "A2": 2, "A3": 0, "A4": 3}
BY_AREA = {"formula": "year * area + vessel + q1 + moon", "area_weights": SIZES}
BY_YEAR = {"formula": "year + vessel + temp", "density": ["temp"]}
DELTA = {"formula": "year + area + q1", "family": "delta-gamma"}
BY_TRIP = {"formula": "year + (1 | trip)", "family": "delta-lognormal"}


@pytest.fixture(scope="module")
def records():
    d, rng = square.hauls(square.shifting, per_year=60), np.random.default_rng(1)
    return d.assign(
        q1=square.depth(d["east"], d["north"]).round(),
        temp=square.temperature(d["east"], d["year"] - 2010).round(1) + rng.integers(2, size=360),
        moon=rng.random(len(d)).round(1),
        trip=d.index // 6,
    )


@dataclass
class Fitted:
    """A model that is fitted and put to R, perhaps with a fault in force."""

    records: object
    options: dict
    fault: tuple = ()

    def ask(self, folder, may_subset):
        with pytest.MonkeyPatch.context() as patch:
            if self.fault:
                patch.setattr(*self.fault)
            return ModelCase.of(standardise(self.records, **self.options)).ask(folder, False)


FAULTS = {
    "sizes ignored": (BY_AREA, (places, "_sizes_of", lambda levels, *_: np.ones(len(levels)))),
    "areas weighted by records": (
        BY_AREA | {"area_weights": None},
        (places, "_within", lambda amounts, groups: amounts),
    ),
    "depth as catchability": (BY_AREA, (covariates, "_MOST", 2)),
    "habitat held constant": (BY_YEAR, (covariates.Roles, "_yearly_change", lambda *_: None)),
    "another level": (DELTA | {"at": {"area": "A1"}}, (held, "_value", lambda *_: "A3")),
    "search stopped early": (BY_AREA | {"engine": "sparse"}, (newton, "_TOLERANCE", 10.0)),
    "components independent": (BY_TRIP, (marginal_means, "cross_covariance", lambda *_: 0.0)),
}


@pytest.fixture(scope="module")
def disagreements(records):
    """By case, the quantities on which R differs. One R process answers them all."""
    rng = np.random.default_rng(2)
    trips = rng.normal(size=60)[records["trip"]]
    caught = rng.logistic(size=len(records)) < 0.5 + 1.5 * trips
    patchy = records.assign(catch=records["catch"] * np.exp(trips) * caught)
    sound = {
        "by area": BY_AREA,
        "by year": BY_YEAR,
        "by trip": BY_TRIP,
        "by trip, ML": BY_TRIP | {"method": "ml"},
        "marginal": DELTA | {"average": "marginal-means"},
        "separated": DELTA | {"average": "marginal-means", "formula": "year * area + vessel"},
        "at": DELTA | {"at": {"area": "A1"}},
        "marginal at": DELTA | {"average": "marginal-means", "at": {"q1": 100}},
    }
    given = {name: (options, ()) for name, options in sound.items()} | FAULTS
    cases = {
        name: Fitted(patchy if "family" in options else records, options, fault)
        for name, (options, fault) in given.items()
    }
    check = check_against_r(cases)
    assert set(check.values["stage"]) == set(cases), check.message
    return check.values.query("not agree").groupby("stage")["quantity"].agg(set).to_dict()


def test_r_agrees_wherever_there_is_no_fault(disagreements):
    assert set(disagreements) == set(FAULTS)


@pytest.mark.parametrize(
    ("fault", "seen"),
    [
        ("sizes ignored", {"index"}),
        ("areas weighted by records", {"index"}),
        ("depth as catchability", {"role", "index"}),
        ("habitat held constant", {"role", "index"}),
        ("another level", {"index"}),
        ("search stopped early", {"coefficient", "index"}),
        ("components independent", {"se_log"}),
    ],
)
def test_r_sees_a_fault(disagreements, fault, seen):
    assert seen <= disagreements[fault]


@pytest.mark.parametrize("is_lost", [False, True])
def test_r_sees_a_term_that_the_index_vessels_lost(project, records, monkeypatch, is_lost):
    derive = power.reference_spec
    if is_lost:
        monkeypatch.setattr(
            power,
            "reference_spec",
            lambda *given: derive(*given).with_formulas(lambda f: replace(f, random=())),
        )
    sections = """
        [model]
        family = "lognormal"
        formula = "year + vessel + (1 | area)"
        diagnostics = false
        [power]
        index_vessels = ["V0", "V1"]
    """
    results = project.run(records, sections, r_check="require")
    wrong = results.r_comparison.query("not agree")
    assert wrong["item"].tolist() == ["random area"] * is_lost
