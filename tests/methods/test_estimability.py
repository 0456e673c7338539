"""What the records can tell apart is judged from the design, under any column names."""

import numpy as np
import pandas as pd
import pytest

from fishpower_bridge import standardise
from tests.helpers import close, mentions, refused


def hauls(years=8):
    """Simulated: 8 boats, a stock that falls by 5% a year, and a season."""
    rng = np.random.default_rng(1)
    t, boat = np.divmod(np.arange(years * 8 * 12) // 12, 8)
    season = rng.random(len(t))
    catch = 0.95**t * np.exp(0.3 * np.cos(2 * np.pi * season)) * rng.gamma(16, size=len(t))
    return pd.DataFrame(
        {
            "year": 2010 + t,
            "vessel": [f"V{i}" for i in boat],
            "q7": [f"S{i}" for i in boat],
            "area": rng.choice(["a", "b"], len(t)),
            "practice": rng.uniform(1, 20, 8)[boat] + t + season,
            "age": rng.integers(1, 20, 8)[boat] + t,
            "hp": rng.uniform(200, 900, 8)[boat],
            "sst": 10 + 0.1 * t + rng.normal(size=len(t)),
            "effort": 1.0,
            "catch": catch,
        }
    )


def trend(result):
    return np.polyfit(result.index["year"], np.log(result.index["index"]), 1)[0]


@pytest.mark.parametrize("years", [3, 8])
@pytest.mark.parametrize("group", ["q7", "vessel", "(1 | q7)", "vessel:area"])
def test_a_covariate_that_follows_the_year_within_groups_is_refused(group, years):
    with refused("collinear with year", "Leave practice out"):
        standardise(hauls(years), f"year + {group} + practice")


@pytest.mark.parametrize(
    "terms", ["q7 + sst", "(1 | q7) + hp", "(1 | q7) + age", "area + practice"]
)
def test_a_covariate_that_the_records_can_separate_from_year_runs(terms):
    result = standardise(hauls(), f"year + {terms}")
    close(trend(result), np.log(0.95), absolute=0.015)
    assert not mentions(result.warnings, "year explains")


def test_the_cure_for_aliasing_is_the_covariate_and_not_the_factor():
    with refused("confounded (aliased) with q7 and age", "Leave age out"):
        standardise(hauls(), "year + q7 + area + age")


@pytest.mark.parametrize("trends", ["(1 | year:area)", "year:area"])
def test_grounds_that_no_vessel_links_are_named_with_the_cures(trends):
    d = hauls()
    d["area"] = d["area"].where(d["vessel"] != "V7", d["area"].map({"a": "c", "b": "d"}))
    d["catch"] *= np.where(d["area"] == "c", 1.1 ** (d["year"] - 2010), 1)
    with refused("area 'c' and 'd'", "vessel 'V7'", f"Leave out {trends}", "(1 | vessel)"):
        standardise(d, f"year + vessel + area + {trends}")
    for cured in ("vessel + area", f"(1 | vessel) + area + {trends}"):
        assert standardise(d, f"year + {cured}").index["se_log"].max() < 0.2


def test_index_vessels_are_compared_by_quarter_together_with_months(project):
    d, rng = pd.concat([hauls(4)] * 6, ignore_index=True), np.random.default_rng(2)
    d["month"] = rng.choice([1, 2, 4, 5], len(d))
    d["catch"] *= rng.random(len(d)) < 0.7
    sections = """
        [model]
        family = "delta-gamma"
        formula = "year + vessel + {} + year:quarter"
        diagnostics = false
        [power]
        index_vessels = ["V0", "V1", "V2", "V3"]
    """
    nested, plain = (project.run(d, sections.format(name)).creep for name in ("month", "quarter"))
    close(nested["estimate"], plain["estimate"], absolute=0.5)
