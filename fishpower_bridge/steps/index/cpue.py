"""Fitting a model of CPUE, after checking that the records and formula can give an index."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import InputError, ModelError
from ...models.families import Support
from ...models.formula.terms import Formula, involves
from ...models.model import Model
from ...models.spec import Spec
from ..fitting.formula_columns import added_constant, exposure_column, require_columns
from ..fitting.formula_guards import check_hidden_columns
from ..fitting.observations import as_numbers, checked_numbers, fit_records, prepared
from ..fitting.years import annual_columns, with_years

_WEIGHTS = "(weights)"
# Beyond this factor from the mean effort, an effort of 1 is a hook or a minute, and not a record.
_FAR_FROM_ONE = 10


def fit_cpue(records: pd.DataFrame, spec: Spec, weights: str | None) -> Model:
    spec = with_years(spec, records)
    check_hidden_columns(spec)
    records = prepared(records, spec)
    require_columns(records, ["year", "catch"])
    if not _are_whole(records["year"]):
        raise InputError(
            "'year' must be a whole number in every record. Convert it or leave those out."
        )
    zeros = int(np.count_nonzero(as_numbers(records["catch"]) == 0))
    if zeros and spec.support is Support.POSITIVE and not added_constant(records, spec.formula):
        raise ModelError(zero_catch_message(spec.family, zeros, len(records)))
    _require_annual_term(spec.formula, records)
    if weights and spec.is_delta:
        # Presence has no dispersion to take up the weights' unit, so minutes would be records.
        require_columns(records, [weights])
        values = checked_numbers(records, weights)
        records, weights = records.assign(**{_WEIGHTS: values / values.mean()}), _WEIGHTS
    if spec.is_at_zero_offset:
        effort = checked_numbers(records, exposure_column(spec.formula)).mean()
        if max(effort, 1 / effort) > _FAR_FROM_ONE:
            spec = replace(spec, relative_effort=1.0)
    spec = replace(spec, roles=spec.roles.inferred_from(records))
    return fit_records(records, spec.with_formulas(spec.roles.with_places), weights)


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


def _require_annual_term(formula: Formula, records: pd.DataFrame) -> None:
    curves = [smooth.numbers for smooth in formula.smooths]
    curves += [term.variables for term in formula.random if term.is_random_year]
    if not any(involves(term, ["year"]) for term in [*formula.terms, *curves]):
        require_columns(records, formula.columns)
        if not annual_columns(formula, records):
            raise ModelError(
                f'The formula "{formula}" has no year term, so it gives no index. Add year, or an '
                "annual covariate such as log(biomass)."
            )
