"""The same analysis, written in another way, gives the same index and the same errors.

The models are those in which it matters what the index averages over: places with their own
trends, a delta model, habitat that changes, fields, and the comparison with index vessels.
"""

import json
import re
from functools import cache

import numpy as np
import pytest

import fishpower_bridge as fp
from benchmarks.analyses.catches import FAMILIES
from benchmarks.analyses.world import INDEX_VESSELS, World, by_level, surface
from tests.helpers import close

ANALYSES = {
    "areas": {"model": {"formula": "year * area + vessel + log(depth) + wind + rig"}},
    "delta": {
        "model": {
            "family": "delta-gamma",
            "formula": "year + area + rig + log(depth) + poly(wind, 2) + (1 | year:area)",
            "period": "quarter",
        }
    },
    "marginal means": {
        "model": {
            "family": "delta-lognormal",
            "formula": "year + area + rig + depth + wind",
            "average": "marginal-means",
        }
    },
    "index vessels": {
        "model": {"formula": "year + vessel + rig + s(depth, k = 5) + year:depth + wind"},
        "power": {"index_vessels": list(INDEX_VESSELS), "trend": "linear"},
    },
    "fields": {
        "model": {"formula": "year + rig + depth + wind + (1 | vessel)"},
        "space": {"cutoff_km": 110},
    },
}
# The optimisers stop within this of each other, whatever path they take.
TOLERANCE = 1e-5


@cache
def logbook(family):
    rng = np.random.default_rng(1)
    world = World(years=5, vessels=6, area_shares=np.full(3, 1 / 3), catches=FAMILIES[family])
    world.drift_east, world.drift_north, world.has_index_vessels = 0.6, 0.6, True
    world.habitat["depth"] = lambda r: np.round(60 * np.exp(r["east"] + r["north"]), 1)
    world.columns["wind"] = lambda h: np.round(rng.normal(8 + world.progress(h), 2), 1)
    world.columns["rig"] = lambda h: rng.choice(["single", "twin"], len(h))
    world.density = {
        "depth": lambda r: 0.7 * np.log(r["depth"] / 150),
        "patches": surface(rng, 0.4, world.years, memory=0.5),
        "shift": by_level(rng, 0.3, "strip", "t"),
    }
    world.catchability = {"vessel": by_level(rng, 0.3, "boat"), "wind": lambda h: -h["wind"] / 20}
    names = ["date", "vessel", "area", "lon", "lat", "depth", "wind", "rig", "catch", "effort"]
    return world.fish(rng)[names]


def rewritten(analysis, **words):
    pattern = re.compile(rf"\b({'|'.join(words)})\b")
    return json.loads(pattern.sub(lambda word: words[word[0]], json.dumps(analysis)))


def with_formula(analysis, formula):
    return analysis | {"model": analysis["model"] | {"formula": formula}}


def misleading_names(analysis, records):
    """Depth gets the name of a way of fishing, and the wind and the rig those of places."""
    names = {"depth": "soak_time", "wind": "depth", "rig": "zone"}
    return rewritten(analysis, **names), records.rename(columns=names)


def renamed_roles(analysis, records):
    names = {"area": "k1", "vessel": "k2", "lon": "k3", "lat": "k4", "catch": "k5", "effort": "k6"}
    return rewritten(analysis, **names) | {"columns": names}, records.rename(columns=names)


def derived_copies(analysis, records):
    derive = {"c1": "depth", "c2": "wind + 0", "c3": "rig"}
    return rewritten(analysis, depth="c1", wind="c2", rig="c3") | {"derive": derive}, records


def equivalent_formula(analysis, records):
    formula = analysis["model"]["formula"].replace("poly(wind, 2)", "wind + I(wind^2)")
    terms = formula.replace("year * area", "area:year + area + year").split(" + ")
    return with_formula(analysis, " + ".join(["1", *terms[::-1]])), records


def other_units(analysis, records):
    """Fathoms, knots from another zero, tonnes and minutes."""
    return analysis, records.assign(
        depth=records["depth"] / 1.8288,
        wind=1.944 * records["wind"] + 100,
        catch=records["catch"] / 1000,
        effort=records["effort"] * 60,
    )


def other_row_order(analysis, records):
    return analysis, records.sample(frac=1, random_state=1)


def other_reference_levels(analysis, records):
    formula = analysis["model"]["formula"].replace("rig", "relevel(rig, ref = 'twin')")
    return with_formula(analysis, formula), records.replace({"A0": "Z0", "V0": "Z0"})


def estimates(analysis, records):
    analysis = analysis | {"model": analysis["model"] | {"diagnostics": False}}
    tables = fp.run(analysis, data=records, r_check="off").tables
    series = [tables[name] for name in ("index", "index_by_period") if name in tables]
    columns = ["index", "se_log", "corrected", "corrected_se_log"]
    return np.vstack([table[columns].to_numpy() for table in series])


def as_written(name):
    return ANALYSES[name], logbook(ANALYSES[name]["model"].get("family", "gamma"))


@cache
def expected(name):
    return estimates(*as_written(name))


@pytest.mark.parametrize(
    "change",
    [
        misleading_names,
        renamed_roles,
        derived_copies,
        equivalent_formula,
        other_units,
        other_row_order,
        other_reference_levels,
    ],
)
@pytest.mark.parametrize("name", ANALYSES)
def test_the_index_is_the_same(name, change):
    assert np.isfinite(expected(name)).mean() > 0.9
    close(estimates(*change(*as_written(name))), expected(name), rel=TOLERANCE)


@pytest.mark.parametrize("name", ["areas", "fields"])
def test_another_role_for_depth_would_have_been_noticed(name):
    analysis, records = as_written(name)
    analysis = analysis | {"model": analysis["model"] | {"catchability": ["depth"]}}
    assert np.abs(estimates(analysis, records) / expected(name) - 1).max() > 1000 * TOLERANCE
