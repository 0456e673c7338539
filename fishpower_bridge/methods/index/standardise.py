"""The standardised CPUE index."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError, ModelError
from ...models.formula.terms import Formula, involves
from ...models.mixed.fit import MixedFit
from ...models.model import Model
from ...models.prediction.empty_cells import empty_cells
from ...models.spec import POSITIVE_FAMILIES, WHOLE, Spec
from ...threads import single_thread
from ..fitting.formula_columns import added_constant
from ..fitting.formula_guards import check_hidden_columns, default_family, notes_on_formula
from ..fitting.observations import (
    as_formula,
    as_numbers,
    checked_numbers,
    fit_records,
    prepared,
    require_columns,
)
from ..result import Result
from ..series import LogSeries
from .added_constant import notes_on_constant
from .guards.clocks import notes_on_clocks, require_no_clock
from .guards.fit import notes_on_family, notes_on_index, notes_on_method, notes_on_terms
from .guards.penalised import notes_on_penalised
from .marginal_means import IndexOptions, Means, level_means
from .places import moves_with_year
from .significance import deviance_table

_WEIGHTS = "(weights)"


@dataclass(frozen=True, kw_only=True, eq=False)
class Standardisation(Result):
    """A fitted model and its index. A model without `year` has no index."""

    index: pd.DataFrame | None
    filled_cells: pd.DataFrame | None
    model: Model
    options: IndexOptions
    series: LogSeries | None

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        with single_thread():
            return _coefficients(self.model)

    @cached_property
    def separation(self) -> pd.DataFrame | None:
        return _separation(self.model)

    @cached_property
    def deviance(self) -> pd.DataFrame:
        """The sequential analysis of deviance. It takes one fit for each term, so it is lazy."""
        with single_thread():
            model, cluster = self.model, self.options.cluster
            return by_part({n: deviance_table(model, p, cluster) for n, p in model.parts.items()})

    @property
    def fit(self) -> dict[str, Any]:
        return self.model.summary()

    def tables(self) -> dict[str, pd.DataFrame]:
        lazy = {name: getattr(self, name) for name in ("coefficients", "separation", "deviance")}
        return super().tables() | {name: table for name, table in lazy.items() if table is not None}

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
) -> Standardisation:
    """Fit catch / effort and standardise it by year.

    `records` has the columns year, catch and effort, and those of the formula, whose left side may
    name the catch and effort instead. The options are the keys of [model], with the same defaults.
    Records that cannot be fitted are an error here, never dropped.
    """
    if method not in ("reml", "ml"):
        raise InputError(f"method is 'reml' or 'ml', not '{method}'.")
    presence = None if presence_formula is None else as_formula(presence_formula)
    parsed = as_formula(formula)
    family = family or default_family(parsed)
    spec = Spec(family, parsed, presence, tweedie_power, correlation, method == "reml", engine)
    result = summarise(fit_cpue(records, spec, weights), IndexOptions(area_weights, cluster))
    return replace(result, warnings=(*result.warnings, *notes_on_method(result.model)))


def fit_cpue(records: pd.DataFrame, spec: Spec, weights: str | None) -> Model:
    check_hidden_columns(spec)
    records = prepared(records, spec)
    require_columns(records, ["year", "catch"])
    if not _are_whole(records["year"]):
        raise InputError(
            "'year' must be a whole number in every record. Convert it or leave those out."
        )
    zeros = int(np.count_nonzero(as_numbers(records["catch"]) == 0))
    if zeros and spec.family in POSITIVE_FAMILIES and not added_constant(records, spec.formula):
        raise ModelError(zero_catch_message(spec.family, zeros, len(records)))
    _require_annual_term(spec.formula, records)
    if weights and spec.is_delta:
        # Presence has no dispersion to take up the weights' unit, so minutes would be records.
        require_columns(records, [weights])
        values = checked_numbers(records, weights)
        records, weights = records.assign(**{_WEIGHTS: values / values.mean()}), _WEIGHTS
    return fit_records(records, spec, weights)


def _are_whole(column: pd.Series) -> bool:
    if column.dtype.kind not in "iuf":
        return False
    values = column.to_numpy()  # with a blank among them, integers come as floats
    return values.dtype.kind != "f" or bool(
        np.all(np.isfinite(values) & (values == values.round()))
    )


def zero_catch_message(family: str, zeros: int, n: int) -> str:
    return (
        f"{zeros:,} of the {n:,} records ({100 * zeros / n:.3g}%) have zero catch, which a "
        f'{family} model cannot fit. To keep them, set family = "delta-{family}" or "tweedie". To '
        'leave them out, set zeros = "drop" under [model]; the index then misses any change in how '
        "often the fleet catches nothing."
    )


def annual_columns(formula: Formula, records: pd.DataFrame) -> list[str]:
    """The formula's numeric columns that change from year to year but never within a year."""
    names = [v.column for v in formula.variables if not v.is_factor and v.column in records]
    numeric = [name for name in dict.fromkeys(names) if records[name].dtype.kind in "iuf"]
    distinct = records.groupby("year")[numeric].nunique()
    return [name for name in numeric if (distinct[name] == 1).all() and records[name].nunique() > 1]


def _require_annual_term(formula: Formula, records: pd.DataFrame) -> None:
    curves = [smooth.numbers for smooth in formula.smooths]
    if not any(involves(term, ["year"]) for term in [*formula.terms, *curves]):
        require_columns(records, formula.columns)
        if not annual_columns(formula, records):
            if any(term.groups == ("year",) for term in formula.random):
                raise ModelError(
                    "(1 | year) would draw the years towards their mean, and flatten the index. "
                    "Write year in its place."
                )
            raise ModelError(
                f'The formula "{formula}" has no year term, so it gives no index. Add year, or an '
                "annual covariate such as log(biomass)."
            )


def summarise(model: Model, options: IndexOptions) -> Standardisation:
    means = year_means(model, options) if model.has_year else None
    series = means.series(model, options.cluster) if means else None
    with single_thread():
        all_kept = all(fit.design.aliasing.kept.all() for fit in model.fits.values())
        aliased = None if all_kept else _coefficients(model)
    filled = empty_cells(model, moves_with_year(model))
    index = None if series is None else _index_table(model, series)
    if model.fields and means and index is not None:
        totals = pd.Series(np.exp(means.log) * model.fields.area, means.labels)
        index["total"] = index["year"].map(totals)
    notes = [
        *notes_on_family(model),
        *notes_on_penalised(model),
        *notes_on_formula(model),
        *notes_on_constant(model),
        *notes_on_terms(aliased, _separation(model), filled),
        *notes_on_index(model, options, series),
        *(notes_on_clocks(model) if model.has_year else ()),
    ]
    return Standardisation(
        index=index,
        filled_cells=filled,
        warnings=tuple(notes),
        model=model,
        options=options,
        series=series,
    )


def year_series(model: Model, options: IndexOptions) -> LogSeries:
    return year_means(model, options).series(model, options.cluster)


def year_means(model: Model, options: IndexOptions) -> Means:
    """Every index comes through here, a side fit's too, so that none escapes the guards."""
    if options.cluster:
        require_columns(model.data.frame, [options.cluster])
    years = model.data.years[model.data.amount > 0]
    if years.min() == years.max():
        raise ModelError(
            "An index needs catches in at least two years. Check the year column and the filters."
        )
    require_no_clock(model)
    return level_means(model, "year", options)


def by_part(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """One table, with a `part` column if the model has two parts."""
    if WHOLE in tables:
        return tables[WHOLE]
    return pd.concat([t.assign(part=name) for name, t in tables.items()], ignore_index=True)


def _coefficients(model: Model) -> pd.DataFrame:
    tables = {name: fit.coefficients() for name, fit in model.fits.items()}
    if isinstance(fit := model.main, MixedFit):
        (table,) = tables.values()
        table["se_sandwich"] = fit.coefficients(fit.sandwich())["se"]
    return by_part(tables)


def _separation(model: Model) -> pd.DataFrame | None:
    if all(fit.boundary.finite.all() for fit in model.fits.values()):
        return None
    return by_part({name: fit.boundary.table() for name, fit in model.fits.items()})


def _index_table(model: Model, series: LogSeries) -> pd.DataFrame:
    """With a row for every year from the first to the last, fished or not."""
    data = model.data
    first = data.years.min()
    years = data.years - first
    n, catch, effort = (np.bincount(years, w) for w in (None, data.amount, data.exposure))
    estimated = series.labels.to_numpy(dtype=int) - first
    log, se = np.full((2, len(n)), np.nan)
    log[estimated], se[estimated] = series.log, series.se
    with np.errstate(over="ignore", invalid="ignore"):
        nominal, margin = catch / effort, series.critical * se
        columns = {
            "year": first + np.arange(len(n)),
            "n": n,
            "nominal": nominal / np.exp(np.log(nominal[estimated]).mean()),
            "index": np.exp(log),
            "se_log": se,
            "cv": np.sqrt(np.expm1(se**2)),
            "lower": np.exp(log - margin),
            "upper": np.exp(log + margin),
        }
    return pd.DataFrame(columns, copy=False)
