"""Differences between vessels, and tests of the additive model (Mahévas et al. 2004)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from ...errors import InputError, ModelError, Note
from ...models.design.matrix import Design
from ...models.families import Lognormal, Response
from ...models.formula.terms import Formula, Variable, involves
from ...models.model import Model
from ...models.series import with_limits
from ...models.solvers.glm.estimate import fit_glm
from ..comparison.criteria import comparable_aic
from ..fitting.formula_columns import require_columns
from ..fitting.observations import factor_columns, main_effects
from ..index.marginal_means import level_series
from ..index.places import IndexOptions
from ..index.standardise import Standardisation
from ..result import Result
from .annual import FishingPower
from .change import corrected_deviance, tests_of_change
from .comparison import design_effect
from .interactions import (
    has_vessel_years,
    implied_cluster,
    interaction_tests,
    vessel_series,
    with_fixed_vessels,
)


@dataclass(frozen=True, kw_only=True, eq=False)
class VesselEffects(Result):
    vessel_power: pd.DataFrame | None
    vessel_attributes: pd.DataFrame | None
    vessel_series: pd.DataFrame | None
    interactions: pd.DataFrame | None
    spatial_scales: pd.DataFrame | None
    power_change: pd.DataFrame | None
    power_deviance: pd.DataFrame | None


def vessel_effects(
    standardisation: Standardisation,
    power: FishingPower,
    *,
    attributes: Sequence[str] = (),
    spatial_scales: Sequence[str] = (),
) -> VesselEffects:
    """Estimate each vessel's fishing power, and test whether it changed.

    Args:
        standardisation: The result of `standardise`.
        power: The result of `fishing_power`.
        attributes: Columns of the fitted records. The vessels' power is regressed on each in turn.
        spatial_scales: Columns of the fitted records to try in place of area.

    Returns:
        An object with `warnings`, the tables `vessel_power`, `interactions` and `power_change`, and
        further tables.
    """
    model, notes = standardisation.model, list[str]()
    require_columns(model.data.frame, [*attributes, *spatial_scales])
    relative = _relative_power(standardisation, notes)
    if attributes and relative is None:
        raise InputError(
            "attributes need each vessel's fishing power. Put vessel in the model's formula."
        )
    fixed = with_fixed_vessels(model)
    cluster = standardisation.options.cluster or implied_cluster(model)
    tests, by_year = interaction_tests(fixed, cluster, notes, has_vessel_years(model))
    series = None if by_year is None else vessel_series(by_year, fixed, power)
    if spatial_scales and cluster:
        text = (
            "The spatial scales are compared by AIC, which assumes that the records are "
            "independent and so favours fine scales. Prefer a coarser one unless the difference "
            "is large."
        )
        notes.append(Note(text, needs_action=False))
    deviance = corrected_deviance(standardisation, power)
    regressions = [_attribute_regression(model.data.frame, relative, name) for name in attributes]
    return VesselEffects(
        vessel_power=relative,
        vessel_attributes=pd.DataFrame(regressions) if attributes else None,
        vessel_series=series,
        interactions=tests if len(tests) else None,
        spatial_scales=_spatial_scales(fixed, spatial_scales) if spatial_scales else None,
        power_change=tests_of_change(power, deviance),
        power_deviance=deviance,
        warnings=tuple(notes),
    )


def _relative_power(result: Standardisation, notes: list[str]) -> pd.DataFrame | None:
    """Against the geometric mean of the vessels."""
    model, fit, inflation = result.model, result.model.main.mixed, design_effect(result)
    if any(involves(term, ["vessel"]) for term in model.predictive_terms):
        try:
            series = level_series(model, "vessel", IndexOptions())
        except ModelError as error:
            notes.append(f"There is no table of the vessels' fishing power. {error}")
            return None
        table = replace(series, covariance=inflation * series.covariance).table("power")
    elif fit and fit.effects.group.variable.column == "vessel":
        log, se = fit.group_means()
        table = with_limits("power", log - log.mean(), se).set_axis(fit.effects.group.levels)
    else:
        return None
    table.insert(0, "n", model.data.frame["vessel"].value_counts())
    return table.rename_axis("vessel").reset_index()


def _attribute_regression(frame: pd.DataFrame, power: pd.DataFrame, name: str) -> dict[str, object]:
    """Log power on one attribute: its mean over the vessel's records, or its commonest level."""
    is_factor = bool(factor_columns(frame, [name]))
    by_vessel = frame.groupby("vessel")[name]
    values = (
        by_vessel.agg(lambda v: v.mode().iloc[0] if v.count() else None)
        if is_factor
        else by_vessel.mean()
    )
    vessels = power.assign(value=values.reindex(power["vessel"]).to_numpy()).dropna(subset="value")
    row: dict[str, object] = {"attribute": name, "vessels": len(vessels)}
    if len(vessels) < 3:
        return row
    design = Design.build(vessels, Formula(((Variable("value", is_factor=is_factor),),)))
    y = np.log(vessels["power"].to_numpy())
    fit = fit_glm(design, Response.of(y), Lognormal())
    df, total = fit.rank - 1, float(np.var(y) * len(y))
    row |= {"df": df, "residual_df": fit.residual_df}
    if not (df and fit.residual_df and fit.deviance):
        return row
    f = (total - fit.deviance) / df / fit.dispersion
    explained = {"percent_variance": 100 * (1 - fit.deviance / total), "f": f}
    slope = np.nan if is_factor else fit.beta[1]
    return row | explained | {"p_value": fdtrc(df, fit.residual_df, f), "slope": slope}


def _spatial_scales(model: Model, scales: Sequence[str]) -> pd.DataFrame:
    """The model with each scale in place of area, all on the records that have every scale."""
    rows = model.data.frame[list(scales)].notna().all(axis=1).to_numpy()
    table = []
    for scale in ["", *scales]:

        def at_scale(formula: Formula, scale: str = scale) -> Formula:
            kept = [term for term in formula.written if not involves(term, ["area", *scales])]
            return formula.with_terms([*kept, *main_effects(filter(None, [scale])).written])

        fit = model.refit(rows=rows, formulas=at_scale)
        levels = model.data.frame[scale][rows].nunique() if scale else 1
        table.append(
            (scale or "(none)", levels, int(rows.sum()), fit.deviance, comparable_aic(fit))
        )
    result = pd.DataFrame(table, columns=["scale", "levels", "n", "deviance", "aic"])
    return result.assign(delta_aic=result["aic"] - result["aic"].min())
