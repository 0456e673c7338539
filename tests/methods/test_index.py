import numpy as np
import pandas as pd
import pytest

from fishpower_bridge import effective_effort, standardise
from tests.helpers import close, in_r, mentions, refused

TERMS = "year + vessel + month + area"
FAMILIES = ["delta-gamma", "delta-lognormal", "tweedie", "quasipoisson", "gamma", "lognormal"]


def index_of(records, family, formula=TERMS, **options):
    records = records[records["catch"] > 0] if family in ("gamma", "lognormal") else records
    power = 1.3 if family == "tweedie" else None
    return standardise(records, formula, family=family, tweedie_power=power, **options).index


def same(a, b):
    close(a[["index", "se_log"]], b[["index", "se_log"]].to_numpy())


@pytest.mark.parametrize("formula", [TERMS, "year * area + vessel + depth"])
@pytest.mark.parametrize("family", FAMILIES)
def test_invariances(fleet_with_zeros, family, formula):
    records, expected = fleet_with_zeros, index_of(fleet_with_zeros, family, formula)
    same(index_of(records.sample(frac=1, random_state=1), family, formula), expected)
    same(
        index_of(
            records.assign(catch=records["catch"] * 1e-9, effort=records["effort"] * 1e4),
            family,
            formula,
        ),
        expected,
    )
    same(index_of(records.replace({"V01": "V99", "A1": "Z"}), family, formula), expected)
    same(index_of(records.assign(year=4000 - records["year"]), family, formula)[::-1], expected)


def test_index_and_canonical_errors_match_r(fleet):
    r = in_r(
        f"""m <- glm(cpue ~ {TERMS}, Gamma("log"), d, control = tight)
        q <- (diag(6) - 1 / 6)[, -1]
        list(index = exp(q %*% coef(m)[2:6]), se = sqrt(diag(q %*% vcov(m)[2:6, 2:6] %*% t(q))),
             nominal = centred(tapply(d$catch, d$year, sum) / tapply(d$effort, d$year, sum)))""",
        fleet,
    )
    table = standardise(fleet, TERMS).index
    close(table[["index", "se_log", "nominal"]].T, [r["index"], r["se"], r["nominal"]], rel=1e-6)
    close(table["upper"], r["index"] * np.exp(1.959964 * r["se"]), rel=1e-6)
    close(table["cv"], np.sqrt(np.expm1(r["se"] ** 2)), rel=1e-6)


def test_delta_index_and_errors_match_numerical_derivatives_in_r(fleet_with_zeros):
    r = in_r(
        f"""a <- glm(cpue > 0 ~ year + depth + area, binomial, d, control = tight)
        b <- glm(cpue ~ {TERMS}, Gamma("log"), d[d$cpue > 0, ], control = tight)
        f <- function(beta) {{
          a$coefficients[] <- head(beta, length(coef(a))); b$coefficients[] <- tail(beta, length(coef(b)))
          log(centred(sapply(levels(d$year), function(y) {{
            d$year[] <- y; mean(predict(a, d, type = "response") * predict(b, d, type = "response"))
          }})))
        }}
        beta <- c(coef(a), coef(b))
        g <- apply(diag(1e-5, length(beta)), 1, function(h) (f(beta + h) - f(beta - h)) / 2e-5)
        v <- as.matrix(Matrix::bdiag(vcov(a), vcov(b)))
        list(index = exp(f(beta)), se = sqrt(diag(g %*% v %*% t(g))))""",
        fleet_with_zeros,
    )
    table = index_of(fleet_with_zeros, "delta-gamma", presence_formula="year + depth + area")
    close(table[["index", "se_log"]].T, [r["index"], r["se"]], rel=1e-6)


def test_clustered_errors_match_the_sandwich_package(fleet):
    r = in_r(
        f"""m <- glm(cpue ~ {TERMS}, Gamma("log"), d, control = tight)
        q <- (diag(6) - 1 / 6)[, -1]; v <- sandwich::vcovCL(m, d$vessel)[2:6, 2:6]
        list(se = sqrt(diag(q %*% v %*% t(q))))""",
        fleet,
    )
    close(standardise(fleet, TERMS, cluster="vessel").index["se_log"], r["se"], rel=1e-6)


def cells(values):
    """Two records either side of each cell's mean; None leaves the cell empty."""
    rows = [
        (2000 + y, area, value * noise, 1.0)
        for y, row in enumerate(values)
        for area, value in zip("AB", row, strict=True)
        for noise in (0.9, 1.1)
        if value is not None
    ]
    return pd.DataFrame(rows, columns=["year", "area", "catch", "effort"])


def centred(values):
    return values / np.exp(np.log(values).mean())


def test_areas_are_summed_by_size_and_not_by_records():
    records = cells([(1, 10), (2, 5), (4, 1)])
    crowded = pd.concat([records, records[records["area"] == "B"]] * 3)
    close(index_of(crowded, "gamma", "year * area")["index"], centred([11, 7, 5]))
    sized = index_of(crowded, "gamma", "year * area", area_weights={"a": 3, "B": 1})
    close(sized["index"], centred([13, 11, 13]))
    with refused("area 'B'"):
        index_of(records, "gamma", "year * area", area_weights={"A": 1})


@pytest.mark.parametrize("formula", ["year * area", "area:year"])
def test_an_empty_cell_gets_its_row_and_column_effects(formula):
    # Where both were fished, B is 2 and 8 times A: 4 times on the log scale.
    result = standardise(cells([(None, 12), (1, 2), (1, 8)]), formula)
    close(result.index["index"], centred([3 + 12, 3, 9]))
    assert len(result.filled_cells) == 1 and mentions(result.warnings, "empty cell", "2000")


@pytest.mark.parametrize("family", ["delta-gamma", "tweedie", "quasipoisson"])
def test_a_vessel_that_never_catches_changes_nothing(fleet_with_zeros, family):
    idle = fleet_with_zeros.sample(60, random_state=0).assign(vessel="A00", catch=0.0)
    same(index_of(pd.concat([idle, fleet_with_zeros]), family), index_of(fleet_with_zeros, family))


def test_a_year_without_zeros_is_the_limit_of_plain_glm(fleet_with_zeros):
    records = fleet_with_zeros.query("year != 2005 or catch > 0")
    r = in_r(
        f"""a <- suppressWarnings(glm(cpue > 0 ~ {TERMS}, binomial, d, control = glm.control(1e-12, 99)))
        b <- glm(cpue ~ {TERMS}, Gamma("log"), d[d$cpue > 0, ], control = tight)
        list(index = centred(sapply(levels(d$year), function(y) {{
          d$year[] <- y; mean(predict(a, d, type = "response") * predict(b, d, type = "response"))
        }})))""",
        records,
    )
    result = standardise(records, TERMS, family="delta-gamma")
    close(result.index["index"], r["index"], rel=1e-6)
    assert result.separation.iloc[0][["level", "outcome"]].tolist() == ["2005", "no zero catch"]


def test_without_zeros_a_delta_model_is_its_positive_part(fleet):
    same(index_of(fleet, "delta-gamma"), index_of(fleet, "gamma"))


@pytest.mark.parametrize("barren", ["vessel == 'V02'", "year == 2005"])
def test_with_zeros_in_one_level_alone_the_rest_always_catches(fleet, barren):
    records = fleet.assign(catch=fleet["catch"].mask(fleet.eval(barren), 0))
    same(index_of(records, "delta-gamma").dropna(), index_of(records, "gamma"))


def test_separation_by_two_terms_together(fleet_with_zeros):
    # A new vessel and a new area: each has a zero and a catch, yet the zeros are fitted exactly.
    extra = fleet_with_zeros.head(3).assign(
        vessel=["X", "X", "V01"], area=["Z", "A1", "Z"], catch=[5, 0, 0]
    )
    records = pd.concat([fleet_with_zeros, extra.assign(catch=[0, 5, 0]), extra.head(1)])
    result = standardise(records, TERMS, family="delta-gamma")
    assert result.separation["term"].tolist() == ["(several terms)"]
    close(result.index["index"], index_of(fleet_with_zeros, "delta-gamma")["index"], rel=1e-3)


@pytest.mark.parametrize("family", ["delta-gamma", "tweedie"])
def test_a_year_without_any_catch_is_a_flagged_gap(fleet_with_zeros, family):
    records = fleet_with_zeros.assign(catch=lambda d: d["catch"] * (d["year"] != 2005))
    result = standardise(
        records, TERMS, family=family, tweedie_power=1.3 if family == "tweedie" else None
    )
    assert result.index["index"].isna().tolist() == [True] + [False] * 5
    assert mentions(result.warnings, "no catch at all in 2005")
    assert effective_effort(records, result).base_year == 2006


@pytest.mark.parametrize("engine", ["statsmodels", "sparse"])
@pytest.mark.parametrize("formula", ["year + vessel", "vessel + year"])
def test_complete_turnover_is_refused(fleet, engine, formula):
    fleet["vessel"] += np.where(fleet["year"] > 2007, "new", "")
    with refused("no vessel links 2005-2007 with 2008-2010"):
        standardise(fleet, formula, engine=engine)


@pytest.mark.parametrize("formula", ["year + vessel + sst", "sst + year", "year + factor(sst)"])
def test_a_covariate_constant_within_years_is_refused(fleet, formula):
    with refused("year effect cannot be estimated", "sst"):
        standardise(fleet.assign(sst=np.sin(fleet["year"])), formula)


@pytest.mark.parametrize(
    ("change", "formula", "phrase"),
    [
        ({}, "vessel + month", "no year term"),
        ({}, "year + vesel", "Perhaps you meant 'vessel'"),
        ({"year": 2000}, "year + vessel", "at least two years"),
        ({"effort": 0}, "year", "'effort' must be a number above 0"),
        ({"depth": np.nan}, "year + depth", "'depth' is missing"),
        ({}, "year + log(depth)", "above 0"),
        ({}, "year + poly(area, 2)", "holds text"),
    ],
)
def test_refusals(fleet, change, formula, phrase):
    with refused(phrase):
        standardise(fleet.assign(**change), formula)


@pytest.mark.parametrize(
    ("formula", "options", "phrase"),
    [
        ("year", {"cluster": ""}, "no column ''"),
        ("year", {"weights": ""}, "no column ''"),
        ("log(sst)", {"cluster": "boat"}, "no column 'boat'"),
        ("year + depth", {}, "Several columns are named 'depth'"),
        ("year * area", {"area_weights": {"A1": -1}}, "0 or more for 'A1'"),
        ("year * area", {"area_weights": {"A1": np.inf}}, "0 or more for 'A1'"),
        ("year * area", {"area_weights": {"A1": 1, "a1": 30}}, "two sizes for 'a1'"),
    ],
)
def test_options_that_name_no_one_column_or_size_are_refused(fleet, formula, options, phrase):
    records = pd.concat([fleet.assign(sst=fleet["year"] - 2000), fleet["depth"]], axis=1)
    with refused(phrase):
        standardise(records, formula, **options)
