"""The families with many zeros, other links or a changing spread, against plain R and glmmTMB."""

import numpy as np
import pandas as pd
import pytest

from fishpower_bridge import standardise
from fishpower_bridge.models.model import Model
from fishpower_bridge.rbridge.check import ModelCase, check_against_r
from tests.helpers import close, in_r
from tests.simulators.patchy import patchy_fleet

FIXED, MIXED = "year + area", "year + area + (1 | vessel)"
# Each gives the log-likelihood, the index and its errors, by the delta method over all parameters.
IN_R = """
suppressWarnings(library(glmmTMB))
by_year <- lapply(levels(d$year), function(y) model.matrix(~ year + area, transform(d, year = factor(y, levels(year)))))
x <- model.matrix(~ year + area, d); k <- ncol(x); years <- seq_len(nlevels(d$year))
described <- function(loglik, p, covariance, rate) {
  index <- function(p) log(centred(sapply(by_year, function(x) mean(rate(x, p)))))
  slopes <- sapply(seq_along(p), function(i) (index(replace(p, i, p[i] + 1e-7 * abs(p[i]))) - index(p)) / (1e-7 * abs(p[i])))
  c(loglik, exp(index(p)), sqrt(diag(slopes %*% covariance %*% t(slopes))))
}
of_tmb <- function(m, rate) described(logLik(m), m$fit$par, vcov(m, full = TRUE), rate)
of_glm <- function(m) described(logLik(m), coef(m), vcov(m), function(x, p) family(m)$linkinv(x %*% p))
by_hand <- function(loglik, start, rate) {
  found <- nlminb(start, function(p) -loglik(p), control = list(rel.tol = 1e-13, iter.max = 999, eval.max = 999))
  described(-found$objective, found$par, solve(optimHess(found$par, function(p) -loglik(p))), rate)
}
first <- function(x, p) c(x %*% p[1:k]); second <- function(x, p) c(x %*% p[k + 1:k])
counts <- function(family) glmmTMB(catch ~ year + area + offset(log(effort)), d, family, ziformula = ~ year + area)
inflated <- function(x, p) exp(first(x, p)) * plogis(-second(x, p))
truncated <- function(zero) function(x, p) inflated(x, p) / (1 - zero(mean(d$effort) * exp(first(x, p)), exp(tail(p, 1))))
"""
IN_BOTH = {
    "zip": ("catch", {"family": "zip", "zi_formula": FIXED}, "of_tmb(counts(poisson), inflated)"),
    "zinb": ("catch", {"family": "zinb", "zi_formula": FIXED}, "of_tmb(counts(nbinom2), inflated)"),
    "hurdle_poisson": (
        "catch",
        {"family": "delta-poisson"},
        "of_tmb(counts(truncated_poisson), truncated(function(mu, theta) exp(-mu)))",
    ),
    "hurdle_negbin": (
        "catch",
        {"family": "delta-negbin"},
        "of_tmb(counts(truncated_nbinom2), truncated(function(mu, size) dnbinom(0, size, mu = mu)))",
    ),
    "poisson_link": (
        "mass",
        {"family": "delta-gamma-poisson-link"},
        """by_hand(function(p) {
          n <- d$effort * exp(second(x, p)); chance <- 1 - exp(-n); shape <- exp(p[2 * k + 1])
          size <- dgamma(d$mass + (d$mass == 0), shape, shape * chance / n / exp(first(x, p)), log = TRUE)
          sum(ifelse(d$mass > 0, log(chance) + size, -n))
        }, c(3, rep(0, k - 1), -2, rep(0, k)), function(x, p) exp(first(x, p) + second(x, p)))""",
    ),
    "lognormal": (
        "spread",
        {"family": "lognormal", "dispersion_formula": FIXED},
        """by_hand(function(p) {
          sum(dnorm(log(d$spread / d$effort), first(x, p), exp(second(x, p) / 2), log = TRUE))
        }, rep(0, 2 * k), function(x, p) exp(first(x, p) + exp(second(x, p)) / 2))""",
    ),
    "negbin": (
        "catch",
        {"family": "negbin", "dispersion_formula": FIXED},
        """of_tmb(
          glmmTMB(catch ~ year + area + offset(log(effort)), d, nbinom2, dispformula = ~ year + area),
          function(x, p) exp(first(x, p))
        )""",
    ),
    "binomial": (
        "catch",
        {"family": "binomial"},
        "of_glm(glm(catch > 0 ~ year + area, binomial, d, control = tight))",
    ),
    **{
        f"{family}_{link}": (
            "plain",
            {"family": family.lower(), "link": link},
            f"of_glm(glm(plain / effort ~ year + area, {family}('{link}'), d, control = tight))",
        )
        for family, links in [("Gamma", ["identity", "inverse"]), ("gaussian", ["identity", "log"])]
        for link in links
    },
}


def from_r(records, names):
    fits = ", ".join(f"{name} = {IN_BOTH[name][2]}" for name in names)
    return in_r(f"{IN_R}\nsuppressWarnings(list({fits}))", records)


def agrees(records, name, expected):
    column, options, _ = IN_BOTH[name]
    result = standardise(records.assign(catch=records[column]), FIXED, **options)
    index, se = np.split(expected[1:], 2)
    close(result.fit["loglik"], expected[0], 0, 1e-3)
    close(result.index["index"], index, 2e-4)
    close(result.index["se_log"], se, 2e-3)


@pytest.fixture(scope="module")
def records():
    return patchy_fleet(400)


@pytest.fixture(scope="module")
def r(records):
    return from_r(records, IN_BOTH)


@pytest.mark.parametrize("name", IN_BOTH)
def test_the_likelihood_index_and_errors_are_those_of_r(records, r, name):
    agrees(records, name, r[name])


def test_the_errors_of_a_hurdle_model_of_few_fish_allow_for_theta(records):
    rng, mean = np.random.default_rng(1), records["effort"] * np.exp((2000 - records["year"]) / 2)
    sparse = records.assign(catch=rng.poisson(rng.gamma(0.7, mean / 0.7)))
    agrees(sparse, "hurdle_negbin", from_r(sparse, ["hurdle_negbin"])["hurdle_negbin"])
    check = checked(sparse, {"hurdle": ("catch", "year", {"family": "delta-negbin"})})
    assert check.status == "agree", check.message


@pytest.mark.slow
def test_the_same_holds_for_greenland_halibut(public):
    """Whole tonnes stand in for counts. Each family gets the cells that it can fit."""
    cells = pd.read_csv(public / "logbooks/greenland-halibut.csv").query("days_fished > 0")
    columns = dict.fromkeys(["catch", "mass", "spread", "plain"], cells["tonnes"])
    area = np.where(cells["month"] > 6, "late", "early")
    cells = cells.assign(**columns, effort=cells["days_fished"], area=area)
    positive = [name for name, (column, *_) in IN_BOTH.items() if column in ("spread", "plain")]
    others = [name for name in IN_BOTH if name not in positive]
    for records, names in [(cells.query("catch > 0"), positive), (cells, others)]:
        for name, expected in from_r(records, names).items():
            agrees(records, name, expected)


def checked(records, models, may_subset=True):
    cases = {
        name: ModelCase.of(standardise(records.assign(catch=records[column]), formula, **options))
        for name, (column, formula, options) in models.items()
    }
    return check_against_r(cases, may_subset=may_subset)


def test_the_r_check_agrees(records):
    check = checked(
        records[:250],
        {
            "zinb": ("catch", "year + (1 | vessel)", {"family": "zinb", "zi_formula": "area"}),
            "hurdle": ("catch", "year + s(depth, k = 4)", {"family": "delta-negbin"}),
            "link": ("mass", "year", {"family": "delta-gamma-poisson-link", "cluster": "vessel"}),
            "spread": ("mass", "year", {"family": "delta-lognormal", "dispersion_formula": "year"}),
            "inverse": ("plain", FIXED, {"link": "inverse"}),
            "binomial": ("catch", FIXED, {"family": "binomial"}),
        },
    )
    assert check.status == "agree", check.message
    assert "glmmTMB's own search reached the same likelihood" in check.message


def test_the_r_check_sees_errors_that_take_coupled_components_as_independent(records):
    def apart(model, contrasts):
        return contrasts

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Model, "by_likelihood", apart)
        check = checked(
            records, {"zinb": ("catch", "year", {"family": "zinb", "zi_formula": "year"})}
        )
    assert set(check.values.query("not agree")["quantity"]) == {"se_log", "se_against_first"}


@pytest.mark.slow
def test_the_r_check_agrees_with_every_kind_of_term_and_with_separation(records):
    smooth = "year + s(depth, k = 5) + (1 | vessel)"
    # One vessel never has a catch, and in the first year the others always do.
    separated = np.maximum(records["catch"], records["year"] == 2001) * (records["vessel"] != "V1")
    zeros = {"family": "zinb", "zi_formula": "year"}
    models = [
        ("catch", MIXED, {"family": "zip", "zi_formula": "(1 | vessel)", "weights": "care"}),
        ("catch", smooth, zeros | {"dispersion_formula": "area"}),
        (
            "catch",
            f"catch ~ {MIXED} + offset(log(effort))",
            {"family": "delta-negbin", "method": "ml"},
        ),
        ("catch", smooth, {"family": "binomial"}),
        ("catch", "year * area", {"family": "nbinom1", "dispersion_formula": "area"}),
        ("mass", MIXED, {"family": "delta-gamma-poisson-link"}),
        ("mass", FIXED, {"family": "tweedie", "dispersion_formula": "area"}),
        ("spread", MIXED, {"family": "lognormal", "dispersion_formula": "year", "weights": "care"}),
        ("plain", smooth, {"family": "gaussian"}),
        ("plain", MIXED, {"family": "gaussian", "link": "log", "method": "ml"}),
        ("plain", smooth, {"link": "identity"}),
        ("plain", MIXED, {"link": "inverse", "method": "ml"}),
        ("separated", "year + vessel", zeros),
        ("separated", "year + vessel", {"family": "delta-negbin"}),
        ("separated", "year + vessel", {"family": "delta-gamma-poisson-link"}),
    ]
    named = {f"model {i}": model for i, model in enumerate(models)}
    check = checked(records.assign(separated=separated), named)
    assert check.status == "agree", check.message
