"""From a logbook's frame to what the models take."""

from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from ...arrays import Array, encode
from ...errors import InputError, count
from ...models.formula.parser import parse_formula
from ...models.formula.terms import Formula, Variable
from ...models.model import Model, fit_model
from ...models.part import Observations
from ...models.spec import Spec
from ...roles import FACTOR_ROLES
from .formula_columns import (
    added_constant,
    exposure_column,
    require_columns,
    require_finite,
    with_computed,
    with_response,
)
from .formula_guards import (
    check_intercept,
    check_levels,
    check_presence,
    check_response,
    check_support,
)

_SEQUENCE = ("year", "month", "week", "day", "date", "order")


def as_formula(formula: str | Formula) -> Formula:
    return parse_formula(formula) if isinstance(formula, str) else formula


def main_effects(columns: Iterable[str]) -> Formula:
    return Formula(tuple((Variable(column, is_factor=True),) for column in columns))


def factor_columns(records: pd.DataFrame, names: Iterable[str]) -> set[str]:
    return {name for name in names if name in FACTOR_ROLES or records[name].dtype.kind not in "iuf"}


def as_numbers(column: pd.Series) -> Array:
    """NaN for whatever is not one."""
    numbers = column if column.dtype.kind in "iuf" else pd.to_numeric(column, errors="coerce")
    return numbers.to_numpy(dtype=float)


def checked_numbers(records: pd.DataFrame, name: str, allow_zero: bool = False) -> Array:
    values = as_numbers(records[name])
    good = (values >= 0) if allow_zero else (values > 0)
    good &= values < np.inf
    if not good.all():
        bad = ~good
        raise InputError(
            f"'{name}' must be a number {'of at least' if allow_zero else 'above'} 0, and is not "
            f"in {count(int(bad.sum()), 'record')} (first at index {records.index[bad][0]}). "
            "Leave those records out."
        )
    return values


def sequence_columns(records: pd.DataFrame) -> list[str]:
    names = [name for name in _SEQUENCE if name in records]
    # A fishing year need not start in January, which its decimal year shows and its months do not.
    timed = {"year", "time"} <= set(records) and records["time"].dtype.kind == "f"
    return ["time", *names] if timed and (records["time"] // 1 == records["year"]).all() else names


def in_sequence(records: pd.DataFrame, groups: Collection[str] = ()) -> Array:
    """Positions by group, then date, then `order`, then place in the file."""
    keys = [encode(records[name])[0] for name in [*groups, *sequence_columns(records)]]
    return np.lexsort(keys[::-1]) if keys else np.arange(len(records))


def prepared(records: pd.DataFrame, spec: Spec) -> pd.DataFrame:
    """With the columns that the formulas compute, and the catch that a left side names."""
    check_response(spec)
    records = with_computed(records, spec.all_variables, [])
    require_columns(records, spec.columns)
    require_finite(records, spec.all_variables)
    return with_response(records, spec.formula)


def fit_records(records: pd.DataFrame, spec: Spec, weights: str | None = None) -> Model:
    """Fit catch / effort. A mixed model gets its records in the order of the hauls."""
    records = prepared(records, spec)
    require_columns(records, ["catch", "effort", *([] if weights is None else [weights])])
    if spec.is_linear_mixed:
        records = records.iloc[in_sequence(records, [spec.formula.random[0].group])]
    data = Observations(
        records,
        checked_numbers(records, "catch", allow_zero=True),
        checked_numbers(records, exposure_column(spec.formula)),
        None if weights is None else checked_numbers(records, weights),
        added_constant(records, spec.formula),
    )
    check_support(data, spec)
    check_presence(data, spec)
    factors = factor_columns(records, spec.columns)
    spec = spec.with_formulas(lambda formula: formula.with_factors(factors))
    for formula in spec.formulas.values():
        check_intercept(formula)
        check_levels(records, formula)
    return fit_model(data, spec)
