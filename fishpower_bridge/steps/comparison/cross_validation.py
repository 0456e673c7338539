"""Cross-validation: how well each model predicts catches that it was not fitted to."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...arrays import Array, group_codes
from ...errors import InputError, ModelError
from ...models.formula.terms import involves
from ...models.model import Model
from ...models.scores import log_scores
from ...threads import single_thread
from .criteria import any_counts, grouped, same_catches

COLUMNS = ["cv_score", "cv_se", "delta_cv", "delta_cv_se", "cv_n", "cv_group"]
_MIN_SCORED = 0.8


@dataclass(frozen=True)
class Folds:
    """Each record's unit and fold. The records of a unit are always held out together."""

    unit: str  # such as "vessel-years"
    units: pd.Series
    folds: pd.Series


def assign_folds(records: pd.DataFrame, k: int, models: Mapping[str, Model]) -> Folds:
    """Spread each year's units evenly over the folds, so that every fit has every year."""
    name, units = _units(records, k, models)
    if units.max() + 1 < k:
        raise InputError(f"cross_validate = {k} needs at least {k} {name}. Use fewer folds.")
    # Units are ordered by their contents, so that names and the order of rows do not matter.
    contents = records.groupby(units).agg(
        year=("year", "min"), n=("year", "size"), catch=("catch", "max"), effort=("effort", "max")
    )
    shuffled = contents.sort_values(list(contents)).sample(frac=1, random_state=1)
    order = shuffled.sort_values("year", kind="stable").index
    folds = pd.Series(np.arange(len(order)) % k, order).loc[units].to_numpy()
    return Folds(name, pd.Series(units, records.index), pd.Series(folds, records.index))


def _units(records: pd.DataFrame, k: int, models: Mapping[str, Model]) -> tuple[str, Array]:
    """The largest unit that leaves enough records to predict it from."""
    terms = [term for model in models.values() for term in model.terms]
    is_fixed = any(involves(term, ["year"]) and involves(term, ["vessel"]) for term in terms)
    has_trips = "trip" in records and records["trip"].notna().mean() > 0.5
    if "vessel" in records and not is_fixed:
        vessels = records.groupby("year")["vessel"].nunique().median()
        if vessels >= (k if has_trips else 3):
            return "vessel-years", group_codes(records, ["year", "vessel"])
    if has_trips:
        columns = [name for name in ("year", "vessel", "trip") if name in records]
        return "trips", group_codes(records, columns)
    return "records", np.arange(len(records))


def cross_validate(
    models: Mapping[str, Model], folds: Folds, notes: list[str], progress: Callable[[str], None]
) -> pd.DataFrame:
    """A row for each model. The models of a group are scored on the records that all predict."""
    rows = {}
    for group, names in enumerate(grouped(models, _are_comparable), 1):
        whole, scores = any_counts(models[name] for name in names), {}
        for name in names:
            progress(f"Cross-validating the model '{name}'")
            try:
                scores[name] = _held_out(models[name], folds, whole)
            except ModelError as error:
                notes.append(f"Model '{name}' has no cross-validation score. {error}")
        table = pd.DataFrame(scores).dropna()
        if scores and len(table) < _MIN_SCORED * max(map(len, scores.values())):
            notes.append(
                f"Cross-validation scored only {len(table):,} records. The others are missing from "
                "some model, or have a level that occurs in no other fold. Merge rare levels, or "
                "make their term random."
            )
        if table.empty:
            continue
        units, best = folds.units.loc[table.index].to_numpy(), table[table.mean().idxmax()]
        for name in scores:
            below = _mean(best - table[name], units) if len(scores) > 1 else (np.nan, np.nan)
            rows[name] = (*_mean(table[name], units), *below, len(table), group)
    table = pd.DataFrame.from_dict(rows, orient="index", columns=COLUMNS).reindex(list(models))
    return table.astype({"cv_n": "Int64", "cv_group": "Int64"})


def _are_comparable(first: Model, second: Model) -> bool:
    """A model that was fitted without the zeros describes a catch given that there was one."""
    has_zeros = [not model.data.amount.all() for model in (first, second)]
    return has_zeros[0] == has_zeros[1] and same_catches(first, second)


def _held_out(model: Model, folds: Folds, whole: bool) -> pd.Series:
    if np.isnan(model.loglik):
        raise ModelError(f"The {model.spec.family} family gives no likelihood for these catches.")
    index = model.data.frame.index
    fold, scores = folds.folds.loc[index].to_numpy(), np.full(len(index), np.nan)
    for held in (fold == i for i in np.unique(fold)):
        trained = model.refit(rows=~held)
        with single_thread():
            scores[held] = log_scores(trained, model.data.take(held), whole)
    return pd.Series(scores, index)


def _mean(scores: pd.Series, units: Array) -> tuple[float, float]:
    """The mean for a record, and its standard error with each unit as a cluster."""
    totals = (scores - scores.mean()).groupby(units).sum()
    return scores.mean(), np.sqrt(len(totals) * totals.var()) / len(scores)
