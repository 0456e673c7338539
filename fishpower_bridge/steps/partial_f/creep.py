"""The engine-power exponent, the creep, and where the creep comes from."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import ModelError
from ...models.formula.terms import Formula, Variable, involves
from ...models.model import Model
from ...models.series import Z95, regress
from ..fitting.observations import main_effects
from ..index.clusters import clustered
from ..index.marginal_means import level_series
from ..index.places import IndexOptions

VINTAGES = ("hull", "engine", "operation")
TIME = Variable("time")


def _column(model: Model, variable: Variable) -> int | None:
    """None too where it is in an interaction, as its coefficient then holds for one level only."""
    design = model.main.design
    spans = [span for block, span in design if variable in block.term]
    alone = len(spans) == 1 and (variable,) in design.terms
    return spans[0].start if alone and design.aliasing.kept[spans[0].start] else None


def slope_of(model: Model, variable: Variable) -> dict[str, float] | None:
    """For a trait that hardly varies within a vessel, so the errors are clustered by vessel."""
    fit, frame = model.main, model.data.frame
    in_terms = sum(involves(term, [variable.column]) for term in model.terms)
    if (column := _column(model, variable)) is None or in_terms > 1:
        return None
    estimate, se = fit.beta[column], np.sqrt(fit.covariance[column, column])
    margin = Z95 * se
    if "vessel" in frame and frame["vessel"].nunique() > 1:
        contrast = dict.fromkeys(model.fits, np.eye(1, fit.design.width, column))
        variance, multiplier = clustered(model, contrast, "vessel")
        margin = multiplier * np.sqrt(variance.item())
    limits = {"estimate": estimate, "lower": estimate - margin, "upper": estimate + margin}
    return limits | {"model_estimate": estimate, "model_se": se}


def exponent(model: Model, engine_power: str) -> dict[str, object] | None:
    slope = slope_of(model, Variable(engine_power, logged=True))
    return {"quantity": "engine-power exponent", **slope} if slope else None


def creep(model: Model) -> dict[str, object] | None:
    """All the trips of a year share that year's error in F, so each year is one observation."""
    from_model: dict[str, object] = {}
    if (column := _column(model, TIME)) is not None:
        fit, frame = model.main, model.data.frame
        from_model = {
            "model_estimate": 100 * np.expm1(fit.beta[column]),
            "model_se": 100 * np.sqrt(fit.covariance[column, column]),
        }
        # The ramp within each year stays; the steps between years are set free.
        within = replace(model.data, frame=frame.assign(time=frame["time"] - frame["year"]))
        formula = Formula((*main_effects(["year"]).written, *model.spec.formula.written))
        model = model.refit(data=within, formula=formula)
    elif model.main.design.main_effect("year") is None:
        return None
    try:
        series = level_series(model, "year", IndexOptions())
    except ModelError:
        series = None
    slope = series and regress(series, series.labels.to_numpy())
    limits = slope.as_rate() if slope else {"estimate": from_model.get("model_estimate", np.nan)}
    return {"quantity": "creep, % a year", **limits, **from_model}


def vintage_split(model: Model) -> pd.DataFrame | None:
    frame, rates, slopes = model.data.frame, {}, {}
    for name in VINTAGES:
        if (column := _column(model, Variable(name))) is not None:
            rates[name] = np.polyfit(frame["time"] - frame["time"].mean(), frame[name], 1)[0]
            slopes[name] = model.main.beta[column]
    return split_creep(rates, slopes) if len(rates) > 1 else None


def split_creep(rates: Mapping[str, float], slopes: Mapping[str, float]) -> pd.DataFrame:
    """Each source adds (the annual rise of its fleet mean) x (its coefficient) to log F per day."""
    table = pd.DataFrame({"annual_change": rates, "coefficient": slopes}).rename_axis("source")
    table["contribution"] = table["annual_change"] * table["coefficient"]
    return table.assign(share=table["contribution"] / table["contribution"].sum()).reset_index()
