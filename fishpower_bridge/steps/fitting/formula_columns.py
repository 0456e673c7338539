"""The columns that a formula adds to the records: its computed variables and its response."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import InputError, ModelError, count, suggest
from ...expressions.evaluate import evaluate
from ...expressions.tree import Node, call, column
from ...models.formula.response import Rate, rate_of
from ...models.formula.terms import Formula, Variable

# An offset that spans more than this is not a logarithm: it would be a factor of 500 million.
_WIDEST_OFFSET = 20


def require_columns(records: pd.DataFrame, names: Iterable[str]) -> None:
    for name in names:
        if name not in records:
            # A name in brackets is a working column of ours.
            known = [str(column) for column in records if not str(column).startswith("(")]
            raise InputError(f"There is no column '{name}'. {suggest(name, known)}")
        if not records.columns.is_unique and list(records).count(name) > 1:
            raise InputError(f"Several columns are named '{name}'. Keep one.")


def with_computed(
    records: pd.DataFrame, variables: Iterable[Variable], notes: list[str]
) -> pd.DataFrame:
    """A column that is there already is kept, so a refit has the same bands and scales."""
    needed = {v.column: v.expression for v in variables if v.expression and v.column not in records}
    columns = {name: _evaluated(tree, records, notes) for name, tree in needed.items()}
    return records.assign(**columns) if columns else records


def exposure_column(formula: Formula) -> str:
    """What the catch is divided by, once `with_response` has been applied."""
    rate = rate_of(formula)
    return "effort" if rate is None else f"(exposure of {rate})"


def with_response(records: pd.DataFrame, formula: Formula) -> pd.DataFrame:
    """With the left side's catch as the catch, and its effort added to the logbook's columns."""
    rate, name = rate_of(formula), exposure_column(formula)
    if rate and rate.constant and _constant_column(rate) not in records:
        records = records.assign(**{_constant_column(rate): _numbers(rate.constant, records)})
    if rate is None or name in records:
        return records
    amount, exposure = _amounts(rate, records)
    if formula.has_offset and rate.exposure:
        _require_logged(formula, rate.exposure, exposure)
    effort = {} if "effort" in records else {"effort": exposure}
    return records.assign(catch=amount, **{name: exposure}, **effort)


def added_constant(records: pd.DataFrame, formula: Formula) -> float:
    """That of log(cpue + 1), once `with_response` has been applied."""
    rate = rate_of(formula)
    if not (rate and rate.constant):
        return 0.0
    constant = float(records[_constant_column(rate)].min())
    if not constant > 0:
        raise ModelError(f"The constant in {formula.left} is {constant:g}. Make it above 0.")
    return constant


def _constant_column(rate: Rate) -> str:
    return f"(constant {rate.constant})"


def _amounts(rate: Rate, records: pd.DataFrame) -> tuple[Array, Array]:
    if rate.amount == column("cpue") and not rate.exposure and "effort" in records:
        # Back on the scale of catches, so that nominal CPUE is weighted by effort as usual.
        effort = _numbers(column("effort"), records)
        if "cpue" not in records and "catch" in records:
            return _numbers(column("catch"), records), effort
        amount = _numbers(rate.amount, records) * effort
        if "catch" in records:
            amount[np.isnan(amount) & (records["catch"] == 0).to_numpy()] = 0
        return amount, effort
    exposure = _numbers(rate.exposure, records) if rate.exposure else np.ones(len(records))
    return _numbers(rate.amount, records), exposure


def _numbers(tree: Node, records: pd.DataFrame) -> Array:
    if "cpue" not in records and {"catch", "effort"} <= set(records):
        ratio = call("/", column("catch"), column("effort"))
        tree = tree.substituted(lambda name: ratio if name == "cpue" else column(name))
    return np.array(_evaluated(call("+", tree), records, []))


def _evaluated(tree: Node, records: pd.DataFrame, notes: list[str]) -> object:
    require_columns(records, tree.columns)
    return evaluate(tree, {name: records[name] for name in tree.columns}, len(records), notes)


def _require_logged(formula: Formula, tree: Node, exposure: Array) -> None:
    if not any(node.operation == "exp" for node in tree.walk()):
        return
    logs = np.log(exposure[exposure > 0])
    is_effort = any(offset.bare == column("effort") for offset in formula.offsets)
    if is_effort or not len(logs) or np.ptp(logs) > _WIDEST_OFFSET:
        offset = formula.offsets[0]
        raise ModelError(
            f"offset({offset}) is added to the logarithm of the catch, and does not look like a "
            f"logarithm itself. Write offset(log({offset}))."
        )


def require_finite(records: pd.DataFrame, variables: Iterable[Variable]) -> None:
    for variable in variables:
        if variable.expression and (missing := records[variable.column].isna()).any():
            raise ModelError(
                f"{variable.column} is missing or not finite in "
                f"{count(int(missing.sum()), 'record')} (first at index "
                f"{records.index[missing][0]}). Leave those records out."
            )
