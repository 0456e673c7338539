"""mgcv's other bases and criteria against gam(), live."""

import numpy as np
import pytest

from fishpower_bridge import mixed_details, standardise
from fishpower_bridge.models.formula.parser import parse_formula
from tests.helpers import close, in_r, mentions, refused

SEASON = "s(month, bs = 'cc', k = 6)"
TWO = "s(depth) + s(lat, lon, k = 15)"
MIXED = f"{SEASON} + s(vessel, bs = 're')"
GCV = {"method": "GCV.Cp"}
CASES = {
    "m": ("s(depth, m = 1) + s(month, m = 3, k = 8)", {}),
    "ts": (
        "s(depth, bs = 'ts') + s(lat, lon, bs = 'ts', k = 15) + s(month, bs = 'ts', k = 12)",
        {},
    ),
    "ds": ("s(lat, lon, bs = 'ds', m = c(1, 0.5), k = 15) + s(month, bs = 'ds')", {}),
    "fs": ("s(depth, area, bs = 'fs', m = 1, k = 5)", {}),
    "fs_many": ("s(wind, vessel, bs = 'fs', m = 1, k = 3)", {}),
    "id": ("area + s(depth, by = area, id = 1, k = 6)", {}),
    "te_d": ("te(lat, lon, month, d = c(2, 1), bs = c('ts', 'cc'), k = c(8, 4))", {}),
    "ti_d": ("s(lat, lon, k = 9) + ti(lat, lon, depth, d = c(2, 1), k = c(8, 3))", {}),
    "select": (f"{TWO} + s(wind, bs = 'cr', k = 5) + {SEASON}", {"select": True}),
    "select_te": ("te(lat, lon, k = 4) + s(month, by = w, k = 5)", {"select": True}),
    "gamma": (MIXED, {"gamma": 1.4}),
    "gamma_negbin": (MIXED, {"gamma": 2, "family": "negbin"}),
    "gamma_tweedie": (MIXED, {"gamma": 1.4, "family": "tweedie"}),
    "gcv": (TWO, GCV),
    "gcv_all": (f"s(depth) + {MIXED}", GCV | {"gamma": 1.4, "select": True, "weights": "w"}),
    "gcv_lognormal": ("s(vessel, bs = 're')", GCV | {"family": "lognormal"}),
    "gcv_tweedie": (MIXED, GCV | {"family": "tweedie", "tweedie_power": 1.4}),
    "gcv_is_reml": (MIXED, GCV | {"family": "negbin"}),
    "ubre": (MIXED, GCV | {"family": "poisson", "gamma": 1.4}),
}
IN_R = {
    "gamma": ("catch", "cpue", "Gamma('log')"),
    "lognormal": ("catch", "log(cpue)", "gaussian"),
    "poisson": ("count", "count", "poisson, offset = log(effort)"),
    "negbin": ("count", "count", "nb(), offset = log(effort)"),
    "tweedie": ("lumpy", "lumpy / effort", "tw()"),
}
PREAMBLE = """
suppressMessages(library(mgcv))
d$month <- as.numeric(as.character(d$month))
control <- gam.control(epsilon = 1e-10, newton = list(conv.tol = 1e-9))
described <- function(m) {
  g <- (diag(5) - 1 / 5) %*% rbind(0, diag(length(coef(m)))[2:5, ])
  c(g %*% coef(m), sqrt(diag(g %*% vcov(m) %*% t(g))), sum(m$edf), deviance(m), m$gcv.ubre)
}
out <- list()
# Rounding error turns the straight lines of these two bases, so mgcv's own fits differ.
out$cs <- described(gam(cpue ~ year + s(depth, bs = "cs"), Gamma("log"), d, method = "REML"))
out$fs_lines <- described(gam(cpue ~ year + s(depth, area, bs = "fs", k = 5), Gamma("log"), d, method = "REML"))
"""


@pytest.fixture(scope="module")
def records(sets):
    return sets[:500]


@pytest.fixture(scope="module")
def mgcv(records):
    lines = []
    for name, (terms, options) in CASES.items():
        _, response, family = IN_R[options.get("family", "gamma")]
        family = "Tweedie(1.4)" if "tweedie_power" in options else family
        more = f"method = '{options.get('method', 'REML')}', gamma = {options.get('gamma', 1)}"
        more += ", select = TRUE" * ("select" in options) + ", weights = w" * ("weights" in options)
        call = f"gam({response} ~ year + {terms}, {family}, data = d, {more}, control = control)"
        lines.append(f"out${name} <- described({call})")
    return in_r("\n".join([PREAMBLE, *lines, "out"]), records)


@pytest.mark.parametrize("name", CASES)
def test_index_errors_and_degrees_of_freedom(records, mgcv, name):
    (terms, options), expected = CASES[name], mgcv[name]
    catch = records[IN_R[options.get("family", "gamma")][0]]
    result = standardise(records.assign(catch=catch), f"year + {terms}", **options)
    close(np.log(result.index["index"]), expected[:5], absolute=2e-5)
    close(result.index["se_log"], expected[5:10], rel=2e-4)
    close(result.model.main.uncertainty.degrees_of_freedom.sum(), expected[10], rel=4e-4)
    close(result.model.main.deviance, expected[11], rel=5e-5)
    if name == "gcv_is_reml":
        assert result.fit["method"] == "reml" and mentions(result.warnings, "fitted by REML")
    elif "method" in options:
        close(result.fit["gcv_score"], expected[12], rel=1e-7)


@pytest.mark.parametrize(
    ("name", "smooth", "within"),
    # mgcv's index with this "fs" smooth moves by up to 0.3% when the records are shuffled.
    [("cs", "s(depth, bs = 'cs')", 1e-3), ("fs_lines", "s(depth, area, bs = 'fs', k = 5)", 6e-3)],
)
def test_bases_that_mgcv_leaves_to_rounding_error(records, mgcv, name, smooth, within):
    result = standardise(records, f"year + {smooth}")
    close(np.log(result.index["index"]), mgcv[name][:5], absolute=within)
    shuffled = standardise(records[::-1].assign(depth=lambda d: 3 * d["depth"]), f"year + {smooth}")
    close(shuffled.index["index"], result.index["index"], rel=1e-5)


def test_each_level_of_a_shared_smooth_has_its_curve(records):
    result = standardise(records, "year + s(depth, area, bs = 'fs', k = 5)")
    details, (term,) = mixed_details(result), result.model.penalised
    assert len(details.smooths) == 1 and not mentions(result.warnings, "centred")
    for area, (label, curve) in zip("ABCD", details.smooth_curves.groupby("smooth"), strict=True):
        at = curve.assign(depth=curve["x"], area=area)
        assert label.endswith(f"for '{area}'")
        close(curve["estimate"], term.design(at) @ result.model.main.estimates(term))


@pytest.mark.parametrize(
    ("written", "plain"),
    [
        ("s(x, bs = 'tp', m = 2, k = -1, fx = FALSE, by = NA, id = NULL, xt = NULL)", "s(x)"),
        ("s(x, bs = 'cc', m = 2, fx = F)", "s(x, bs = 'cc')"),
        ("s(x, y, bs = 'ds', m = c(2, 0))", "s(x, y, bs = 'ds')"),
        ("te(x, y, d = c(1, 1), m = NA, np = TRUE)", "te(x, y)"),
        ("te(x, y, z, d = c(2, 1), bs = c('tp', 'cr'))", "te(x, y, z, d = c(2, 1))"),
        ("ns(x, df = 3, knots = NULL, intercept = FALSE)", "ns(x, 3)"),
        ("factor(x, ordered = FALSE) + us(1 | g)", "factor(x) + (1 | g)"),
    ],
)
def test_an_argument_that_spells_out_a_default_changes_nothing(written, plain):
    assert parse_formula(written) == parse_formula(plain)


@pytest.mark.parametrize("name", CASES)
def test_a_smooth_is_read_back_from_its_label(name):
    formula = parse_formula(CASES[name][0])
    assert parse_formula(str(formula)) == formula


@pytest.mark.parametrize(
    ("terms", "options", "phrase"),
    [
        ("s(depth, sp = 3)", {}, "without that it is a different model"),
        ("s(lat, lon, m = 1)", {}, "mgcv fits m = 2"),
        ("s(lat, lon, bs = 'ds', m = 1)", {}, "m = c(1, 0.5)"),
        ("s(depth, bs = 'cr', m = 1)", {}, "changes nothing"),
        ("te(lat, lon, depth, d = c(2, 2))", {}, "add up"),
        ("te(lat, lon, depth, bs = 'ts', k = 3)", {}, "two margins"),
        ("s(trip, month, bs = 'fs')", {}, "factor last"),
        ("s(depth, id = 1) + s(wind, id = 1)", {}, "two smooths"),
        ("s(depth)", {"gamma": 1.4, "method": "ml"}, "no gamma"),
        ("s(depth)", {"gamma": 0}, "between 0"),
        ("s(depth)", {"method": "GACV.Cp"}, "one of"),
        ("(1 + wind | vessel)", GCV, "cannot fit (1 + wind | vessel)"),
        ("ar1(0 + year | vessel)", {"gamma": 1.4}, "cannot fit ar1"),
    ],
)
def test_refusals(records, terms, options, phrase):
    with refused(phrase):
        standardise(records, f"year + {terms}", **options)


def test_a_setting_that_has_nothing_to_act_on_is_pointed_out(records):
    warnings = standardise(records, "year", select=True, gamma=1.4, **GCV).warnings
    assert all(mentions(warnings, key, "no effect") for key in ("select", "gamma", "GCV"))
    fast = standardise(records, f"year + {SEASON}", method="fREML")
    close(fast.index["index"], standardise(records, f"year + {SEASON}").index["index"], rel=0)
