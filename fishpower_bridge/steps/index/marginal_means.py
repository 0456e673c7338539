"""The standardised catch rate at each level of a factor: the index for years, power for vessels."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...arrays import Array, label
from ...errors import ModelError, quoted
from ...models.families.links import LOG
from ...models.formula.terms import involves
from ...models.model import Model
from ...models.predict.averages import average
from ...models.predict.population import Population, Scenarios
from ...models.predict.shape_errors import shape_covariance
from ...models.series import Z95, LogSeries
from ...models.shared_effects import cross_covariance
from ...threads import single_thread
from .added_constant import less_constant
from .clusters import clustered
from .guards.confounding import confounded
from .places import IndexOptions, population


@dataclass(frozen=True)
class Means:
    """Log mean catch rates, with their gradients along each component's coefficients."""

    labels: pd.Index
    log: Array
    gradients: dict[str, Array]

    @cached_property
    def contrasts(self) -> dict[str, Array]:
        return {name: g - g.mean(axis=0) for name, g in self.gradients.items()}

    def combined(self, weights: Array, labels: pd.Index) -> "Means":
        """A weighted sum of the logs for each row of `weights`."""
        gradients = {name: weights @ g for name, g in self.gradients.items()}
        return Means(labels, weights @ self.log, gradients)

    def series(self, model: Model, cluster: str | None) -> LogSeries:
        errors = covariance_of(model, self.contrasts, cluster)
        return LogSeries(self.labels, self.log - self.log.mean(), *errors)


def level_series(model: Model, column: str, options: IndexOptions) -> LogSeries:
    """Centred, over the levels that caught something."""
    return level_means(model, column, options).series(model, options.cluster)


def level_means(model: Model, column: str, options: IndexOptions) -> Means:
    levels = model.levels_with_catch(column)
    over = population(model, options) if column == "year" else Population()
    if not (over.is_grid or over.by_year) and (found := _by_coefficients(model, column)):
        means = Means(levels, *found)
    else:
        relative = not (over.is_grid or model.data.constant)
        by = Scenarios.levels(column, levels)
        means = predicted_means(model, column, levels, over, by, relative)
    require_estimable(model, column, means)
    return means


def predicted_means(
    model: Model,
    column: str,
    labels: pd.Index,
    over: Population,
    by: Scenarios,
    relative: bool = False,
) -> Means:
    """One mean for each group of scenarios. An error calls the labels levels of `column`."""
    with single_thread():
        averages = less_constant(model, average(model, over, by, relative))
    if (negative := averages.is_negative | (averages.means < 0)).any():
        raise ModelError(
            f"With the {model.main.family.link.name} link, the model predicts a catch rate below "
            f'zero in {column} {quoted(map(label, labels[negative].unique()))}. Set link = "log".'
        )
    if not np.all(averages.means > 0):
        raise ModelError(
            f"The model cannot predict {column} "
            f"{quoted(map(label, labels[~(averages.means > 0)].unique()))}: its terms leave too "
            "few records with both zero and positive catches. Use fewer terms, or a simpler "
            "presence_formula."
        )
    return Means(labels, np.log(averages.means), averages.gradients)


def require_estimable(model: Model, column: str, means: Means, source: Means | None = None) -> None:
    """No difference between the means may change along a direction that the data leaves free.

    Means that were combined from a `source` are judged by its size, as theirs may have cancelled.
    """
    contrasts = means.contrasts
    for name, fit in model.fits.items():
        if fit.design.aliasing.kept.all():
            continue
        size = np.abs((source or means).gradients[name]).max(axis=0)
        fixed = slice(fit.design.width)
        offending = fit.design.aliasing.offenders(contrasts[name][:, fixed], size[fixed])
        if offending.any():
            changes = contrasts[name][:, fixed] @ fit.design.aliasing.null_space
            raise confounded(fit, column, changes * offending)


def covariance_of(
    model: Model, contrasts: Mapping[str, Array], cluster: str | None
) -> tuple[Array, float]:
    """The covariance over all components, and the multiplier for a 95% confidence interval."""
    with single_thread():
        if cluster is not None:
            return clustered(model, contrasts, cluster)
        parts = [model.fits[n].covariance_of(c) for n, c in model.by_likelihood(contrasts).items()]
        shared = cross_covariance(model, contrasts) + shape_covariance(model, contrasts)
        return np.sum(parts, axis=0) + shared, Z95


def _by_coefficients(model: Model, column: str) -> tuple[Array, dict[str, Array]] | None:
    """With a log link and the factor only as a main effect, no prediction is needed."""
    found = model.main.design.main_effect(column)
    mentions = sum(involves(term, [column]) for term in model.predictive_terms)
    is_log_linear = [fit.family.rate_link for fit in model.fits.values()] == [LOG]
    if not is_log_linear or model.data.constant or not found or mentions > 1:
        return None
    block, span = found
    rows = np.zeros((block.cells.size, model.main.width))
    rows[block.slots, np.arange(span.start, span.stop)] = 1
    return rows[:, : len(model.main.beta)] @ model.main.beta, dict.fromkeys(model.fits, rows)
