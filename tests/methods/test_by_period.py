import numpy as np
import pandas as pd
import pytest

from fishpower_bridge import standardise
from fishpower_bridge.report.outline import paragraphs
from fishpower_bridge.steps.periods.method import index_by_period
from tests.helpers import close, in_r, mentions, refused

LEVELS = np.random.default_rng(1).normal(0, 0.4, (4, 4))  # by year and quarter
TRUTH = np.exp(LEVELS - LEVELS.mean()).ravel()
BY_QUARTER = '[model]\nperiod = "quarter"\ndiagnostics = false\n'


def logbook(noise=0.02, n=1_500):
    """Better vessels fish later in the year, and the fleet moves to each quarter's best month."""
    rng = np.random.default_rng(2)
    year, quarter = rng.integers(0, 4, (2, n))
    late = rng.binomial(2, 0.3 + 0.13 * year)
    vessel = rng.binomial(7, 0.3 + 0.1 * quarter)
    log = LEVELS[year, quarter] + 0.3 * late + 0.2 * vessel + rng.normal(0, noise, n)
    d = {"year": 2010 + year, "month": 3 * quarter + late + 1, "day": rng.integers(1, 29, n)}
    return pd.DataFrame(d).assign(
        quarter=quarter + 1,
        vessel=[f"V{v}" for v in vessel],
        area=rng.choice(["N", "S"], n),
        effort=1.0,
        catch=np.exp(log),
    )


def by_period(records, formula, period="quarter", **options):
    return index_by_period(standardise(records, formula, **options), period).index_by_period


def test_it_matches_r():
    d = logbook(0.3)
    d["kept"] = np.random.default_rng(3).random(len(d)) < 0.7
    r = in_r(
        """d$q <- factor(d$quarter); d$p <- interaction(d$month, d$year, drop = TRUE)
        se <- function(m, v) { k <- grep("^p", names(coef(m))); C <- diag(length(k)) - 1 / length(k)
          sqrt(diag(C %*% v[k, k] %*% C)) }
        m <- glm(cpue ~ 0 + p + vessel, Gamma("log"), d, control = tight)
        l <- nlme::lme(log(cpue) ~ 0 + p, d, ~ 1 | vessel)
        f <- ~ year * q + month + vessel + year * area
        a <- glm(update(f, kept == "True" ~ .), binomial, d, control = glm.control(1e-12))
        b <- glm(update(f, cpue ~ .), Gamma("log"), d[d$kept == "True", ], control = glm.control(1e-12))
        g <- expand.grid(month = levels(d$month), year = levels(d$year), area = levels(d$area), vessel = levels(d$vessel))
        g$q <- factor((as.integer(g$month) + 2) %/% 3)
        y <- suppressWarnings(predict(a, g, type = "response") * predict(b, g, type = "response"))
        y <- y * table(d$vessel)[g$vessel] * c(3, 1)[g$area]
        list(index = centred(exp(coef(m)[1:nlevels(d$p)])), se = se(m, vcov(m)),
             clustered = se(m, sandwich::vcovCL(m, d$day)), mixed = centred(exp(nlme::fixef(l))),
             delta = centred(tapply(y, list(g$q, g$year), sum)))""",
        d,
    )
    table = by_period(d, "year + vessel + month", "month").dropna()
    close(table[["index", "se_log"]].T, [r["index"], r["se"]], rel=1e-6)
    clustered = by_period(d, "year + vessel", "month", cluster="day").dropna()
    close(clustered["se_log"], r["clustered"], rel=1e-6)
    mixed = by_period(d, "year + (1 | vessel)", "month", family="lognormal").dropna()
    close(mixed["index"], r["mixed"], rel=1e-5)
    delta = by_period(
        d.assign(catch=d["catch"] * d["kept"]),
        "year * area + month + vessel",
        family="delta-gamma",
        area_weights={"N": 3, "S": 1},
    )
    close(delta["index"], r["delta"], rel=1e-5)


@pytest.mark.parametrize(
    "formula",
    [
        "year + vessel + month",
        "year * month + vessel",
        "poly(year, 2) + vessel + area * month",
        "year + vessel + month + periodic(time, 1)",
        "year + vessel + month + season",
        "I(year - 2010) + vessel + month + sin(2 * pi * yday(date) / 365) + cut(month, c(0, 5, 12))",
        "catch ~ factor(year) + vessel + factor(month) + offset(log(effort))",
        "s(year, k = 3) + month + (1 | vessel) + (1 | year:quarter) + (1 | year:area)",
    ],
)
def test_it_follows_each_years_own_quarters(project, formula):
    d = logbook().assign(season=lambda d: np.where(d["month"] > 5, "late", "early"))
    table = project.run(d, f'{BY_QUARTER}formula = "{formula}"').index_by_period
    close(table["index"], TRUTH, rel=0.02)
    close(table["corrected"], table["index"])
    close(table["corrected_se_log"], table["se_log"])


def test_row_order_and_units_do_not_matter():
    d = logbook(0.3).assign(week=lambda d: 4 * d["month"] + d["day"] // 8 - 3)
    other = d.sample(frac=1, random_state=0).assign(effort=60.0)
    close(*(by_period(x, "year + vessel + periodic(week, 2)") for x in (d, other)))


def test_corrected_and_exported_in_fishing_years(project):
    d = logbook().query("not (year == 2011 and quarter == 2)")
    d = d.assign(date=pd.to_datetime(d[["year", "month", "day"]]))
    d = d.drop(columns=["year", "month", "day", "quarter"])
    export = '[power]\ncreep = 0.1\n[export]\nformats = ["ss3"]\nprocess_error = 0.2'
    results = project.run(d, BY_QUARTER + export, data="year_starts = 7", r_check="require")
    table = results.index_by_period
    assert list(table)[:7] == ["year", "period", "n", "index", "se_log", "lower", "upper"]
    assert table["period"].tolist() == [3, 4, 1, 2] * 5 and table["n"].sum() == len(d)
    known = table.dropna()
    truth = np.delete(TRUTH, 5) / 1.1 ** known["year"].sub(2009)
    close(known["corrected"], truth / np.exp(np.log(truth).mean()), rel=0.02)
    assert results.r_check["status"] == "agree"
    assert mentions(paragraphs(results.content()), "each quarter of each year", "fishing power")

    results.write(project.out, report=False)
    rows = np.loadtxt(project.out / "ss3/index.txt")[:-1]
    close(rows[:3, :2], [[2009, 1008.5], [2009, 1011.5], [2010, 1002.5]])
    close(rows[:, 3:].T, [known["corrected"], np.hypot(known["se_log"], 0.2)])
    close(np.loadtxt(project.out / "ss3/index_annual.txt")[:-1, 3], results.index["corrected"])
    with refused("splits a quarter"):
        project.run(d, BY_QUARTER, data="year_starts = 9")


def test_a_survey_sets_each_years_level_and_adds_its_error(project):
    project.add("survey.csv", pd.DataFrame({"year": [2012, 2013], "index": [1, 4], "se_log": 0.3}))
    table = project.run(logbook(), BY_QUARTER + '[power]\nabundance = "survey.csv"').index_by_period
    assert table["corrected"].notna().tolist() == [False] * 8 + [True] * 8
    close(table["corrected_se_log"][8:], 0.3 / np.sqrt(2), rel=0.02)


def test_what_the_records_cannot_give_is_told(project):
    d = logbook()
    alone = (d["year"] == 2011) & (d["quarter"] == 2)
    results = project.run(d.assign(vessel=d["vessel"].mask(alone, "visitor")), BY_QUARTER)
    ratios = results.index_by_period["index"] / TRUTH
    assert np.flatnonzero(ratios.isna()).tolist() == [5] and ratios.max() < 1.02 * ratios.min()
    assert mentions(results.warnings, "gap in quarter 2 of 2011")
    with refused("[model] period", "no vessel links most quarters"):
        project.run(
            d.assign(vessel=d["quarter"] * 2 + d.index % 2).drop(columns="month"), BY_QUARTER
        )
    with refused("quarter"):
        project.run(d[["year", "vessel", "effort", "catch"]], BY_QUARTER)
    thin = d[
        (d["year"] > 2010) | (d["quarter"] > 1) | (d.groupby(["year", "quarter"]).cumcount() < 4)
    ]
    thin = thin.assign(quarter=thin["quarter"].mask(thin.index == thin.index[-1]))
    warnings = project.run(thin, BY_QUARTER + 'formula = "year + vessel"').warnings
    assert mentions(warnings, "1 record without a quarter") and mentions(warnings, "1 of 2010")


def test_a_season_computed_from_the_date_stays_in_the_index(project):
    d = logbook()
    day = pd.to_datetime(d[["year", "month", "day"]]).dt.day_of_year
    d["catch"] = np.exp(day / 200) * np.random.default_rng(4).lognormal(0, 0.01, len(d))
    table = project.run(d, BY_QUARTER + 'formula = "year + yday(date)"').index_by_period
    close(table["index"], np.tile(np.exp(np.linspace(-1.5, 1.5, 4) * 91.25 / 200), 4), rel=0.02)
