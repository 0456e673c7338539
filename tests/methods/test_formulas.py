"""Formulas as they stand in R scripts, against plain R and against the product's own R check."""

import numpy as np
import pandas as pd
import pytest

from fishpower_bridge import standardise
from fishpower_bridge.rbridge.check import ModelCase, check_against_r
from fishpower_bridge.rbridge.translate import Translation
from fishpower_bridge.simulate.fleet import Scenario, simulate_fleet
from fishpower_bridge.steps.comparison.method import compare_models
from tests.helpers import close, in_r, mentions, refused

IN_R = {
    "gamma": "Gamma('log')",
    "lognormal": "gaussian()",
    "poisson": "poisson()",
    "quasipoisson": "quasipoisson()",
    "tweedie": "mgcv::Tweedie(1.4)",
}
OFFSET = "offset(log(hours))"
FORMULAS = [
    ("gamma", "kg / hours ~ as.factor(year) + z + I(z^2) + sqrt(hours)"),
    ("gamma", f"kg ~ 0 + year + vessel + {OFFSET}"),
    ("gamma", "kg ~ year + area - 1 + log(hours)"),
    ("gamma", "I(1000 * kg / hours) ~ (year + area + scale(z))^2 - year:area"),
    ("lognormal", "log(kg / hours) ~ year + area / z + log(z + 10) %in% gear"),
    ("lognormal", f"log(kg) ~ year + cut(z, c(0, 45, 60, Inf)) + (z > 70) + {OFFSET}"),
    ("lognormal", "log(kg) - log(hours) ~ year + relevel(area, ref = 'A3') * z + cut(hours, 3)"),
    ("gamma", "kg / hours ~ 0 + relevel(factor(year), '2008') * gear"),
    ("poisson", "n ~ year + poly(z, 2, raw = TRUE) + offset(log(hours / 1000)) + offset(log(z))"),
    ("quasipoisson", f"n ~ year + splines::ns(z, knots = c(45, 60)) + {OFFSET}"),
    ("tweedie", f"n ~ year + bs(sqrt(z), df = 4) + ifelse(gear == 'OTB', z, 0) + {OFFSET}"),
    ("tweedie", "n / hours ~ year + factor(round(z / 20)) + ns(z, 2, Boundary.knots = c(40, 65))"),
    ("gamma", "kg / hours ~ I(yr - 2004) + I((yr - 2004)^2) + gear:I(yr > 2007):z"),
    ("gamma", "kg / hours ~ cut(yr, c(2004, 2006, 2008, 2014)) * z + scale(yr)"),
]


@pytest.fixture(scope="module")
def logbook():
    rng = np.random.default_rng(4)
    d = simulate_fleet(Scenario(vessels=5, years=6, records=400), seed=3).records
    d = d.drop(columns="date").astype({"vessel": str, "area": str})
    return d.assign(
        kg=d["catch"],
        hours=d["effort"],
        n=rng.poisson(2 * d["catch"] / d["catch"].mean()),
        z=np.round(rng.uniform(30, 80, len(d)), 1),
        gear=rng.choice(["OTB", "TBB"], len(d)),
    )


@pytest.fixture(scope="module")
def fits(logbook):
    records = logbook.drop(columns=["catch", "effort"])
    return [
        standardise(
            records,
            formula.replace("yr", "year"),
            family=family,
            tweedie_power=1.4 if family == "tweedie" else None,
            engine="sparse" if i % 2 else "statsmodels",
        )
        for i, (family, formula) in enumerate(FORMULAS)
    ]


@pytest.fixture(scope="module")
def glm(logbook):
    calls = (f"fit({i}, {text}, {IN_R[family]})" for i, (family, text) in enumerate(FORMULAS))
    code = """d$yr <- as.numeric(as.character(d$year))
    fit <- function(i, formula, family) {
      if (family$family != "Gamma") family$aic <- function(...) NA
      m <- suppressWarnings(glm(formula, family, d, control = tight))
      # Each record in each year, in one call, so that cut() and scale() stay as they were fitted.
      every <- do.call(rbind, lapply(levels(d$year), function(y) {
        transform(d, year = factor(y, levels(d$year)), yr = as.numeric(y))
      }))
      eta <- model.matrix(delete.response(terms(m)), every) %*% coef(m)
      found <- list(beta = coef(m), se = sqrt(diag(vcov(m))), deviance = deviance(m), aic = AIC(m),
                    index = centred(tapply(exp(eta), every$year, mean)))
      setNames(found, paste0(names(found), i))
    }
    """
    return in_r(f"{code} c({', '.join(calls)})", logbook)


@pytest.mark.parametrize("i", range(len(FORMULAS)), ids=[text for _, text in FORMULAS])
def test_fit_and_index_are_those_of_glm(fits, glm, i):
    result = fits[i]
    close(result.coefficients["estimate"], glm[f"beta{i}"], rel=1e-5, absolute=1e-7)
    close(result.coefficients["se"], glm[f"se{i}"], rel=1e-5)
    close(result.fit["deviance"], glm[f"deviance{i}"][0])
    close(result.index["index"], glm[f"index{i}"], rel=1e-6)
    if FORMULAS[i][0] == "gamma":
        close(result.fit["aic"], glm[f"aic{i}"][0])


def test_the_r_check_agrees(fits, logbook):
    thin = logbook.query("not (year == 2007 and area == 'A2')")
    more = [
        standardise(logbook, f"n ~ year + I(z^2) + {OFFSET}", family="delta-gamma"),
        standardise(logbook, f"n ~ 0 + year + {OFFSET}", family="delta-lognormal"),
        standardise(logbook, f"n ~ year + paste(gear, area) + {OFFSET}", family="quasipoisson"),
        standardise(thin, "relevel(year, '2008') * relevel(area, 'A2')"),
        standardise(thin, "ifelse(year < 2007, 'early', year) * area"),
        standardise(logbook, "log(kg / hours) ~ 0 + year + I(z^2) + (1 | vessel)"),
    ]
    check = check_against_r({str(i): ModelCase.of(fit) for i, fit in enumerate([*fits, *more])})
    assert check.status == "agree", check.message


def test_r_computes_what_it_can_and_sees_no_text_of_the_users(logbook, tmp_path):
    records = logbook.rename(columns={"z": "q(); secret"})
    formula = "year + I(`q(); secret`^2) + I(gear == 'secret' | gear == 'OTB')"
    Translation(standardise(records, formula).model, None).write(tmp_path)
    sent = "".join(path.read_text("latin-1") for path in tmp_path.rglob("*.*"))
    assert "function(n1) as.numeric((n1 ^ 2))" in sent
    assert "secret" not in sent
    assert "OTB" not in sent


def test_a_delta_models_offset_is_in_its_positive_part(logbook):
    offset = standardise(logbook, f"n ~ year + z + {OFFSET}", family="delta-gamma")
    rate = standardise(logbook, "n / hours ~ year + z", family="delta-gamma")
    close(offset.coefficients["estimate"], rate.coefficients["estimate"], absolute=1e-8)
    table, _ = compare_models({"offset": offset, "rate": rate})
    close(table["delta_aic"], [0, 0], absolute=1e-6)


@pytest.mark.parametrize("family", ["gamma", "delta-gamma"])
@pytest.mark.parametrize("terms", ["year", "year + (1 | vessel)"])
def test_a_weighted_gamma_model_has_one_aic_however_it_is_written(logbook, family, terms):
    records = (
        logbook if family == "gamma" else logbook.assign(kg=logbook["kg"] * (logbook["n"] > 0))
    )
    fits = {
        formula: standardise(records, formula, family=family, weights="hours")
        for formula in (f"kg ~ {terms} + {OFFSET}", f"kg / hours ~ {terms}")
    }
    close(compare_models(fits)[0]["delta_aic"], [0, 0], absolute=1e-4)


def test_restricted_fits_are_ranked_by_their_full_likelihoods(logbook):
    options = {"family": "delta-gamma", "presence_formula": "year + (1 | vessel)"}
    formulas = ("n / hours ~ year", "n / hours ~ year + (1 | vessel)")
    fits = {formula: standardise(logbook, formula, **options) for formula in formulas}
    by_ml = {formula: standardise(logbook, formula, method="ml", **options) for formula in formulas}
    aic = np.array([result.fit["aic"] for result in by_ml.values()])
    close(compare_models(fits)[0]["delta_aic"], aic - aic.min(), absolute=1e-3)


def test_models_of_different_responses_are_not_ranked(logbook):
    fits = {name: standardise(logbook, f"{name} / hours ~ year") for name in ("kg", "z")}
    assert compare_models(fits)[0]["delta_aic"].isna().all()


def test_coding_leaves_the_index_alone(logbook):
    plain = standardise(logbook, "year + area * z")
    for formula in (
        "0 + relevel(year, '2009') + area * scale(z)",
        "I(year > 2007) + year + area/z",
    ):
        other = standardise(logbook, formula).index
        close(other[["index", "se_log"]], plain.index[["index", "se_log"]].to_numpy(), rel=1e-6)


def test_a_spline_that_is_a_straight_line_is_pointed_out(logbook):
    assert mentions(standardise(logbook, "year + ns(z)").warnings, "straight line", "s(z)")
    assert not standardise(logbook, "year + ns(z, 3)").warnings


def test_penalised_models_take_the_same_forms(logbook):
    written = f"kg ~ 0 + year + s(log(z + 5), k = 4) + I(z > 50) + (1 | vessel) + {OFFSET}"
    own = logbook.assign(a=np.log(logbook["z"] + 5), b=logbook["z"] > 50)
    plain = standardise(own, "year + s(a, k = 4) + b + (1 | vessel)")
    close(standardise(logbook, written).index["index"], plain.index["index"], rel=1e-5)
    trends = [standardise(logbook, f"s({x}, k = 4) + z").index for x in ("year", "I(year - 2004)")]
    close(trends[0]["index"], trends[1]["index"], rel=1e-5)


def test_the_catch_as_a_covariate_or_a_weight_is_pointed_out(logbook):
    assert mentions(standardise(logbook, "kg / hours ~ year + log(kg)").warnings, "uses kg")
    assert mentions(standardise(logbook, "year", weights="catch").warnings, "uses catch")


def test_a_reference_that_no_record_has_is_pointed_out(logbook):
    result = standardise(logbook, "year + relevel(gear, 'OTM')")
    assert mentions(result.warnings, "first is the reference", "'OTB'")


@pytest.mark.parametrize(
    ("formula", "options", "phrase"),
    [
        ("year + I(year + month / 12)", {}, "changes with the year"),
        ("year + ifelse(year > 2007, z, 0)", {}, "changes with the year"),
        ("year + paste(year, area)", {}, "year:area"),
        ("year + I(catch > 10)", {}, "computed from the catch"),
        ("kg / hours ~ year + sqrt(kg)", {}, "computed from the catch"),
        ("log(kg / hours) ~ year", {"family": "gamma"}, '"lognormal"'),
        ("n / hours ~ year", {"family": "negbin"}, "n ~ ... + offset(log(hours))"),
        ("catch ~ year + offset(effort)", {}, "offset(log(effort))"),
        ("0 + as.numeric(year)", {}, "needs a factor"),
        ("year + sqrt(z - 50)", {}, "sqrt(z - 50) is missing or not finite"),
        ("year + I(zz^2)", {}, "no column 'zz'"),
        ("year", {"family": "delta-gamma", "presence_formula": OFFSET}, "positive component"),
        ("year", {"family": "delta-gamma", "presence_formula": "z ~ year"}, "Leave out"),
    ],
)
def test_refusals(logbook, formula, options, phrase):
    with refused(phrase):
        standardise(logbook, formula, **options)


def test_the_advice_for_a_column_of_logarithms_to_base_10_gives_the_plain_index():
    rng = np.random.default_rng(1)
    records = pd.DataFrame({"year": rng.integers(2001, 2005, 80), "logcpue": rng.normal(size=80)})
    with refused("exp(log(10) * logcpue)"):
        standardise(records, "logcpue ~ year")
    advised = standardise(records, "exp(log(10) * logcpue) ~ year", family="lognormal")
    means = records.groupby("year")["logcpue"].mean()
    close(advised.index["index"], 10 ** (means - means.mean()))
