from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.integrate import quad

from fishpower_bridge import standardise
from fishpower_bridge.errors import ModelError
from fishpower_bridge.models import anova
from fishpower_bridge.models.design.matrix import Design
from fishpower_bridge.models.families import tweedie_series as tweedie
from fishpower_bridge.models.solvers.glm import newton
from fishpower_bridge.models.solvers.glm.points import point_at
from fishpower_bridge.models.spec import Spec
from fishpower_bridge.simulate.fleet import Scenario, simulate_fleet
from fishpower_bridge.steps.fitting.observations import as_formula, fit_records
from tests.helpers import close, in_r, mentions, refused

TERMS = "year + vessel + area + depth"
GLM = "glm({}, data = d, weights = w, control = tight)"
IN_R = {
    "gamma": GLM.format(f'cpue ~ {TERMS}, Gamma("log")'),
    "lognormal": GLM.format(f"log(cpue) ~ {TERMS}, gaussian"),
    "poisson": GLM.format(f"catch ~ {TERMS} + offset(log(effort)), poisson"),
    "quasipoisson": GLM.format(f"cpue ~ {TERMS}, quasipoisson"),
    "tweedie": GLM.format(f"cpue ~ {TERMS}, statmod::tweedie(1.4, 0)"),
    "negbin": f"suppressWarnings(MASS::glm.nb(catch ~ {TERMS} + offset(log(effort)), d, w, control = glm.control(1e-13, 100)))",
}


def simulated(family, records=800, seed=3):
    scenario = Scenario(
        vessels=6,
        years=5,
        records=records,
        family=family.replace("quasipoisson", "tweedie"),
        noise=0.8,
    )
    frame = simulate_fleet(scenario, seed).records
    return frame.assign(w=np.random.default_rng(0).uniform(0.5, 2, records))


def fitted(records, family, **options):
    power = 1.4 if family == "tweedie" else None
    return standardise(records, TERMS, family=family, tweedie_power=power, **options)


@pytest.mark.parametrize("family", IN_R)
def test_both_engines_match_plain_r(family):
    records = simulated(family)
    r = in_r(
        f"""m <- {IN_R[family]}; s <- summary(m); a <- suppressWarnings(anova(m, test = "Chisq"))
        list(b = coef(m), se = s$coefficients[, 2], fit = c(deviance(m), s$dispersion), aic = AIC(m),
             df = a$Df, left = a$`Resid. Dev`, p = a$`Pr(>Chi)`)""",
        records,
    )
    for engine in ("statsmodels", "sparse"):
        result = fitted(records, family, weights="w", engine=engine)
        assert result.fit["engine"] == engine
        close(result.coefficients["estimate"], r["b"], rel=1e-6, absolute=1e-8)
        close(result.coefficients["se"], r["se"], rel=1e-6)
        close([result.fit["deviance"], result.fit["dispersion"]], r["fit"], rel=1e-6)
        close(result.deviance["df"].astype(float), r["df"])
        close(result.deviance["residual_deviance"], r["left"], rel=1e-6)
        close(result.deviance["p_value"], r["p"], rel=1e-4)
        if family != "tweedie":  # statmod has no likelihood
            close([result.fit["aic"]], r["aic"])


@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize("unit", [1, 1e-12, 1e12])
def test_a_two_way_gamma_model_matches_statsmodels(weights, unit):
    """It never forms its means, so wild catches and units would show in its sums."""
    records = simulated("gamma").assign(catch=lambda d: d["catch"] * unit)
    records.loc[[3, 300], "catch"] *= [1e6, 1e-6]
    ours, theirs = (
        standardise(records, "year + vessel + area + month", weights=weights, engine=engine)
        for engine in ("sparse", "statsmodels")
    )
    fit = ours.model.main
    close(fit.beta, theirs.model.main.beta, absolute=1e-8)
    assert fit.design.is_two_way
    close(point_at(fit.design, fit.response, fit.family, fit.beta).deviance(), fit.deviance, 1e-10)


@pytest.mark.parametrize("family", ["binomial", "quasipoisson"])
@pytest.mark.parametrize("formula", ["year + area", "year + vessel + area + month"])
def test_pooling_equal_rows_changes_nothing(family, formula, monkeypatch):
    """The first has few cells. The second has runs of equal rows, as the hauls of a trip are."""
    trips, rng = simulated("tweedie", 300), np.random.default_rng(1)
    records = trips.loc[trips.index.repeat(4)].reset_index(drop=True)
    records["catch"] = rng.gamma(1, size=len(records)) * (rng.random(len(records)) < 0.6)
    records.loc[records["area"] == records["area"].iloc[0], "catch"] = 0
    records["w"] = rng.uniform(0.5, 2, len(records))

    def fit():
        return standardise(records, formula, family=family, weights="w", engine="sparse")

    pooled = fit()
    assert pooled.model.main.design.equal_rows().max() < len(records) / 2
    monkeypatch.setattr(Design, "equal_rows", lambda design: None)
    plain = fit()
    close(pooled.model.main.beta, plain.model.main.beta, absolute=1e-9)
    assert len(plain.separation) and pooled.separation.equals(plain.separation)


def test_pooled_records_that_two_terms_separate_together_are_found():
    cells = pd.DataFrame({"year": [1, 1, 2, 2], "area": list("abab"), "effort": 1.0})
    records = cells.loc[cells.index.repeat(4)].assign(catch=[0] * 4 + [0, 1] * 4 + [1] * 4)
    spec = Spec("binomial", as_formula("year + area"), engine="sparse")
    assert fit_records(records, spec).main.boundary.joint.tolist() == [1] * 4 + [0] * 8 + [1] * 4


def test_tweedie_density_matches_mgcv():
    y, cases = np.array([0, 1e-3, 0.5, 1, 3, 40]), list(product([1.05, 1.3, 1.9], [0.002, 0.5, 20]))
    calls = (
        f"d{i} = mgcv::ldTweedie(c(0, 1e-3, 0.5, 1, 3, 40), rep(1.2, 6), {power}, {dispersion})[, 1]"
        for i, (power, dispersion) in enumerate(cases)
    )
    r = in_r(f"list({', '.join(calls)})")
    for (power, dispersion), expected in zip(cases, r.values(), strict=True):
        ours = tweedie.log_density(y, np.full(6, 1.2), np.full(6, dispersion), power)
        close(ours, expected, rel=1e-8)


def test_tweedie_density_stays_finite_and_sums_to_one_where_its_terms_overflow():
    def density(y):
        return np.exp(tweedie.log_density(np.array([y]), np.array([1e4]), np.array([1e-4]), 1.5)[0])

    assert quad(density, 9_900, 10_100)[0] == pytest.approx(1, abs=1e-6)


def test_long_vectors_get_the_same_tweedie_density():
    y, ones = np.random.default_rng(0).gamma(2, size=5_000), np.ones(5_000)
    close(
        tweedie.log_density(y, ones, ones, 1.3)[:20],
        tweedie.log_density(y[:20], ones[:20], ones[:20], 1.3),
        absolute=1e-8,
    )


def test_tweedie_power_is_recovered():
    result = standardise(simulated("tweedie", 8_000), TERMS + " + month", family="tweedie")
    assert result.fit["tweedie_power"] == pytest.approx(1.4, abs=0.04)


def test_negative_binomial_without_overdispersion_is_poisson():
    records = simulated("poisson").assign(effort=1.0)
    records["catch"] = np.random.default_rng(0).binomial(10, 0.5, len(records))
    result = fitted(records, "negbin")
    assert mentions(result.warnings, "not overdispersed")
    close(result.index["se_log"], fitted(records, "poisson").index["se_log"])


@pytest.mark.parametrize(
    "family", ["gamma", "lognormal", "poisson", "negbin", "tweedie", "delta-gamma"]
)
def test_quantile_residuals_are_standard_normal(family):
    power = 1.4 if family == "tweedie" else None
    result = standardise(
        simulated(family, 4_000), TERMS + " + month", family=family, tweedie_power=power
    )
    for fit in result.model.fits.values():
        assert stats.kstest(fit.quantile_residuals(np.arange(fit.design.n)), "norm").pvalue > 0.01


def test_a_fit_that_does_not_converge_is_refused(fleet, monkeypatch):
    monkeypatch.setattr(newton, "_MAX_ITERATIONS", 1)
    with refused("did not converge"):
        standardise(fleet, TERMS, engine="sparse")


@pytest.mark.parametrize("engine", ["statsmodels", "sparse"])
def test_a_wild_catch_rate_still_converges(fleet, engine):
    fleet.loc[[3, 300], "catch"] *= [1e6, 1e-6]
    fit = standardise(fleet, TERMS, engine=engine).model.main
    close(fit.design.totals(fit.response.y / fit.mu - 1), 0, absolute=1e-6)


@pytest.mark.parametrize("row", [500, 2100, 2500])
def test_a_wild_catch_converges_where_full_steps_overshoot(row):
    records = simulate_fleet(Scenario(vessels=40, records=3000, noise=0.6), 1).records
    records.loc[row, "catch"] *= 1e6
    fit = standardise(records, "year + vessel + area + month", engine="sparse").model.main
    close(fit.design.totals(fit.response.y / fit.mu - 1), 0, absolute=1e-6)


def test_noise_free_data_gives_the_exact_index(fleet):
    fleet["catch"] = (
        fleet["effort"] * 1.1 ** (fleet["year"] - 2007.5) * (1 + (fleet["area"] == "A2"))
    )
    for family in ("gamma", "lognormal", "quasipoisson"):
        close(fitted(fleet, family).index["index"], 1.1 ** np.arange(-2.5, 3))


def test_a_saturated_model_is_refused(fleet):
    with refused("no residual degrees"):
        standardise(fleet.drop_duplicates("year"), "year")


def test_a_smaller_model_that_fails_leaves_a_gap_in_the_deviances(fleet, monkeypatch):
    whole = standardise(fleet, "year + vessel + month + area").deviance

    def fail_on_two_terms(design, *args, fit=anova.fit_glm):
        if len(design.terms) == 2:
            raise ModelError("It did not converge.")
        return fit(design, *args)

    monkeypatch.setattr(anova, "fit_glm", fail_on_two_terms)
    table = standardise(fleet, "year + vessel + month + area").deviance
    assert table["deviance"].isna().tolist() == [True, False, True, True, False]
    assert table["df"].equals(whole["df"]) and table.iloc[-1].equals(whole.iloc[-1])
