"""The index of each region: its part of the sum that makes the whole index."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ...arrays import encode, label
from ...errors import ModelError, count
from ...models.formula.terms import involves
from ...models.predict.averages import average
from ...models.predict.population import Population, Scenarios
from ...models.predict.reference_grid import marginal_terms
from ...models.series import all_years, with_limits
from ...threads import single_thread
from ..index.added_constant import less_constant
from ..index.marginal_means import Means, covariance_of, require_estimable
from ..index.places import MARGINAL_MEANS, density_columns, population
from ..index.standardise import Standardisation

_NEGLIGIBLE = 0.03  # of the index


def index_by_region(main: Standardisation, column: str) -> pd.DataFrame:
    """Each region's total over the geometric mean of the sum, so that the regions add up to it."""
    model, years = main.model, main.require_series().labels
    names, totals, gradients = [], [], []
    for name, share, over in _regions(main, column):
        with single_thread():
            found = less_constant(model, average(model, over, Scenarios.levels("year", years)))
        names.append(label(name))
        totals.append(share * found.means)
        gradients.append(found.gradients)
    amounts = np.array(totals)
    if np.isnan(amounts).any():
        raise ModelError(f"the model cannot predict every {column}. Use fewer terms.")
    shares, caught = amounts / amounts.sum(axis=0), amounts.ravel() > 0
    stacked = {name: np.concatenate([g[name] for g in gradients]) for name in gradients[0]}
    contrasts = {name: (g - shares.ravel() @ g / len(years))[caught] for name, g in stacked.items()}
    index = pd.MultiIndex.from_product([names, years], names=["region", "year"])
    log = np.log(amounts.ravel()[caught]) - np.log(amounts.sum(axis=0)).mean()
    require_estimable(
        model, column, Means(index[caught], log, {n: g[caught] for n, g in stacked.items()})
    )
    covariance, critical = covariance_of(model, contrasts, main.options.cluster)
    table = with_limits("index", log, np.sqrt(np.maximum(np.diag(covariance), 0)), critical)
    every = pd.MultiIndex.from_product([names, all_years(years)], names=index.names)
    return table.set_axis(index[caught]).reindex(every).reset_index()


def _regions(main: Standardisation, column: str) -> Iterator[tuple[object, float, Population]]:
    model, options = main.model, main.options
    density = density_columns(model, model.roles)
    if not (model.fields or density):
        raise ModelError(
            "the formula has no spatial term, so every region would get the same index. Add year "
            f"* {column}."
        )
    if not model.fields:
        require_regions(model.data.frame, column)
    if options.average == MARGINAL_MEANS:
        if not density.get(column):
            raise ModelError(
                f'average = "marginal-means" needs {column} as a factor of the formula.'
            )
        over = population(model, options)
        levels = encode((over.places if column in options.at else model.data.frame)[column])[1]
        for level in levels:
            yield (
                level,
                1 / len(levels),
                replace(over, places=over.places.assign(**{column: level})),
            )
        return
    over = population(model, options, regions=column)
    codes, levels = encode(over.places[column])
    for code, level in enumerate(levels):
        yield level, over.shares[codes == code].sum(), over.only(codes == code)


def require_regions(records: pd.DataFrame, column: str) -> None:
    if missing := int(records[column].isna().sum()):
        raise ModelError(
            f"{column} is missing in {count(missing, 'fitted record')}, and regions needs it. Fill "
            "it in, or leave those records out with [select] where."
        )


def notes_on_regions(main: Standardisation, column: str, table: pd.DataFrame) -> Iterator[str]:
    model, is_marginal = main.model, main.options.average == MARGINAL_MEANS
    density = density_columns(model, model.roles)
    terms = marginal_terms(model) if is_marginal else model.predictive_terms
    by_place = any(involves(term, ["year"]) and involves(term, density) for term in terms)
    by_year = any(role.by_year for role in model.roles.values())
    if is_marginal and not by_place:
        yield (
            "Marginal means set random effects to zero, and no fixed term crosses year with an "
            f"area. So the regions' indices show no trends of their own. Add year * {column}."
        )
    elif not (by_place or by_year or (model.fields and model.fields.is_yearly)):
        yield (
            "The model gives every area the same year effects, so the regions' indices show no "
            f"trends of their own. Add year * {column} or (1 | year:{column}) to the formula."
        )
    if (gap := _gap_from_whole(main, table)) > _NEGLIGIBLE:
        sizes = "by area_weights" if main.options.area_weights else "equally"
        why = (
            "Marginal means average the areas before they are back-transformed. Remove average"
            if is_marginal
            else f"They are weighted {sizes}, but the whole index weights each location by its "
            f"records. Add year * {column} or (1 | year:{column}) to the formula"
        )
        yield f"The regions' sum differs from the index by up to {gap:.0%}. {why} to align them."


def _gap_from_whole(main: Standardisation, table: pd.DataFrame) -> float:
    whole = main.require_series()
    total = table.groupby("year")["index"].sum().loc[whole.labels].to_numpy()
    return float(np.abs(total / np.exp(whole.log) - 1).max())
