"""A warning needs action. What only follows from the user's own choice is a note."""

import numpy as np
import pandas as pd
import pytest

import fishpower_bridge as fp
from tests.helpers import mentions


def run(records, formula="year + vessel + month", model=None, **sections):
    model = {"formula": formula, "diagnostics": False} | (model or {})
    return fp.run({"model": model, **sections}, data=records, r_check="off")


def survey(**columns):
    return pd.DataFrame({"year": range(2005, 2011), "index": np.linspace(2, 1, 6), **columns})


RB = {"rule": "rb", "previous": 1000}
ANNUAL = {"abundance": survey(se_log=0.1), "trend": "annual"}


@pytest.mark.parametrize(
    ("settings", "phrase"),
    [
        ({"power": {"creep": 0.02}}, "is assumed"),
        ({"power": {"abundance": survey(se_log=0.1), "trend": "linear"}}, "circular"),
        ({"power": {"index_vessels": ["V01", "V02", "V03"]}}, "by construction"),
        ({"model": {"drop_last_years": 1}, "advice": RB}, "so the rule ends there"),
        ({"power": ANNUAL}, "counts the reference twice"),
        ({"model": {"drop_last_years": 1}}, "No record of 2010"),
        ({"formula": "year + month + year:quarter"}, "These coefficients are aliased"),
        (
            {"models": {"seasons": {"formula": "year + month + year:quarter"}}},
            "These coefficients are aliased",
        ),
    ],
)
def test_a_sound_choice_is_noted_without_a_warning(fleet, settings, phrase):
    results = run(fleet, **settings)
    assert mentions(results.notes, phrase) and not mentions(results.warnings, phrase)


@pytest.mark.parametrize(
    ("settings", "phrase"),
    [
        ({"power": {"abundance": survey(), "trend": "linear"}}, "circular"),
        ({"power": {"abundance": survey(se_log=0.1)}}, "counts the reference twice"),
        ({"power": ANNUAL, "tuning": {}}, "counts the reference twice"),
        ({"power": ANNUAL, "export": {"formats": ["spict"]}}, "counts the reference twice"),
        ({"formula": "year + vessel + gap", "model": {"drop_last_years": 1}}, "No record of 2009"),
        ({"formula": "year + vessel + length"}, "These coefficients are aliased"),
    ],
)
def test_its_doubtful_neighbour_draws_a_warning(fleet, settings, phrase):
    fleet["length"] = fleet["vessel"].str[1:].astype(float)
    fleet["gap"] = np.sin(fleet.index.to_series()).mask(fleet["year"] == 2009)
    assert mentions(run(fleet, **settings).warnings, phrase)


def test_faults_in_a_year_that_is_dropped_anyway_are_no_loss(fleet):
    fleet["effort"] = fleet["effort"].mask((fleet["year"] == 2010) & (fleet.index % 4 == 0))
    assert mentions(run(fleet).warnings, "The fit leaves out", "in 2010")
    assert not mentions(run(fleet, model={"drop_last_years": 1}).warnings, "The fit leaves out")


def test_a_rival_is_not_blamed_for_what_it_inherits(fleet):
    def warnings(**own):
        models = {"plain": {"formula": "year + vessel", **own}}
        return run(fleet, "year + (1 | vessel)", {"gamma": 1.4}, models=models).warnings

    assert not mentions(warnings(), "has no effect")
    assert mentions(warnings(method="ml"), "'plain'", "has no effect")


def test_a_factor_of_a_copy_of_the_year_is_not_aliased_with_the_year(fleet):
    results = run(fleet.assign(copy=fleet["year"]), "factor(copy) + year * area")
    assert not mentions([*results.warnings, *results.notes], "These coefficients are aliased")


def test_empty_rows_of_one_haul_are_not_duplicates(fleet_with_zeros):
    hauls = fleet_with_zeros.assign(haul=fleet_with_zeros.index)
    rows = pd.concat([hauls.assign(catch=hauls["catch"] * share) for share in (0.25, 0.75)])
    data = {"record": ["haul"], "effort_per": ["haul"]}

    def warnings(records):
        return run(records, model={"family": "delta-gamma"}, data=data).warnings

    assert not mentions(warnings(rows), "duplicate")
    repeated = pd.concat([rows, rows.nlargest(30, "catch")])
    assert mentions(warnings(repeated), "30 records", "duplicate")


def test_a_rate_without_its_effort_is_not_called_a_blank_catch(fleet):
    rates = fleet.assign(cpue=fleet.pop("catch") / fleet["effort"])
    lacking = rates.index % 20 == 0

    def warnings(column):
        records = rates.assign(**{column: rates[column].mask(lacking)})
        return run(records, columns={"cpue": "cpue"}).warnings

    assert mentions(warnings("cpue"), "blank_catch")
    assert not mentions(warnings("effort"), "blank_catch")


def test_a_year_that_would_outweigh_the_others_in_an_assessment_draws_a_warning(fleet):
    def warnings(formula, **keys):
        export = {"formats": ["spict"], **keys}
        return run(fleet.query("year < 2010"), formula, export=export).warnings

    curve = "s(year, k = 3) + vessel"
    fleet["catch"] *= fleet["effort"] / fleet.groupby("year")["catch"].transform("mean")
    assert mentions(warnings(curve), "tied to that year")
    assert not mentions([*warnings(curve, min_cv=0.1), *warnings("year + vessel")], "tied to")
