"""Errors that allow for records sharing a vessel or a trip."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...arrays import Array, group_codes
from ...errors import InputError, ModelError
from ...models.formula.remedies import instead_of_cluster
from ...models.formula.terms import involves, term_label
from ...models.model import Model
from ...models.series import t95


def clustered(model: Model, contrasts: Mapping[str, Array], column: str) -> tuple[Array, float]:
    """The covariance of the components' contrasts, summed, and the multiplier for 95% intervals.

    The sandwich is over both components of a delta model at once, so that their correlation counts.
    """
    _require_clusters(model, column)
    codes, levels = pd.factorize(model.data.frame[column], sort=True)
    shifts = np.zeros((len(levels), len(next(iter(contrasts.values())))))
    contrasts = model.by_likelihood(contrasts)
    for name, part in model.observed_parts.items():
        if part.fit.design.n:
            of_part = part.fit.cluster_shifts(contrasts[name], codes[part.rows])
            shifts[: len(of_part)] += of_part
    covariance = shifts.T @ shifts * len(levels) / (len(levels) - 1)
    covariance += sum(model.fits[name].smoothing_covariance(c) for name, c in contrasts.items())
    return covariance, t95(max(2.0, effective_clusters(model, column).median()) - 1)


def effective_clusters(model: Model, column: str) -> pd.Series:
    """By year. A few busy vessels give a poorer error estimate than as many equal ones."""
    codes = pd.Series(group_codes(model.data.frame, [column]))
    shares = codes.groupby(model.data.years).value_counts(normalize=True)
    return 1 / (shares**2).groupby(level=0).sum()


def absorbing_term(model: Model, column: str) -> str | None:
    """A term with year whose cells mostly hold one cluster.

    The residuals of such a cell sum to zero, so its cluster seems to have no error at all.
    """
    frame = model.data.frame
    for term in model.terms:
        if involves(term, ["year"]) and all(variable.is_factor for variable in term):
            cells = group_codes(frame, [variable.column for variable in term])
            clusters = frame[column].groupby(cells).nunique().to_numpy()
            if np.mean(clusters[cells] == 1) > 0.5:
                return term_label(term)
    return None


def usable_cluster(model: Model, column: str | None) -> str | None:
    """For a refit with year as a factor, whose scatter about a line then replaces clustering."""
    return None if column is None or absorbing_term(model, column) else column


def _require_clusters(model: Model, column: str) -> None:
    values = model.data.frame[column]
    if values.nunique() < 2 or values.isna().any():
        raise InputError(f"cluster needs two or more levels of '{column}', and none missing.")
    if term := absorbing_term(model, column):
        remedy = '"trip"' if column == "vessel" else '"vessel" or "trip"'
        raise InputError(
            f'cluster = "{column}" cannot estimate the standard errors of the index: most levels '
            f"of {term} hold a single {column}, which the model then fits exactly. The confidence "
            "intervals would be far too narrow. Cluster by a column with many levels in each "
            f"{term}, such as {remedy}."
        )
    if any(fit.allows_for_groups for fit in model.laplace_fits.values()):
        raise ModelError(
            "cluster cannot be set together with these random effects, which already model the "
            f"correlation between records. {instead_of_cluster(model.spec.formula, column)}"
        )
