"""AIC, BIC and cross-validation put models of the same catches on one scale."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fishpower_bridge import standardise
from fishpower_bridge.models.scores import log_scores
from fishpower_bridge.simulate.fleet import Scenario, simulate_fleet
from fishpower_bridge.steps.comparison.cross_validation import assign_folds, cross_validate
from fishpower_bridge.steps.comparison.method import compare_models, sensitivity
from tests.helpers import close, in_r, mentions, refused

SMALL = Scenario(vessels=10, years=6, records=900)


def fleet(family="gamma", seed=1, **changes):
    return simulate_fleet(replace(SMALL, family=family, **changes), seed).records


def scored(records, families, formula="year + vessel"):
    models = {f: standardise(records, formula, family=f, engine="sparse").model for f in families}
    return cross_validate(models, assign_folds(records, 5, models), [], lambda _: None)


@pytest.mark.parametrize(
    ("family", "formula"),
    [
        ("negbin", "year"),
        ("tweedie", "year"),
        ("delta-gamma", "catch ~ year + offset(log(effort))"),
        ("delta-lognormal", "year + (1 | year:vessel)"),
        ("lognormal", "log(catch / effort + 0.05) ~ year"),
    ],
)
def test_every_family_gives_the_counts_probabilities_that_sum_to_one(family, formula):
    model = standardise(fleet("negbin"), formula, family=family).model
    one = model.data.take(np.zeros(200, dtype=int))
    counts = replace(one, amount=np.arange(200.0), frame=one.frame.assign(vessel="new"))
    close(np.exp(log_scores(model, counts, whole=True)).sum(), 1, absolute=2e-3)


def test_a_new_group_is_scored_with_the_variance_between_groups():
    result = standardise(fleet("lognormal"), "year + (1 | vessel)", family="lognormal")
    model, fit = result.model, result.model.main
    new = replace(model.data, frame=model.data.frame.assign(vessel="new"))
    sd = np.sqrt(fit.components["estimate"].sum())
    expected = stats.lognorm.logpdf(
        new.amount, sd, scale=np.exp(fit.fixed_predictor) * new.exposure
    )
    close(log_scores(model, new, whole=False), expected, absolute=0.02)


def test_counts_are_ranked_against_a_continuous_family_by_rounding():
    d = fleet("negbin")
    fits = {f: standardise(d, "year", family=f) for f in ("negbin", "delta-lognormal")}
    r = in_r(
        """caught <- d[d$catch > 0, ]
        m <- lm(log(cpue) ~ year, caught)
        below <- function(x) plnorm(x / caught$effort, fitted(m), sqrt(mean(resid(m)^2)))
        rounded <- below(caught$catch + 0.5) - below(ifelse(caught$catch > 1, caught$catch - 0.5, 0))
        list(loglik = c(logLik(MASS::glm.nb(catch ~ year + offset(log(effort)), d)),
             logLik(glm(catch > 0 ~ year, binomial, d)) + sum(log(rounded))))""",
        d,
    )
    table = compare_models(fits)[0]
    close(table["loglik"], r["loglik"], absolute=0.5)
    assert table["delta_aic"][0] == 0 < table["delta_aic"][1]


def test_the_score_is_that_of_a_cross_validation_in_r():
    d = fleet("lognormal", turnover=0)
    folds = assign_folds(d, 5, {})
    r = in_r(
        """score <- numeric(nrow(d))
        for (held in split(seq_along(score), d$fold)) {
          m <- lm(log(cpue) ~ year + vessel, d[-held, ])
          median <- predict(m, d[held, ]) + log(d$effort[held])
          score[held] <- dlnorm(d$catch[held], median, sqrt(mean(resid(m)^2)), log = TRUE)
        }
        totals <- rowsum(score - mean(score), paste(d$year, d$vessel))
        list(found = c(mean(score), sqrt(length(totals) * var(totals)) / length(score)))""",
        d.assign(fold=folds.folds),
    )
    close(scored(d, ["lognormal"])[["cv_score", "cv_se"]].iloc[0], r["found"], rel=1e-5)


@pytest.mark.parametrize("truth", ["gamma", "lognormal"])
def test_cross_validation_prefers_the_true_family(truth):
    assert scored(fleet(truth, noise=0.8), ["gamma", "lognormal"])["delta_cv"][truth] == 0


def test_scores_do_not_depend_on_the_order_of_rows_or_on_names():
    d = fleet("delta-gamma")
    other = d.sample(frac=1, random_state=2).reset_index(drop=True)
    other["vessel"] = other["vessel"].map(lambda name: name[::-1]).astype(str)
    close(*(scored(x, ["delta-gamma"])[["cv_score", "cv_se"]] for x in (d, other)), rel=1e-6)


def test_folds_hold_whole_units_and_every_year():
    d = fleet().assign(trip=lambda d: d.index // 3)
    for records, unit in [(d, "vessel-years"), (d.drop(columns="vessel"), "trips")]:
        folds = assign_folds(records, 4, {})
        assert folds.unit == unit
        assert folds.folds.groupby(folds.units).nunique().max() == 1
        assert folds.folds.groupby(records["year"]).nunique().min() == 4
    with refused("at least 5 records"):
        assign_folds(d.head(3).drop(columns=["vessel", "trip"]), 5, {})


def test_sensitivity_compares_the_last_five_years_with_the_main_model():
    main = pd.DataFrame({"year": range(2001, 2009), "index": 1.0, "lower": 0.8, "upper": 1.25})
    rival = main.assign(index=[9, 9, 9, *1.1 ** np.arange(5)])
    table = sensitivity(pd.concat([main.assign(model="main"), rival.assign(model="rival")]))
    close(table.iloc[1, 1:], [2004, 2008, 1.4641, 0.4641, 0.4641, 2, 0.1, 1.39755 / (3.31 / 3)])


def test_a_run_ranks_checks_and_names_its_rivals(project):
    sections = """
    [model]
    family = "delta-gamma"
    formula = "year + vessel"
    cross_validate = 3
    [models.weighted]
    weights = "effort"
    [models.quasi]
    family = "quasipoisson"
    [models.positives]
    family = "gamma"
    zeros = "drop"
    """
    results = project.run(fleet("delta-gamma"), sections)
    table = results.models.set_index("model")
    assert table["delta_aic"].isna().all()
    assert table["delta_cv"].notna().tolist() == [True, True, False, False]
    assert set(results.model_checks["model"]) == {"weighted", "quasi", "positives"}
    assert (results.model_indices["lower"] < results.model_indices["index"]).all()
    assert mentions(results.warnings, "Model 'positives': The fit leaves out 231")
    assert mentions(results.warnings, "Model 'quasi' has no cross-validation score")
    results.write(project.out)
    assert "Records not fitted by the model" in (project.out / "report.html").read_text("utf-8")
