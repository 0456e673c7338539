"""Predictions for new records, and residuals beside the records' columns, against R's."""

import numpy as np
import pandas as pd
import pytest

from fishpower_bridge import standardise
from tests.helpers import close, in_r, refused


@pytest.fixture
def records(fleet_with_zeros):
    """Shuffled, with an index of text, so that nothing lines up by position."""
    rng = np.random.default_rng(3)
    records = fleet_with_zeros.assign(depth=rng.uniform(20, 200, len(fleet_with_zeros)))
    return records.sample(frac=1, random_state=1).rename(index="haul {}".format)


def test_predictions_for_other_records_equal_those_of_r(records):
    is_new = (np.arange(len(records)) % 10 == 0) & (records["depth"] > 120)
    records = records.assign(new=is_new * 1, count=np.round(records["catch"] / 50))
    r = in_r(
        """new <- d[d$new == 1, ]; d <- d[d$new == 0, ]; caught <- d[d$catch > 0, ]
        presence <- glm(catch > 0 ~ year + vessel + poly(depth, 2), binomial, d, control = tight)
        positive <- glm(cpue ~ year + vessel + poly(depth, 2), Gamma("log"), caught, control = tight)
        counts <- glm(count ~ year + scale(depth) + offset(log(effort)), poisson, d, control = tight)
        logged <- lm(log(cpue) ~ year + ns(depth, 3), caught)
        gam <- mgcv::gam(cpue ~ year + s(depth, k = 5) + s(vessel, bs = "re"), Gamma("log"), caught, method = "REML")
        lme <- nlme::lme(log(cpue) ~ year, caught, ~ 1 | vessel)
        list(
          delta = predict(presence, new, "response") * predict(positive, new, "response"),
          counts = predict(counts, transform(new, effort = 1), "response"),
          logged = exp(predict(logged, new) + sigma(logged)^2 / 2),
          gam = predict(gam, new, "response"),
          lme = exp(predict(lme, new) + sigma(lme)^2 / 2),
          stranger = exp(predict(lme, new, level = 0) + sigma(lme)^2 / 2)
        )""",
        records,
    )
    new, old = records.loc[is_new, ["year", "vessel", "depth"]], records[~is_new]
    caught = old[old["catch"] > 0]
    fits = {
        "delta": standardise(old, "year + vessel + poly(depth, 2)", family="delta-gamma"),
        "counts": standardise(
            old, "count ~ year + scale(depth) + offset(log(effort))", family="poisson"
        ),
        "logged": standardise(caught, "year + ns(depth, 3)", family="lognormal"),
        "gam": standardise(caught, "year + s(depth, k = 5) + s(vessel, bs = 're')"),
        "lme": standardise(caught, "year + (1 | vessel)", family="lognormal"),
    }
    for name, fit in fits.items():
        predicted = fit.predict(new)
        assert predicted.index.equals(new.index)
        close(predicted, r[name], rel=1e-4 if name in ("gam", "lme") else 1e-6)
    close(fits["lme"].predict(new.assign(vessel="stranger")), r["stranger"], rel=1e-4)


def test_residuals_equal_those_of_r_and_come_with_the_records(records):
    caught = records[records["catch"] > 0]
    r = in_r(
        """m <- glm(cpue ~ year + vessel, Gamma("log"), d, weights = effort, control = tight)
        lme <- nlme::lme(log(cpue) ~ year, d, ~ 1 | vessel)
        list(fitted = fitted(m), residual = resid(m, "response"), deviance_residual = resid(m),
             pearson_residual = resid(m, "pearson"), lme = resid(lme))""",
        caught,
    )
    mixed = standardise(caught, "year + (1 | vessel)", family="lognormal").residuals
    close(mixed.loc[caught.index, "residual"], r.pop("lme"), absolute=1e-4)
    table = standardise(caught, "year + vessel", weights="effort").residuals
    pd.testing.assert_frame_equal(table[caught.columns], caught)
    for name, theirs in r.items():
        close(table[name], theirs, absolute=1e-6)


@pytest.mark.parametrize(
    "formula", ["year + vessel + log(depth)", "year + (1 | vessel) + (1 | year:area)"]
)
def test_a_delta_model_predicts_its_own_fitted_values_and_changes_no_frame(records, formula):
    always, never = sorted(set(records["vessel"]))[:2]
    records.loc[records["vessel"] == always, "catch"] += 1
    records.loc[records["vessel"] == never, "catch"] = 0
    before = records.copy()
    fit = standardise(records, formula, family="delta-gamma")
    table, predicted = fit.residuals, fit.predict(records)
    assert predicted.notna().all()
    close(predicted, table["fitted"])
    assert (predicted[records["vessel"] == never] == 0).all() == ("|" not in formula)
    assert table["positive_quantile_residual"].isna().equals(records["catch"] == 0)
    pd.testing.assert_frame_equal(records, before)


def test_levels_are_matched_as_numbers_or_text(fleet):
    fleet = fleet.assign(vessel=pd.factorize(fleet["vessel"])[0].astype(str))
    fit = standardise(fleet, "year + vessel + month")
    retyped = fleet.astype({"vessel": int, "year": str, "month": float})
    close(fit.predict(retyped), fit.residuals["fitted"])


def test_an_empty_cell_has_no_prediction(fleet):
    is_empty = (fleet["year"] == fleet["year"].min()) & (fleet["area"] == fleet["area"].max())
    predicted = standardise(fleet[~is_empty], "year * area").predict(fleet)
    assert is_empty.any() and predicted.isna().equals(is_empty.rename("cpue"))


def test_what_cannot_be_predicted_is_an_error(records):
    caught = records[records["catch"] > 0]
    fit = standardise(caught, "year + vessel + log(depth)")
    with refused("no effect for year '1900'"):
        fit.predict(caught.assign(year=1900))
    with refused("no column 'depth'"):
        fit.predict(caught.drop(columns="depth"))
    assert fit.predict(caught.assign(depth=0)).isna().all()
    with refused("'depth' is not a number", caught.index[0]):
        fit.predict(caught.assign(depth="deep"))
    with refused("'vessel' is missing"):
        fit.predict(caught.assign(vessel=None))
    with refused("Write out the breaks"):
        standardise(caught, "year + cut(depth, 3)").predict(caught)
    with refused("Fit a delta or Tweedie model"):
        standardise(records, "log(catch / effort + 1) ~ year").predict(records)


@pytest.mark.parametrize("family", ["zip", "tweedie"])
def test_prediction_times_effort_is_the_fitted_catch(records, family):
    records = records.assign(catch=np.round(records["catch"] / 50))
    fit = standardise(records, "catch ~ year + area + offset(log(effort))", family=family)
    close(fit.predict(records[["year", "area"]]) * records["effort"], fit.residuals["fitted"])
