"""Named models side by side."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...models.families import Support
from ...models.families.gamma import Gamma
from ...models.model import Model
from ..index.standardise import Standardisation


def compare_models(models: Mapping[str, Standardisation]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each model, and their indices scaled over the years that all share.

    AICs are put on the scale of CPUE, and differenced only within a group that can be compared.
    """
    rows, groups = [], dict[tuple[object, ...], int]()
    for name, result in models.items():
        model = result.model
        group = groups.setdefault(_comparable(model), len(groups) + 1)
        rows.append(
            {
                "model": name,
                **{key: result.fit[key] for key in ("family", "formula", "n", "parameters")},
                "aic": comparable_aic(model) - 2 * _jacobian(model),
                "group": group,
            }
        )
    table = pd.DataFrame(rows)
    by_group = table.groupby("group")["aic"]
    table["delta_aic"] = (table["aic"] - by_group.transform("min")).where(
        by_group.transform("count") > 1
    )
    series = {name: result.series for name, result in models.items() if result.series}
    table["engine"] = [result.fit["engine"] for result in models.values()]
    table["mean_se_log"] = table["model"].map({name: s.se.mean() for name, s in series.items()})
    logs = pd.DataFrame({name: pd.Series(s.log, s.labels) for name, s in series.items()})
    indices = np.exp(logs - logs.dropna().mean()).rename_axis("year")
    return table, indices.melt(
        var_name="model", value_name="index", ignore_index=False
    ).reset_index()


def comparable_aic(model: Model) -> float:
    """R counts a Gamma model's weights as records, so in minutes any term would seem worth it."""
    if model.spec.family != "gamma" or model.data.weights is None or model.penalised:
        return model.aic
    return model.aic + 2 * model.loglik * (1 - 1 / model.data.weights.mean())


def _jacobian(model: Model) -> float:
    """It turns `comparable_aic`'s likelihood of log rates or of catches into one of rates."""
    fit, response = model.main, model.main.response
    if fit.family.is_logged:
        return -float(response.y.sum())
    if response.offset is None or model.spec.support is Support.COUNTS:
        return 0.0
    logs = response.offset * (response.y > 0)
    if model.data.weights is not None and fit.family == Gamma() and not fit.penalised:
        return float(response.weights @ logs / model.data.weights.mean())
    return float(logs.sum())


def _comparable(model: Model) -> tuple[object, ...]:
    """Equal for models whose likelihoods are densities of the same numbers."""
    spec, data = model.spec, model.data
    records = np.sort(data.frame.index.to_numpy()).tobytes()
    # R weights a Gamma likelihood by cases and a normal one by precision.
    weighting = None if data.weights is None else (spec.family, np.sort(data.weights).tobytes())
    if weighting and model.main.penalised and spec.family.endswith("gamma"):
        weighting = ("by precision", weighting[1])
    restricted = None
    if spec.is_penalised and spec.reml:
        # A delta model's part without a penalised term has a plain likelihood, even under REML.
        restricted = tuple(
            (f.terms, f.smooths, bool(f.random or f.smooths or spec.fields))
            for f in spec.formulas.values()
        )
    rates = f"{data.rate.sum():.9e} + {data.constant}"  # a left side may name another response
    return records, rates, spec.support is Support.COUNTS, weighting, restricted
