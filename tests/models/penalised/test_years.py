"""ar1(), a random year and copies of the year. The fits are against glmmTMB, live."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.signal import lfilter

from fishpower_bridge import InputError, mixed_details, standardise
from fishpower_bridge.models.formula.parser import parse_formula
from fishpower_bridge.models.terms.autoregressive import Autoregressive
from tests.helpers import close, in_r, mentions, refused

YEARS = 9
SERIES = "ar1(0 + year | vessel)"
# Our terms and options; and R's response and family.
CASES = {
    "vessels": (f"year + {SERIES}", {}, "cpue", "Gamma('log')"),
    "counts": (f"year + {SERIES}", {"family": "negbin"}, "count", "nbinom2"),
    "hauls": ("year + ar1(0 + factor(haul) | vessel:year)", {"family": "lognormal"}, "log(cpue)", "gaussian"),
    "random": ("(1 | year) + (1 | vessel)", {}, "cpue", "Gamma('log')"),
    "random_alone": ("(1 | year)", {"family": "lognormal"}, "log(cpue)", "gaussian"),
    "one_series": ("vessel + ar1(0 + year | one)", {"family": "poisson"}, "count", "poisson"),
    "reml": (f"year + {SERIES}", {"family": "lognormal", "method": "reml"}, "log(cpue)", "gaussian"),
}  # fmt: skip
PREAMBLE = f"""
suppressWarnings(suppressMessages(library(glmmTMB)))
d$one <- factor(d$one)
control <- glmmTMBControl(optCtrl = list(rel.tol = 1e-12, sing.tol = 1e-14, iter.max = 999, eval.max = 999))
described <- function(m) {{
  fixed <- "year2002" %in% names(fixef(m)$cond)
  report <- TMB::sdreport(m$obj, m$fit$par, getJointPrecision = TRUE)
  best <- m$obj$env$last.par.best
  wanted <- if (fixed) which(names(best) == "beta")[1:{YEARS}] else which(names(best) == "b")[1:{YEARS}]
  g <- diag({YEARS}) - 1 / {YEARS}
  if (fixed) g[, 1] <- 0
  v <- solve(as.matrix(report$jointPrecision), tol = 0)[wanted, wanted]
  first <- VarCorr(m)$cond[[1]]
  c(g %*% best[wanted], sqrt(diag(g %*% v %*% t(g))), logLik(m), first[1], attr(first, "correlation")[2])
}}
out <- list()
"""


def autoregressive(rng, rho, sd, shape):
    shocks = rng.normal(0, sd * np.sqrt(1 - rho**2), shape)
    shocks[..., 0] /= np.sqrt(1 - rho**2)
    return lfilter([1], [1, -rho], shocks)


@pytest.fixture(scope="module")
def records():
    """A simulated fleet whose vessels drift, whose hauls are alike, and which skips some years."""
    rng, shape = np.random.default_rng(5), (8, YEARS, 7)
    vessel, year, haul = np.indices(shape).reshape(3, -1)
    eta = autoregressive(rng, 0.7, 0.5, YEARS)[year]
    eta += autoregressive(rng, 0.6, 0.3, shape[:2])[vessel, year]
    eta += autoregressive(rng, 0.8, 0.3, shape).ravel()
    columns = {"year": 2001 + year, "vessel": vessel, "haul": haul, "one": 1, "effort": 1.0}
    catches = {"catch": rng.gamma(9, np.exp(eta)), "count": rng.poisson(rng.gamma(6, np.exp(eta)))}
    frame = pd.DataFrame(columns | catches | {"area": rng.integers(0, 3, len(eta))})
    return frame[(rng.random(shape[:2]) < 0.8)[vessel, year] & (rng.random(len(eta)) < 0.9)]


@pytest.fixture(scope="module")
def tmb(records):
    lines = [
        f"out${name} <- described(glmmTMB({y} ~ {terms}, d, {family}, control = control, "
        f"REML = {str('method' in options).upper()}))"
        for name, (terms, options, y, family) in CASES.items()
    ]
    return in_r("\n".join([PREAMBLE, *lines, "out"]), records)


@pytest.mark.parametrize("name", CASES)
def test_likelihood_index_errors_and_variances(records, tmb, name):
    (terms, options, y, _), expected = CASES[name], tmb[name]
    records = records.assign(catch=records["count"]) if y == "count" else records
    result = standardise(records, terms, **({"method": "ml"} | options))
    close(np.log(result.index["index"]), expected[:YEARS], absolute=2e-5)
    if name != "reml":  # whose errors here are mgcv's, given the variances
        close(result.index["se_log"], expected[YEARS : 2 * YEARS], rel=5e-4)
    loglik, variance, rho = expected[2 * YEARS :]
    close(result.fit["loglik"], loglik, rel=0, absolute=1e-5)
    table = mixed_details(result).variance_components
    close(table["estimate"][0], variance, rel=1e-3)
    if "ar1" in terms:
        close(table.query("effect == 'lag 1'")["estimate"], rho, rel=1e-3)


@pytest.mark.parametrize("rho", [-0.6, 0.0, 0.9])
def test_the_precision_with_its_slopes_and_gaps(records, rho):
    term = Autoregressive(parse_formula(SERIES).random[0], records)
    x, levels = np.array([np.log(4), np.arctanh(rho)]), term.grouping.levels
    q, (year, vessel) = term.precision(x), levels.to_numpy().T
    covariance = rho ** np.abs(year - year[:, None]) * (vessel == vessel[:, None]) / 4
    close(
        np.linalg.inv(sparse.coo_array((q.values, term.pattern)).toarray()),
        covariance,
        absolute=1e-12,
    )
    close(q.solve(np.eye(term.size)), covariance, absolute=1e-12)
    close(q.log_determinant, -np.linalg.slogdet(covariance)[1])
    for i, step in enumerate(1e-6 * np.eye(2)):
        up, down = term.precision(x + step), term.precision(x - step)
        close(q.derivatives[i], (up.values - down.values) / 2e-6, absolute=1e-6)
        slope = (up.log_determinant - down.log_determinant) / 2e-6
        close(q.log_determinant_gradient[i], slope, absolute=1e-6)


@pytest.mark.parametrize("rho", [-0.6, 0.8])
def test_a_held_out_effect_has_its_conditional_normal_distribution(records, rho):
    term = Autoregressive(parse_formula(SERIES).random[0], records.query("vessel != 3"))
    known, effects = term.grouping.levels, np.random.default_rng(1).normal(size=term.size)
    every = known[["year"]].drop_duplicates().merge(pd.DataFrame({"vessel": range(8)}), how="cross")
    new = every[term.grouping.at(every) < 0]
    year, vessel = pd.concat([known, new]).to_numpy().T
    covariance = rho ** np.abs(year - year[:, None]) * (vessel == vessel[:, None]) / 4
    among_known, between = np.hsplit(covariance[: term.size], [term.size])
    weights = np.linalg.solve(among_known, between)
    mean, variance = term.at_new_levels(new, np.array([np.log(4), np.arctanh(rho)]), effects)
    close(mean, effects @ weights, absolute=1e-12)
    close(variance, 1 / 4 - (weights * between).sum(axis=0), absolute=1e-12)


def test_cross_validation_credits_vessels_that_drift(project, records):
    sections = f"""
        [model]
        formula = "year + {SERIES}"
        cross_validate = 4
        diagnostics = false
        [models.independent]
        formula = "year + (1 | year:vessel)"
    """
    drift = np.exp(autoregressive(np.random.default_rng(2), 0.9, 0.8, (8, YEARS)))
    catch = records["catch"] * drift[records["vessel"], records["year"] - 2001]
    table = project.run(records.assign(catch=catch), sections).models
    assert table["delta_cv"][1] > 2 * table["delta_cv_se"][1] > 0


def test_other_spellings_and_the_order_of_the_records_change_nothing(records):
    for plain, other in [
        ("ar1(0 + year | 1)", "ar1(factor(year) - 1 | one)"),
        ("(1 | year)", "s(year, bs = 're')"),
    ]:
        expected = standardise(records, plain).index
        close(standardise(records[::-1], other).index, expected, rel=1e-6)


def test_a_trend_and_a_random_year_add_up_to_nearly_the_fixed_years(records):
    fixed = standardise(records, "year").index["index"]
    close(standardise(records, "as.numeric(year) + (1 | year)").index["index"], fixed, rel=0.06)


def test_beside_an_annual_covariate_a_random_year_is_its_residual(records):
    result = standardise(records.assign(biomass=np.cos(records["year"])), "biomass + (1 | year)")
    assert result.index is None


def test_much_shrinkage_and_skipped_years_are_pointed_out(records):
    assert not standardise(records, "(1 | year)").warnings
    thin = records.assign(catch=np.exp(np.random.default_rng(1).normal(size=len(records))))
    assert mentions(standardise(thin, "(1 | year)").warnings, "shrinks the index")
    skipping = standardise(records.query("year != 2005"), f"year + {SERIES}")
    assert mentions(skipping.warnings, "no records in 2005", "as consecutive")


@pytest.mark.parametrize("method", ["reml", "ml"])
def test_a_random_year_without_variance_gives_no_index(records, method):
    level = records.assign(
        catch=records["catch"] / records.groupby("year")["catch"].transform("mean")
    )
    with refused("estimated as zero", "fixed effect"):
        standardise(level, "(1 | year)", method=method)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("formula", "sd", "rho", "drift", "hauls", "least"),
    [
        (f"year + {SERIES}", 0.3, 0.5, 0.3, 5, 0.92),
        ("(1 | year)", 0.3, 0, 0, 2, 0.92),
        ("ar1(0 + year | 1)", 0.3, 0.7, 0, 2, 0.88),
        ("(1 | year)", 0.12, 0, 0, 2, 0.85),
    ],
)
def test_coverage_of_the_confidence_intervals(formula, sd, rho, drift, hauls, least):
    vessel, year, _ = np.indices((12, 15, hauls)).reshape(3, -1)
    fleet = pd.DataFrame({"year": 2001 + year, "vessel": vessel, "effort": 1.0})
    covered = []
    for rng in map(np.random.default_rng, range(100)):
        truth = autoregressive(rng, rho, sd, 15)
        eta = truth[year] + autoregressive(rng, 0.7, drift, (12, 15))[vessel, year]
        try:
            index = standardise(fleet.assign(catch=rng.gamma(2, np.exp(eta))), formula).index
        except InputError as error:
            assert "estimated as zero" in str(error)
            continue
        truth = np.exp(truth - truth.mean())
        covered.append(np.mean((index["lower"] <= truth) & (truth <= index["upper"])))
    print(f"{formula}, SD {sd}: {np.mean(covered):.1%} of years in {len(covered)} fleets")
    assert len(covered) > 80 and least < np.mean(covered) < 0.97


@pytest.mark.parametrize(
    ("term", "phrase"),
    [
        ("ar1(year | vessel)", "takes 0 and one column"),
        ("ar1(0 + year + haul | vessel)", "takes 0 and one column"),
        ("ar1(0 + log(haul) | vessel)", "under [derive]"),
        ("ar1(0 + year | year)", "both sides"),
        ("ar1(0 + one | vessel)", "at least 3"),
        ("toep(0 + year | vessel)", "different model"),
    ],
)
def test_refusals(records, term, phrase):
    with refused(phrase):
        standardise(records, f"year + {term}")


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("0 + factor(yr) + vessel", "year + vessel"),
        ("yr + vessel", "year + vessel"),
        ("text * area", "year * area"),
        ("text + yr:area", "year + as.numeric(year):area"),
        ("s(yr, k = 4) + (1 | text:area)", "s(year, k = 4) + (1 | year:area)"),
        ("yr + (1 | text)", "as.numeric(year) + (1 | year)"),
        ("poly(yr, 2) + I(yr > 2006)", "poly(year, 2) + I(year > 2006)"),
    ],
)
def test_a_copy_of_the_year_is_the_year(records, written, meant):
    copied = records.assign(yr=records["year"] * 1.0, text=records["year"].astype(str))
    close(standardise(copied, written).index, standardise(records, meant).index, rel=1e-6)


def test_a_column_that_differs_in_one_record_is_no_copy(records):
    almost = records.assign(yr=np.append(records["year"][:-1], 2001))
    with refused("no year term"):
        standardise(almost, "factor(yr)")


def test_a_run_says_how_it_read_the_year(project, records):
    sections = """
        [derive]
        fyear = "factor(year)"
        [model]
        formula = "(1 | fyear) + vessel"
    """
    results = project.run(records, sections + "[power]\ncreep = 0.02", r_check="require")
    assert results.r_check["status"] == "agree", results.r_check["message"]
    close(results.index["index"], standardise(records, "vessel + (1 | year)").index["index"], 1e-6)
    assert mentions([results.summary["formula_reading"]], "fyear equals the year", "is shrunk")
    with refused("random year", "fishing power"):
        project.run(records, sections + "[power]\nindex_vessels = ['1', '2']")
