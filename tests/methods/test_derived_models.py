"""A derived model keeps the whole of the main model, apart from its one stated change."""

import numpy as np
import pandas as pd
import pytest

from fishpower_bridge import standardise
from tests.helpers import close, in_r, mentions

POWER = '[power]\nindex_vessels = ["V0", "V1", "V2"]\ntrend = "linear"\n'


def trips(seed, vessels=9, per_year=6, trip_sd=0.0):
    """Simulated hauls: the stock falls by 5% a year, and all but three vessels creep by 3%."""
    rng = np.random.default_rng(seed)
    t, boat = np.divmod(np.arange(8 * vessels * per_year) // per_year, vessels)
    d = pd.DataFrame(
        {"t": t, "boat": boat, "trip": range(len(t)), "a": rng.integers(6, size=len(t))}
    )
    d["rate"] = 20 * 0.95**t * np.where(boat < 3, 1, 1.03**t) * rng.lognormal(0, trip_sd, len(t))
    d = d.loc[d.index.repeat(3)].reset_index(drop=True)
    d["rate"] *= rng.gamma(25, 1 / 25, len(d))
    return d.assign(year=2010 + d["t"], vessel="V" + d["boat"].astype(str), effort=2.0), rng


def run(project, d, model, more=POWER, **options):
    return project.run(d, f"[model]\ndiagnostics = false\n{model}\n{more}", **options)


def creep(results):
    return results.creep["estimate"].iloc[0]


@pytest.mark.parametrize("family", ["gamma", "delta-gamma"])
@pytest.mark.parametrize("response", ["catch ~ {} + offset(log(hooks))", "catch / hooks ~ {}"])
def test_the_index_vessels_keep_the_response_and_offset(project, family, response):
    d, rng = trips(1)
    d["hooks"] = 1000 * 1.05 ** d["t"] * rng.uniform(0.7, 1.3, len(d))
    d["catch"] = d["rate"] * d["hooks"] * (family == "gamma" or rng.random(len(d)) < 0.98)
    model = f'family = "{family}"\nformula = "{response.format("year + (1 | vessel)")}"'
    given = run(project, d, model, POWER + 'formula = "year + vessel"')
    close(creep(given), creep(run(project, d, model)))
    close(creep(given), 3, absolute=1.2)


@pytest.mark.parametrize("engine", ["auto", "statsmodels"])
def test_the_index_vessels_keep_a_random_area(project, engine):
    d, rng = trips(2)
    moved = np.clip(d["t"] * 5 / 7 + rng.normal(0, 1.2, len(d)), 0, 5).round()
    d["area"] = np.where(d["boat"] < 3, moved, d["a"]).astype(int)
    d["catch"] = d["rate"] * np.exp(0.3 * d["area"])
    model = 'family = "lognormal"\nformula = "year + vessel + (1 | area)"'
    close(creep(run(project, d, model, engine=engine)), 3, absolute=1.2)


def test_the_index_vessels_errors_allow_for_trips(project):
    d, _ = trips(3, trip_sd=0.4)
    d["catch"] = d["rate"]
    results = run(project, d, 'family = "lognormal"\nformula = "year + vessel + (1 | trip)"')
    # Each year has 18 trips of 3 hauls, and the series is centred over 8 years.
    expected = np.sqrt((0.4**2 + 0.2**2 / 3) / 18 * 7 / 8)
    close(results.reference["se_log"], expected, rel=0.1)


@pytest.mark.parametrize("north", [0, 0.8])
def test_index_vessels_on_other_grounds_are_found_by_position(project, north):
    d, rng = trips(4)
    d["lon"], d["lat"] = rng.random(len(d)), 55 + rng.uniform(north * (d["boat"] < 3), 1)
    results = run(project, d.assign(catch=d["rate"]), 'formula = "year + vessel"')
    assert mentions(results.warnings, "different grounds", "positions") == bool(north)


@pytest.mark.parametrize("family", ["gamma", "lognormal"])
@pytest.mark.parametrize("criterion", ["deviance", "aic"])
def test_random_terms_do_not_hide_a_fixed_term_from_stepwise(project, family, criterion):
    d, _ = trips(5, vessels=16, per_year=4, trip_sd=0.1)
    d = d[(d["t"] - d["boat"] / 2).abs() <= 2].assign(area=d["a"])
    d["catch"] = d["rate"] * np.exp(0.08 * d["boat"])
    model = f'family = "{family}"\nformula = "year + vessel + area + (1 | trip)"'
    table = run(project, d, model, f'stepwise = "{criterion}"').stepwise
    assert table["term"][table["accepted"]].tolist()[:2] == ["year", "vessel"]
    assert (table["explained"] > 0).all()


@pytest.mark.parametrize(
    ("family", "in_glm"),
    [
        ("gamma", "cpue ~ year + vessel, Gamma('log')"),
        ("lognormal", "log(cpue) ~ year + vessel, gaussian"),
    ],
)
def test_deviances_beside_random_terms_are_those_of_the_glm(family, in_glm):
    d, _ = trips(6, trip_sd=0.3)
    d["catch"] = d["rate"]
    table = standardise(d, "year + vessel + (1 | trip)", family=family).deviance
    r = in_r(f"list(left = anova(glm({in_glm}, d, control = tight))$`Resid. Dev`)", d)
    close(table["residual_deviance"], r["left"], rel=1e-6)
    assert (table["wald"][1:] > 0).all()


@pytest.mark.parametrize("presence", ["vessel", "year + vessel"])
def test_a_presence_formula_without_year_draws_a_warning(presence):
    d, rng = trips(7)
    d["catch"] = d["rate"] * (rng.random(len(d)) < 0.8 - 0.05 * d["t"])
    result = standardise(d, "year + vessel", family="delta-gamma", presence_formula=presence)
    assert mentions(result.warnings, "Add year to presence_formula") == (presence == "vessel")


def test_a_formula_for_the_index_vessels_adds_nothing_to_the_dispersion(project):
    d, _ = trips(8)
    model = 'formula = "year + vessel + area"\ndispersion_formula = "area"'
    d = d.assign(area=d["a"] % 2, catch=d["rate"])
    table = run(project, d, model, POWER + 'formula = "year + vessel"').reference_coefficients
    assert set(table["term"]) == {"(Intercept)", "year", "vessel"}
    assert table["term"].tolist().count("year") == 7
