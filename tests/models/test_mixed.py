import numpy as np
import pytest
from pytest import approx
from scipy.linalg import block_diag, toeplitz

from fishpower_bridge import mixed_details, standardise
from fishpower_bridge.models.solvers.arma.correlation import Arma, Whitener
from fishpower_bridge.simulate.fleet import Scenario, arma_noise, simulate_fleet
from tests.helpers import close, in_r, mentions, refused

PAPER = Arma(0.872, -0.5965)


@pytest.fixture(scope="module")
def hauls():
    scenario = Scenario(
        vessels=14, years=4, records=560, family="lognormal", arma=PAPER, slope_sd=0.2
    )
    records = simulate_fleet(scenario, seed=4).records
    return records.assign(w=np.random.default_rng(0).uniform(0.5, 2, len(records)))


def mixed(records, random="(1 | vessel)", **options):
    return standardise(records, f"year + depth + {random}", family="lognormal", **options)


def test_the_papers_parameters():
    assert PAPER.lag_one == approx(0.419, abs=5e-4)


@pytest.mark.parametrize("arma", [Arma(), Arma(0.5), PAPER, Arma(-0.3, 0.8)])
def test_whitening_inverts_the_correlation_matrix(arma):
    sizes = [4, 1, 7]
    correlation = block_diag(
        *(toeplitz(np.append(1, arma.lag_one * arma.phi ** np.arange(n - 1))) for n in sizes)
    )
    whitener = Whitener(arma, np.array([0, 4, 5]), 12)
    w = whitener.whiten(np.eye(12))
    close(w @ correlation @ w.T, np.eye(12), absolute=1e-12)
    close(whitener.transposed(np.eye(12)), w.T, absolute=1e-12)
    assert whitener.log_determinant == approx(np.linalg.slogdet(correlation)[1])


@pytest.mark.parametrize(
    ("random", "options", "in_lme"),
    [
        ("(1 | vessel)", {"method": "ml"}, '~ 1 | vessel, method = "ML"'),
        ("(1 + depth | vessel)", {"correlation": "ar1"}, "~ depth | vessel, corAR1()"),
        (
            "(1 + depth || vessel)",
            {"correlation": "arma11", "weights": "w"},
            "list(vessel = pdDiag(~ depth)), corARMA(c(0.5, -0.2), p = 1, q = 1), varFixed(~ 1 / w)",
        ),
    ],
)
def test_matches_lme(hauls, random, options, in_lme):
    result = mixed(hauls, random, **options)
    details, fit = mixed_details(result), result.model.main
    r = in_r(
        f"""library(nlme); m <- lme(log(cpue) ~ year + depth, d, {in_lme})
        list(fit = c(logLik(m), AIC(m), BIC(m)), b = fixef(m), se = sqrt(diag(vcov(m))),
             variances = c(diag(getVarCov(m)), m$sigma^2), blup = as.matrix(ranef(m)),
             z = residuals(m, type = "normalized"), wald = anova(m)$`F-value`[-1],
             log_sd_se = sqrt(diag(m$apVar)))""",
        hauls,
    )
    close([fit.loglik, fit.aic, fit.bic], r["fit"], rel=0, absolute=1e-4)
    close(result.coefficients["estimate"], r["b"], absolute=1e-4)
    close(result.coefficients["se"], r["se"], rel=1e-3)
    variances = details.variance_components.query("parameter == 'variance'")
    close(variances["estimate"], r["variances"], rel=1e-3)
    close(
        (variances["se"] / variances["estimate"] / 2).iloc[[0, -1]],
        r["log_sd_se"][[0, -1]],
        rel=0.02,
    )
    close(details.random_effects["estimate"], r["blup"], absolute=2e-4)
    close(fit.normalised_residuals, r["z"], absolute=1e-3)
    steps = result.deviance.iloc[1:]
    close(
        steps["wald"] / steps["df"] * (fit.residual_df / fit.objective.likelihood.df),
        r["wald"],
        rel=1e-3,
    )


def test_a_random_slope_has_the_reference_that_relevel_names(hauls):
    slopes = "relevel(area, 'A3')"
    records = hauls.assign(catch=hauls["catch"] * (1 + 3 * (hauls["area"] == "A1")))
    fit = mixed(records, f"(1 + {slopes} || vessel)").model.main
    r = in_r(
        f"""library(nlme); m <- lme(log(cpue) ~ year + depth, d, list(vessel = pdDiag(~ {slopes})))
        list(loglik = logLik(m))""",
        records,
    )
    assert [name[-2:] for name in fit.effects.names[1:]] == ["A1", "A2", "A4"]
    close(fit.loglik, r["loglik"], rel=0, absolute=1e-3)


def test_a_places_own_trend_is_in_the_index(fleet):
    """Where the trends differ so much that none is shrunk, it is the fixed interaction's index."""
    rank = fleet["area"].str[1].astype(int)
    fleet["catch"] *= np.exp(rank * (fleet["year"] - 2005) / 2)
    random, fixed = (
        standardise(fleet, f"year + area + {term}", family="lognormal").index["index"]
        for term in ("(0 + I(year - 2005) | area)", "I(year - 2005):area")
    )
    close(random, fixed, rel=0.01)


def test_sandwich_matches_club_sandwich(hauls):
    r = in_r(
        """m <- nlme::lme(log(cpue) ~ year + depth, d, ~ 1 | vessel, nlme::corAR1())
        list(se = sqrt(diag(as.matrix(clubSandwich::vcovCR(m, type = "CR0")))))""",
        hauls,
    )
    close(mixed(hauls, correlation="ar1").coefficients["se_sandwich"], r["se"], rel=1e-4)


@pytest.mark.parametrize("random", ["(1 + depth | vessel)", "(1 + area || vessel)"])
def test_statsmodels_gives_the_same_fit(hauls, random):
    ours, theirs = (mixed(hauls, random, engine=engine) for engine in ("sparse", "statsmodels"))
    assert theirs.fit["engine"] == "statsmodels"
    assert theirs.fit["loglik"] == approx(ours.fit["loglik"], abs=1e-4)
    close(theirs.index["index"], ours.index["index"], rel=1e-4)


def test_a_false_optimum_from_statsmodels_is_caught(hauls, monkeypatch):
    monkeypatch.setattr(
        "fishpower_bridge.models.solvers.arma.dense.relative_factor", lambda *_: np.zeros((1, 1))
    )
    result = mixed(hauls, engine="statsmodels")
    assert result.fit["loglik"] == approx(mixed(hauls).fit["loglik"], abs=1e-5)
    assert mentions(mixed_details(result).warnings, "stopped", "below the maximum")


def test_a_zero_variance_is_flagged(fleet):
    fleet["catch"] /= np.exp(
        np.log(fleet["catch"] / fleet["effort"]).groupby(fleet["vessel"]).transform("mean")
    )
    details = mixed_details(mixed(fleet))
    assert details.variance_components.iloc[0][["estimate", "boundary"]].tolist() == [0, True]
    assert mentions(details.warnings, "singular fit")


def test_hauls_go_by_date_then_order_then_file(hauls):
    expected = mixed(hauls, correlation="ar1")
    assert mentions(mixed_details(expected).warnings, "has ties")
    shuffled = hauls.assign(order=np.arange(len(hauls))).sample(frac=1, random_state=0)
    result = mixed(shuffled, correlation="ar1")
    assert result.fit["loglik"] == approx(expected.fit["loglik"], abs=1e-7)
    assert not mentions(mixed_details(result).warnings, "has ties")
    assert (
        abs(
            mixed(shuffled.drop(columns="order"), correlation="ar1").fit["loglik"]
            - expected.fit["loglik"]
        )
        > 1e-3
    )


def test_recovers_the_truth_and_whitens_it():
    scenario = Scenario(
        vessels=60, records=20_000, family="lognormal", arma=PAPER, slope_sd=0.2, renewal=0
    )
    formula = "year + month + area + depth + (1 + depth || vessel)"
    details = mixed_details(
        standardise(
            simulate_fleet(scenario, 1).records, formula, family="lognormal", correlation="arma11"
        )
    )
    table = details.variance_components
    truth = [0.09, 0.04, 0.25, PAPER.phi, PAPER.phi, PAPER.theta, PAPER.lag_one]
    assert table["parameter"].tolist()[3:] == ["phi", "rho", "theta", "gamma"]
    assert (abs(table["estimate"] - truth) < 3 * table["se"]).all()
    assert details.correlation_structures["aic"].is_monotonic_decreasing
    assert (
        details.autocorrelation["before"][0] > 0.35
        and details.autocorrelation["after"].abs().max() < 0.03
    )


@pytest.mark.parametrize(
    ("formula", "options", "phrase"),
    [
        ("year + (1 | vessel)", {"family": "gamma", "correlation": "ar1"}, "lognormal"),
        ("year + vessel", {"correlation": "ar1"}, "(1 | vessel)"),
        (
            "year + (1 | vessel)",
            {"correlation": "ar1", "engine": "statsmodels"},
            "correlated residuals",
        ),
        ("year + (1 | vessel) + (depth | vessel)", {}, "(0 + x | vessel)"),
    ],
)
def test_refusals(hauls, formula, options, phrase):
    with refused(phrase):
        standardise(hauls, formula, **{"family": "lognormal"} | options)


def test_a_refit_from_the_fit_in_hand_ends_where_a_fresh_fit_does():
    scenario = Scenario(vessels=12, years=6, records=900, family="lognormal", slope_sd=0.15)
    records = simulate_fleet(scenario, 4).records
    noise = arma_noise(
        Arma(0.8, -0.4), records["vessel"].cat.codes.to_numpy(), np.random.default_rng(4)
    )
    records["catch"] *= np.exp(noise)
    formula, options = (
        "year + (1 + depth | vessel)",
        {"family": "lognormal", "correlation": "arma11"},
    )
    model = standardise(records, formula, **options).model
    warm = model.refit(rows=model.data.frame["year"].to_numpy() < 2009).main
    fresh = standardise(records.query("year < 2009"), formula, **options).model.main
    assert abs(warm.loglik - fresh.loglik) < 1e-5
    assert np.abs(warm.beta - fresh.beta).max() < 1e-4


@pytest.mark.parametrize("name", ["effect", "estimate"])
def test_a_grouping_may_have_the_name_of_a_column_of_its_table(fleet, name):
    fit = standardise(
        fleet.assign(**{name: fleet["vessel"]}), f"year + (1 | {name})", family="lognormal"
    )
    table = mixed_details(fit).random_effects
    assert list(table) == ["level", "effect", "estimate"]
    assert set(table["level"]) == set(fleet["vessel"])
