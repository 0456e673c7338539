import numpy as np
import pandas as pd
from pytest import approx

from fishpower_bridge import relative_catchability
from fishpower_bridge.steps.catchability.method import extreme_ratios
from tests.helpers import close, in_r, mentions, refused

FACTORS = ["vessel", "area", "month", "year"]
STANDARD = {"vessel": "V03", "area": "A2"}


def test_matches_r(fleet):
    result = relative_catchability(fleet, FACTORS, STANDARD, interactions=[("vessel", "area")])
    r = in_r(
        """options(contrasts = c("contr.sum", "contr.poly"))
        m <- lm(log(cpue) ~ vessel + area + month + year, d); a <- drop1(m, test = "F")[-1, ]
        at <- function(v, a) model.matrix(terms(m), within(d[1, ], { vessel[] <- v; area[] <- a }))
        l <- at("V05", "A4") - at("V03", "A2"); se <- sqrt(c(l %*% vcov(m) %*% t(l)))
        list(ss = c(a$`Sum of Sq`, deviance(m)), p = a$`Pr(>F)`, effects = coef(m)[2:8], se = se,
             q = exp(c(l %*% coef(m)) + c(0, -1, 1) * qt(0.975, m$df.residual) * se),
             test = unlist(anova(m, update(m, ~ . + vessel:area))[2, 3:6]))""",
        fleet,
    )
    close(result.anova["sum_sq"], r["ss"])
    close(result.anova["share"], r["ss"] / r["ss"].sum())
    close(result.anova["p_value"][:-1], r["p"], rel=1e-6)
    close(result.catchability_effects["estimate"][:7], r["effects"])
    close(result.catchability_interactions.iloc[0][["df", "sum_sq", "f", "p_value"]], r["test"])
    table = result.catchability.set_index(["vessel", "area"])
    close(table.loc[("V05", "A4"), ["catchability", "lower", "upper"]], r["q"])
    close(table.loc[("V03", "A2"), ["catchability", "lower", "upper"]], 1)
    corrected = relative_catchability(fleet, FACTORS, STANDARD, bias_correction=True).catchability
    close(
        corrected.set_index(["vessel", "area"]).loc[("V05", "A4"), "catchability"],
        r["q"][0] * np.exp(-(r["se"][0] ** 2) / 2),
    )


def test_effort_in_standard_units_for_one_year():
    records = pd.DataFrame(
        {
            "country": ["A", "A", "A", "A", "B", "B", "B", "C"],
            "gear": ["x", "x", "y", "y", "x", "x", "x", "x"],
            "effort": [1, 1, 1, 1, 1, 1, 5, 7],
            "catch": [1 * 1.1, 1 / 1.1, 2 * 1.1, 2 / 1.1, 3 * 1.1, 3 / 1.1, 0, 0],
        }
    )
    result = relative_catchability(records, ["country", "gear"], {"country": "A", "gear": "x"})
    close(result.catchability["catchability"], [1, 2, 3, 6])
    assert result.catchability["observed"].tolist() == [True, True, True, False]
    close(result.standard_effort_totals.iloc[0], [18, 2 * 1 + 2 * 2 + 7 * 3, 7])
    assert mentions(result.warnings, "39% of the effort")


def test_confounded_combinations_are_not_estimated(fleet):
    fleet["gear"] = np.where(fleet["vessel"] < "V05", "trawl", "line")
    table = relative_catchability(
        fleet, ["vessel", "gear"], {"vessel": "V01", "gear": "trawl"}
    ).catchability
    assert (table["catchability"].notna() == table["observed"]).all() and not table[
        "observed"
    ].all()


def test_the_month_table_is_the_product_of_unit_and_month(fleet):
    table = relative_catchability(fleet, FACTORS, {"vessel": "V03"}).catchability_by_month
    logs = np.log(table.pivot(index="month", columns="vessel", values="catchability"))
    close(logs["V03"].mean(), 0, absolute=1e-12)
    close((logs["V01"] - logs["V03"]).std(), 0, absolute=1e-12)


def test_the_papers_extreme_value_ratio():
    # USA side trawlers of 0-50 t, from the paper's Table 3; its Table 4 gives 0.41.
    values = [0.65, 0.43, 0.48, 0.49, 0.48, 0.54, 0.43, 0.38, 0.45, 0.40, 0.41, 0.43]
    table = pd.DataFrame({"unit": "USA", "catchability": values, "observed": True})
    assert extreme_ratios(table, ["unit"])["ratio"][0] == approx(0.41, abs=0.005)


def test_refusals(fleet):
    with refused("standard vessel 'V33'", "'V03'"):
        relative_catchability(fleet, FACTORS, {"vessel": "V33"})
    with refused("'gear' is not among"):
        relative_catchability(fleet, FACTORS, {"gear": 1})


def test_effort_of_an_unknown_unit_is_not_converted(project, fleet):
    unknown = fleet.index % 10 == 0
    sections = '[catchability]\nfactors = ["vessel", "month"]'
    results = project.run(fleet.assign(vessel=fleet["vessel"].mask(unknown)), sections)
    totals = results.standard_effort_totals
    close(totals["unconverted_effort"], fleet[unknown].groupby("year")["effort"].sum())
    known = project.run(fleet[~unknown], sections).standard_effort_totals
    close(totals["standard_effort"], known["standard_effort"])
    assert mentions(results.warnings, "of the effort has no catchability")
