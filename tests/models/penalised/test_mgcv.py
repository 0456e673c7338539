"""REML fits against mgcv's gam(), live."""

import numpy as np
import pandas as pd
import pytest

from fishpower_bridge import mixed_details, standardise
from tests.helpers import close, in_r

CATCHES = {"tweedie": "lumpy", "quasipoisson": "lumpy", "poisson": "count", "negbin": "count"}
VESSEL, SEASON = "(1 | vessel)", "s(month, bs = 'cc', k = 6)"
# Our formula and options, and where they differ R's terms, family and other arguments.
CASES = {
    "tp": ("s(depth) + s(lat, lon, k = 15)", {}),
    "tp3": ("s(lat, lon, wind, k = 20)", {}),
    "cr": ("s(log(depth), bs = 'cr', k = 7) + gear + poly(wind, 2)", {}),
    "cc": (SEASON, {}),
    "period": ("s(month, bs = 'cc', period = 12)", {}, "s(month, bs = 'cc')"),
    "te": ("te(lat, lon, k = c(5, 4))", {}),
    "te_mixed": ("te(depth, month, bs = c('tp', 'cc'))", {}),
    "ti": ("ti(lat) + s(lon, k = 5) + ti(lat, lon)", {}),
    "ti_mixed": ("ti(lat, lon, bs = c('tp', 'cr'))", {}),
    "by_factor": ("gear + s(depth, by = gear, k = 6)", {}),
    "by_number": ("s(month, by = w, k = 6)", {}),
    "aliased": ("depth + s(depth)", {}),
    "re": ("s(vessel, bs = 're') + s(wind, vessel, bs = 're') + s(year, vessel, bs = 're')", {}),
    "weights": (f"{SEASON} + {VESSEL}", {"weights": "w"}),
    "lognormal": (f"{SEASON} + {VESSEL}", {"family": "lognormal", "weights": "w"}),
    "poisson": (f"{SEASON} + {VESSEL}", {"family": "poisson"}),
    "quasipoisson": (f"{SEASON} + {VESSEL}", {"family": "quasipoisson", "weights": "w"}),
    "negbin": (f"{SEASON} + {VESSEL}", {"family": "negbin"}),
    "tweedie": (f"{SEASON} + {VESSEL}", {"family": "tweedie"}),
    "tweedie_fixed": (f"{SEASON} + {VESSEL}", {"family": "tweedie", "tweedie_power": 1.4}),
}
IN_R = {
    "gamma": ("cpue", "Gamma('log')"),
    "lognormal": ("log(cpue)", "gaussian"),
    "poisson": ("count", "poisson, offset = log(effort)"),
    "negbin": ("count", "nb(), offset = log(effort)"),
    "quasipoisson": ("lumpy / effort", "quasipoisson"),
    "tweedie": ("lumpy / effort", "tw()"),
}
PREAMBLE = """
suppressMessages(library(mgcv))
d$month <- as.numeric(as.character(d$month)); d$t <- as.numeric(as.character(d$year))
control <- gam.control(epsilon = 1e-10, newton = list(conv.tol = 1e-9))
centring <- diag(5) - 1 / 5
out <- list()
keep <- function(name, m, log, gradient) {
  gradient <- centring %*% gradient
  out[[name]] <<- c(centring %*% log, sqrt(diag(gradient %*% vcov(m) %*% t(gradient))), sum(m$edf))
}
by_coefficients <- function(name, m) {
  keep(name, m, c(0, coef(m)[2:5]), rbind(0, diag(length(coef(m)))[2:5, ]))
}
"""
# The index as it is defined: every record in every year and area, without the noise.
AVERAGED = """
average <- function(fits, noise, areas = NULL) lapply(2001:2005, function(y) {
  x <- d; x$year[] <- y; x$t <- y; share <- rep(1, nrow(x))
  if (length(areas)) {
    share <- rep(areas, each = nrow(x))
    x <- do.call(rbind, lapply(levels(d$area), function(a) { x$area[] <- a; x }))
  }
  rows <- lapply(fits, function(m) predict(m, x, type = "lpmatrix", exclude = noise))
  means <- Map(function(m, r) drop(m$family$linkinv(r %*% coef(m))), fits, rows)
  mass <- share * Reduce(`*`, means)
  slopes <- Map(function(m, mu) if (m$family$link == "logit") 1 - mu else 1, fits, means)
  c(log(sum(mass)), unlist(Map(function(r, s) (mass * s) %*% r / sum(mass), rows, slopes)))
})
by_average <- function(name, fits, ...) {
  a <- centring %*% do.call(rbind, average(fits, ...))
  v <- as.matrix(Matrix::bdiag(lapply(fits, vcov)))
  out[[name]] <<- c(a[, 1], sqrt(diag(a[, -1] %*% v %*% t(a[, -1]))), sum(fits[[length(fits)]]$edf))
}
fit <- function(f, family, data = d, ...) gam(f, family, data, method = "REML", control = control, ...)
areas <- ~ year + area + s(vessel, bs = "re") + s(year, area, bs = "re") + s(year, vessel, bs = "re")
whole <- d; d <- d[!(d$year == 2003 & d$area == "B"), ]
by_average("areas", list(fit(update(areas, cpue ~ .), Gamma("log"))), "s(year,vessel)", 1:4)
parts <- list(
  fit(update(areas, patchy > 0 ~ . + s(depth, k = 5)), binomial),
  fit(update(areas, patchy / effort ~ . + s(depth, k = 5)), Gamma("log"), d[d$patchy > 0, ])
)
by_average("delta", parts, "s(year,vessel)", rep(1, 4))
d <- whole
# From its own start, gam() ends at a straight line, which is a local optimum and the worse one.
curved <- fit(cpue ~ s(t, k = 4) + s(vessel, bs = "re"), Gamma("log"), in.out = list(sp = c(0.01, 1), scale = 0.5))
by_average("year_curve", list(curved), NULL)
by_average("year_surface", list(fit(cpue ~ te(t, lat, k = 4), Gamma("log"))), NULL)
m <- fit(cpue ~ year + s(depth), Gamma("log"))
curve <- predict(m, data.frame(year = 2001, depth = seq(min(d$depth), max(d$depth), length.out = 100)),
                 type = "terms", se.fit = TRUE)
out$curve <- c(curve$fit[, 2], curve$se.fit[, 2])
g <- centring %*% rbind(0, diag(length(coef(m)))[2:5, ])
pulls <- rowsum(model.matrix(m) * (d$cpue / fitted(m) - 1), d$vessel) %*% m$Vp %*% t(g) / m$sig2
out$clustered <- sqrt(colSums(pulls^2) * 12 / 11 + diag(g %*% (m$Vp - m$Ve) %*% t(g)) * m$reml.scale / m$sig2)
i <- 1:2100; many <- data.frame(year = factor(i %% 5), x = 40 * sin(i), z = cos(i * i))
many$y <- sin(many$x / 6) + many$z^2 + sin(i^3 %% 1009)
by_coefficients("many", fit(y ~ year + s(x), gaussian, many))
by_coefficients("many_pairs", fit(y ~ year + s(x, z, k = 8), gaussian, many))
"""


@pytest.fixture(scope="module")
def mgcv(sets):
    lines = []
    for name, (terms, options, *theirs) in CASES.items():
        response, family = IN_R[options.get("family", "gamma")]
        terms = (theirs or [terms])[0].replace(VESSEL, "s(vessel, bs = 're')")
        family = "Tweedie(1.4)" if "tweedie_power" in options else family
        more = ", weights = w" * ("weights" in options)
        more += ", knots = list(month = c(0.5, 12.5))" * (name == "period")
        call = f"gam({response} ~ year + {terms}, data = d, family = {family}{more}"
        lines.append(f"by_coefficients('{name}', {call}, method = 'REML', control = control))")
    return in_r("\n".join([PREAMBLE, *lines, AVERAGED, "out"]), sets)


def agrees(result, expected, tolerance=2e-5):
    close(np.log(result.index["index"]), expected[:5], absolute=tolerance)
    close(result.index["se_log"], expected[5:10], rel=10 * tolerance)
    close(result.model.main.uncertainty.degrees_of_freedom.sum(), expected[10], rel=20 * tolerance)


@pytest.mark.parametrize("name", CASES)
def test_index_errors_and_degrees_of_freedom(sets, mgcv, name):
    terms, options = CASES[name][:2]
    records = sets.assign(catch=sets[CATCHES.get(options.get("family"), "catch")])
    agrees(standardise(records, f"year + {terms}", **options), mgcv[name])


AREAS = "year + area + (1 | vessel) + (1 | year:area) + (1 | year:vessel)"


@pytest.fixture
def with_a_gap(sets):
    return sets[~((sets["year"] == 2003) & (sets["area"] == "B"))]


def test_areas_are_summed_with_their_errors_even_where_unfished(with_a_gap, mgcv):
    sizes = {"A": 1, "B": 2, "C": 3, "D": 4}
    agrees(standardise(with_a_gap, AREAS, area_weights=sizes), mgcv["areas"])


def test_delta_model_keeps_vessels_and_leaves_out_noise(with_a_gap, mgcv, monkeypatch):
    # The two fits in mgcv are independent.
    monkeypatch.setattr(
        "fishpower_bridge.steps.index.marginal_means.cross_covariance", lambda *_: 0
    )
    records = with_a_gap.assign(catch=with_a_gap["patchy"])
    agrees(standardise(records, f"{AREAS} + s(depth, k = 5)", family="delta-gamma"), mgcv["delta"])


def test_year_inside_a_smooth(sets, mgcv):
    agrees(standardise(sets, "s(year, k = 4) + (1 | vessel)"), mgcv["year_curve"])
    agrees(standardise(sets, "te(year, lat, k = 4)"), mgcv["year_surface"])


def test_curve_and_its_errors(sets, mgcv):
    curve = mixed_details(standardise(sets, "year + s(depth)")).smooth_curves
    close([*curve["estimate"], *curve["se"]], mgcv["curve"], rel=0, absolute=1e-4)


def test_clusters_beside_a_smooth(sets, mgcv):
    result = standardise(sets, "year + s(depth)", cluster="vessel")
    close(result.index["se_log"], mgcv["clustered"], rel=1e-4)


@pytest.mark.parametrize(("name", "smooth"), [("many", "s(x)"), ("many_pairs", "s(x, z, k = 8)")])
def test_the_same_sample_of_knots(mgcv, name, smooth):
    i = np.arange(1, 2101)
    x, z = 40 * np.sin(i), np.cos(i * i)
    catch = np.exp(np.sin(x / 6) + z**2 + np.sin(i**3 % 1009))
    records = pd.DataFrame({"year": 2001 + i % 5, "x": x, "z": z, "catch": catch, "effort": 1})
    agrees(standardise(records, f"year + {smooth}", family="lognormal"), mgcv[name], 1e-6)
