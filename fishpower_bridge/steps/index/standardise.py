"""The standardised CPUE index."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...arrays import sums_by
from ...config.keys import Column
from ...errors import InputError, ModelError
from ...models.model import Model
from ...models.part import Observations
from ...models.predict.empty_cells import empty_cells
from ...models.series import LogSeries, limits
from ...models.smoothing import read_method
from ...models.spec import WHOLE, Spec
from ...threads import single_thread
from ..fitting.formula_columns import require_columns
from ..fitting.formula_guards import catch_names, default_family, notes_on_catch, notes_on_formula
from ..fitting.observations import as_formula
from ..fitting.years import require_not_flat
from ..result import Result
from .added_constant import notes_on_constant
from .cpue import fit_cpue
from .declared import check_population, declared_roles, index_options
from .guards.collinearity import check_within_groups, require_not_collinear
from .guards.model import (
    notes_on_codes,
    notes_on_family,
    notes_on_index,
    notes_on_method,
    notes_on_terms,
)
from .guards.penalised import notes_on_penalised
from .guards.population import notes_on_population
from .guards.presence import notes_on_presence
from .guards.zeros import notes_on_counts
from .marginal_means import Means, level_means
from .places import IndexOptions, moves_with_year, role_table
from .prediction import predict, residual_table
from .settings import Average, Candidate
from .significance import deviance_table


def index_table(data: Observations, series: LogSeries) -> pd.DataFrame:
    """With a row for every year from the first to the last, fished or not."""
    years = data.years
    years = years - (first := years.min())
    n = np.bincount(years)
    catch, effort = (sums_by(years, values, len(n)) for values in (data.amount, data.exposure))
    estimated = series.labels.to_numpy(dtype=int) - first
    log, se = np.full((2, len(n)), np.nan)
    log[estimated], se[estimated] = series.log, series.se
    with np.errstate(over="ignore", invalid="ignore"):
        nominal = catch / effort
        columns = {
            "year": first + np.arange(len(n)),
            "n": n,
            "nominal": nominal / np.exp(np.log(nominal[estimated]).mean()),
            "index": np.exp(log),
            "se_log": se,
            "cv": np.sqrt(np.expm1(se**2)),
        }
    return pd.DataFrame(columns | limits(log, se, series.critical), copy=False)


@dataclass(frozen=True, kw_only=True, eq=False)
class Standardisation(Result):
    """A fitted model and its standardised index. A model without `year` has no index.

    Attributes:
        index: The index, with its standard errors and confidence intervals.
        separation: The levels with complete separation, if there are any.
        filled_cells: The empty cells of an interaction that were filled in, if there are any.
        warnings: The messages of the fit.
    """

    index: pd.DataFrame | None
    filled_cells: pd.DataFrame | None
    separation: pd.DataFrame | None
    model: Model
    options: IndexOptions
    series: LogSeries | None

    @cached_property
    def covariates(self) -> pd.DataFrame | None:
        """The role of each covariate in the index."""
        return role_table(self.model) if self.series and self.model.roles else None

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """The table of the fixed effects."""
        return _coefficients(self.model)

    @cached_property
    def deviance(self) -> pd.DataFrame:
        """The sequential analysis of deviance. It takes a fit for each term, on first use."""
        with single_thread():
            model, cluster = self.model, self.options.cluster
            return by_part({n: deviance_table(model, p, cluster) for n, p in model.parts.items()})

    @cached_property
    def residuals(self) -> pd.DataFrame:
        """The records' own columns, with `observed`, `fitted` and each kind of residual."""
        return residual_table(self.model)

    def predict(self, records: pd.DataFrame) -> pd.Series:
        """Predict the catch per unit of effort.

        The random effect of a level that was not fitted is 0. Where the fit does not determine a
        prediction, it is NaN.

        Args:
            records: A table with the columns on the right side of the formula.

        Returns:
            A Series with the index of `records`.
        """
        return predict(self.model, records)

    @property
    def fit(self) -> dict[str, Any]:
        """The engine, number of records, log-likelihood, AIC, deviance and dispersion."""
        return self.model.summary()

    def tables(self) -> dict[str, pd.DataFrame]:
        return self.own_tables() | {"deviance": self.deviance}

    def own_tables(self) -> dict[str, pd.DataFrame]:
        """Those that need no other fit."""
        roles = {} if self.covariates is None else {"covariates": self.covariates}
        return super().tables() | roles | {"coefficients": self.coefficients}

    def require_series(self) -> LogSeries:
        if self.series is None:
            raise InputError(
                "This needs an index, and the model has none. Put year in its formula."
            )
        return self.series


def standardise(
    records: pd.DataFrame,
    formula: str,
    *,
    family: str | None = None,
    weights: str | None = None,
    presence_formula: str | None = None,
    tweedie_power: float | None = None,
    correlation: str = "none",
    method: str = "reml",
    cluster: str | None = None,
    area_weights: Mapping[str, float] | None = None,
    engine: str = "auto",
    select: bool = False,
    gamma: float = 1.0,
    link: str | None = None,
    zi_formula: str | None = None,
    dispersion_formula: str | None = None,
    hurdle_effort: float | None = None,
    density: Sequence[str] = (),
    catchability: Sequence[str] = (),
    density_by_year: Sequence[str] | None = None,
    average: Average = "records",
    at: Mapping[str, float | str] | None = None,
) -> Standardisation:
    """Fit a model of CPUE, and calculate its standardised annual index.

    The options are the keys of `[model]`, which docs/reference/keys.md#model describes in full.
    A record that cannot be fitted is an error here, and is never dropped.

    Args:
        records: A table of year, catch, effort and the formula's columns. The formula's left side
            may name the catch and effort instead.
        formula: The model, written as in R.
        family: The distribution. The default is "gamma", or "lognormal" after `log(...) ~`.
        weights: A column of prior weights.
        presence_formula: The terms of a delta model's binomial component.
        tweedie_power: The Tweedie power. By default it is estimated.
        correlation: "none", "ar1" or "arma11", for a lognormal model with one grouping.
        method: "reml", "ml", "GCV.Cp" or "fREML", for random terms and smooths.
        cluster: The column for cluster-robust standard errors.
        area_weights: The size of each area, for a model in which area interacts with year.
        engine: The solver: "auto", "statsmodels" or "sparse". All give the same numbers.
        select: Whether each smooth can shrink to zero, as in mgcv.
        gamma: A value above 1 gives smoother curves, as in mgcv.
        link: The link function, if it is not the family's own.
        zi_formula: The terms of zero inflation.
        dispersion_formula: The terms of the dispersion.
        hurdle_effort: The effort at which a hurdle model of counts is predicted.
        density: The covariates that describe where the fish are.
        catchability: The covariates that describe how well they are caught.
        density_by_year: The density covariates that change from year to year.
        average: "records" for the mean prediction, or "marginal-means" as in emmeans.
        at: Values at which to hold covariates.

    Returns:
        A `Standardisation`.
    """
    reml, smoothing = read_method(method, select, gamma)
    presence, zero, dispersion = (
        None if text is None else as_formula(text)
        for text in (presence_formula, zi_formula, dispersion_formula)
    )
    parsed = as_formula(formula)
    family = family or default_family(parsed)
    declared = Candidate(
        area_weights=None if area_weights is None else dict(area_weights),
        cluster=None if cluster is None else Column(cluster),
        density=_columns(density),
        catchability=_columns(catchability),
        density_by_year=None if density_by_year is None else _columns(density_by_year),
        average=average,
        at={Column(name): value for name, value in (at or {}).items()},
    )
    spec = Spec(
        family,
        parsed,
        presence,
        tweedie_power,
        correlation,
        reml,
        engine,
        smoothing=smoothing,
        roles=declared_roles(declared),
        link=link,
        zero=zero,
        dispersion=dispersion,
        hurdle_effort=hurdle_effort,
    )
    if not records.columns.is_unique:
        require_columns(records, (name for name in spec.columns if name in records))
    check_population(declared, spec, records)
    result = summarise(fit_cpue(records, spec, weights), index_options(declared))
    caught = {"cpue", *catch_names(parsed)}
    on_catch = notes_on_catch(name for name in (weights or "", *spec.columns) if name in caught)
    return replace(result, warnings=(*result.warnings, *notes_on_method(result.model), *on_catch))


def _columns(names: Sequence[str]) -> tuple[Column, ...]:
    return tuple(map(Column, [names] if isinstance(names, str) else names))


def summarise(model: Model, options: IndexOptions) -> Standardisation:
    if options.cluster is not None:
        require_columns(model.data.frame, [options.cluster])
    means = year_means(model, options) if model.has_year else None
    series = means.series(model, options.cluster) if means else None
    if series:
        require_not_flat(model.spec, series)
    all_kept = all(fit.design.aliasing.kept.all() for fit in model.fits.values())
    aliased = None if all_kept else _coefficients(model)
    has_cells = any(len(term) > 1 for term in model.terms)
    filled = empty_cells(model, moves_with_year(model, options)) if has_cells else None
    separation = _separation(model)
    index = None if series is None else index_table(model.data, series)
    if model.fields and means and index is not None:
        totals = pd.Series(np.exp(means.log) * model.fields.area, means.labels)
        index["total"] = index["year"].map(totals)
    notes = [
        *notes_on_family(model),
        *notes_on_codes(model),
        *notes_on_penalised(model),
        *notes_on_formula(model),
        *notes_on_constant(model),
        *notes_on_presence(model),
        *notes_on_counts(model, options, series),
        *notes_on_terms(aliased, separation, filled),
        *notes_on_index(model, options, series),
        *notes_on_population(model, options, series),
        *(check_within_groups(model) if model.has_year else ()),
    ]
    return Standardisation(
        index=index,
        filled_cells=filled,
        separation=separation,
        warnings=tuple(notes),
        model=model,
        options=options,
        series=series,
    )


def year_series(model: Model, options: IndexOptions) -> LogSeries:
    return year_means(model, options).series(model, options.cluster)


def year_means(model: Model, options: IndexOptions) -> Means:
    """Every index comes through here, a refit's too, so that none escapes the guards."""
    if len(model.levels_with_catch("year")) < 2:
        raise ModelError(
            "An index needs catches in at least two years. Check the year column and the filters."
        )
    require_not_collinear(model)
    return level_means(model, "year", options)


def by_part(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """One table, with a `part` column if the model has two components."""
    if WHOLE in tables:
        return tables[WHOLE]
    return pd.concat([t.assign(part=name) for name, t in tables.items()], ignore_index=True)


def _coefficients(model: Model) -> pd.DataFrame:
    with single_thread():
        return by_part({name: fit.coefficients() for name, fit in model.fits.items()})


def _separation(model: Model) -> pd.DataFrame | None:
    if all(fit.boundary.finite.all() for fit in model.fits.values()):
        return None
    return by_part({name: fit.boundary.table() for name, fit in model.fits.items()})
