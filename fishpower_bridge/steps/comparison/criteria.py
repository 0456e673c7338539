"""AIC and BIC on one scale for all models of the same records."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import ModelError
from ...models.families import Support
from ...models.model import Model
from ...models.scores import at_maximum, to_catch_scale


def information_criteria(models: Mapping[str, Model], notes: list[str]) -> pd.DataFrame:
    """A row for each model. Criteria are differenced only within a group that can be compared."""
    rows = {}
    for group, names in enumerate(grouped(models, _are_comparable), 1):
        first, whole = models[names[0]].data, any_counts(models[name] for name in names)
        # Densities are reported for CPUE, as glm() gives them for a model of catch / effort.
        is_discrete = whole or models[names[0]].spec.support is Support.BINARY
        to_rates = 0 if is_discrete else np.log(first.exposure) * (first.amount > 0)
        for name in names:
            model = _by_ml(name, models[name], notes)
            parameters, loglik = _parameters(models[name]), np.nan
            if model and np.isfinite(model.loglik):
                shift = np.sum(to_rates * _cases(models[names[0]]))
                loglik = _loglik_of_catches(model, whole) + shift
            rows[name] = {
                "parameters": parameters,
                "aic": 2 * (parameters - loglik),
                "group": group,
                "loglik": loglik,
                "bic": parameters * np.log(len(first.amount)) - 2 * loglik,
            }
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(list(models))
    for name in ("aic", "bic"):
        by_group = table.groupby("group")[name]
        above = table[name] - by_group.transform("min")
        table[f"delta_{name}"] = above.where(by_group.transform("count") > 1)
    return table[["parameters", "aic", "group", "delta_aic", "loglik", "bic", "delta_bic"]]


def grouped(models: Mapping[str, Model], alike: Callable[[Model, Model], bool]) -> list[list[str]]:
    """The names of the models, in groups that are each `alike` to their first member."""
    groups: list[list[str]] = []
    for name, model in models.items():
        if group := next((g for g in groups if alike(models[g[0]], model)), None):
            group.append(name)
        else:
            groups.append([name])
    return groups


def any_counts(models: Iterable[Model]) -> bool:
    """Whether any of them gives probabilities of whole numbers, as the others then must too."""
    return any(
        model.spec.distribution.support is Support.COUNTS and not np.any(model.data.amount % 1)
        for model in models
    )


def same_catches(first: Model, second: Model) -> bool:
    """Whether they model the same numbers in the records that both have."""
    a, b = (pd.Series(m.data.amount, m.data.frame.index) for m in (first, second))
    a, b = a.align(b, join="inner")
    is_binary = [m.spec.distribution.support is Support.BINARY for m in (first, second)]
    return len(a) > 0 and is_binary[0] == is_binary[1] and np.allclose(a, b, rtol=1e-9, atol=0)


def comparable_aic(model: Model) -> float:
    """The AIC with any case weights at a mean of 1, so that their unit cannot favour more terms."""
    if not _counts_cases(model):
        return model.aic
    assert model.data.weights is not None
    return model.aic + 2 * model.loglik * (1 - 1 / model.data.weights.mean())


def _by_ml(name: str, model: Model, notes: list[str]) -> Model | None:
    """Restricted likelihoods cannot be compared between fixed effects or families."""
    spec = model.spec
    if not spec.main_family.has_likelihood:
        return None
    if not (spec.is_penalised and spec.reml):
        return model
    try:
        return model.refit(reml=False, tweedie_power=spec.tweedie_power)
    except ModelError as error:
        notes.append(f"Model '{name}' has no AIC, because its refit by ML failed. {error}")
        return None


def _parameters(model: Model) -> int:
    is_estimated = "tweedie_power" in model.main.family.summary() and not model.spec.tweedie_power
    return sum(fit.n_parameters for fit in model.fits.values()) + is_estimated


def _loglik_of_catches(model: Model, whole: bool) -> float:
    part, fit = model.main_part, model.main
    data, has_offset = model.data.take(part.finite_rows), fit.response.offset is not None
    change = to_catch_scale(at_maximum(fit), data, has_offset, fit.etas, whole)
    loglik = model.loglik + (model.aic - comparable_aic(model)) / 2
    return loglik + change @ _cases(model)[part.finite_rows]


def _counts_cases(model: Model) -> bool:
    """In R's likelihood of a Gamma GLM the weights count records. Elsewhere they are precisions."""
    is_glm = model.main.family.name == "gamma" and not model.main.laplace
    return is_glm and model.data.weights is not None


def _cases(model: Model) -> Array:
    weights = model.data.weights
    if weights is None or not _counts_cases(model):
        return np.ones(len(model.data.amount))
    return weights / weights.mean()


def _are_comparable(first: Model, second: Model) -> bool:
    """Whether both likelihoods are those of the same catches, with each counted as often."""
    index = first.data.frame.index.sort_values()
    if not (index.equals(second.data.frame.index.sort_values()) and same_catches(first, second)):
        return False
    return np.allclose(*(_frequencies(model).loc[index] for model in (first, second)))


def _frequencies(model: Model) -> pd.DataFrame:
    """How often each record counts in the likelihood of its presence, and of its catch."""
    weights, ones = model.data.weights, np.ones(len(model.data.amount))
    is_fixed = model.main.family.fixed_dispersion
    counted = [
        weights if weights is not None and counts else ones
        for counts in (is_fixed or model.spec.is_delta, is_fixed)
    ]
    counted[1] = counted[1] * _cases(model)
    return pd.DataFrame(np.column_stack(counted), model.data.frame.index)
