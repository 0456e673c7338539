"""Taking the fields' shrinkage out of a mean prediction over chosen places.

Fields draw thinly fished grounds towards the year's mean, and each fleet has its own mean. The
records there still show by how much, so their mean residual is added to the mean prediction, as in
a survey's model-assisted estimator.
"""

import numpy as np
import pandas as pd

from ...arrays import Array
from ...models.families.distributions import Bernoulli
from ...models.model import Model
from ...models.series import LogSeries
from ...models.solvers.laplace.result import PenalisedFit


def mean_residuals(model: Model, years: pd.Index, weights: Array) -> LogSeries:
    """By year, on the log scale. They are uncorrelated with the errors of any prediction."""
    log, covariance = np.zeros(len(years)), np.zeros((len(years), len(years)))
    chosen = np.equal.outer(years.to_numpy(), model.data.frame["year"].to_numpy()) * weights
    for part in model.parts.values():
        if not isinstance(fit := part.fit, PenalisedFit):
            continue
        own = chosen[:, part.finite_rows]
        information = own @ fit.information / fit.dispersion
        # From log odds to the log of the chance of a catch.
        is_presence = isinstance(fit.family, Bernoulli)
        slope = own @ (1 - fit.mu) / chosen.sum(axis=1) if is_presence else 1
        own *= (slope / np.where(information > 0, information, np.inf))[:, None]
        log += own @ fit.scores
        covariance += _covariance_of_scores(fit, own)
    return LogSeries(years, log, covariance).centred()


def _covariance_of_scores(fit: PenalisedFit, sums: Array) -> Array:
    """That of the records' own noise, less what the fit has absorbed."""
    mode = fit.mode
    informed = sums * mode.local.curvature
    pulls = np.column_stack([mode.problem.columns.totals(row) for row in informed])
    pulls[mode.problem.aliased] = 0
    return informed @ sums.T - pulls.T @ mode.factor.solve(pulls)
