"""What a fitted model says of single records: its own, or new ones."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...arrays import encode, label
from ...errors import InputError, ModelError, count, quoted
from ...expressions.evaluate import Evaluator, evaluate
from ...expressions.functions import uses_all_records
from ...expressions.functions.maths import SUMMARIES
from ...expressions.tree import Node, call, number
from ...models.families.base import WHOLE
from ...models.fitted import expected_rate, fitted_table
from ...models.formula.terms import Variable
from ...models.model import Model
from ...reading.labels import fold
from ...threads import single_thread
from ..fitting.formula_columns import require_columns, require_finite
from ..fitting.observations import as_numbers


def predict(model: Model, records: pd.DataFrame) -> pd.Series:
    if model.fields:
        raise ModelError(
            "A model with [space] predicts on a grid. Give the locations to predict at as its grid."
        )
    if model.data.constant:
        raise ModelError(
            f"The constant in {model.spec.formula.left} can be subtracted from a mean of many "
            "records, but not from a single prediction. Fit a delta or Tweedie model instead."
        )
    if not len(records):
        return pd.Series(index=records.index, dtype=float, name="cpue")
    with single_thread():
        rates = expected_rate(model, _as_fitted(model, records))
    return pd.Series(rates, records.index, name="cpue")


def residual_table(model: Model) -> pd.DataFrame:
    """The fitted records with their residuals, under the index that they were given with."""
    frame = model.data.frame.reset_index(drop=True)
    with single_thread():
        found = fitted_table(replace(model, data=replace(model.data, frame=frame)))
    whole = found[found["component"] == WHOLE].drop(columns="component").dropna(axis=1, how="all")
    columns = {"observed": whole.pop("observed"), "fitted": whole.pop("fitted")}
    columns["residual"] = columns["observed"] - columns["fitted"]
    columns |= {f"{kind}_residual": values for kind, values in whole.items()}
    for name, own in found[found["component"] != WHOLE].groupby("component", sort=False):
        columns[f"{name}_quantile_residual"] = own["quantile"]
    # A name in brackets is a working column of ours.
    shown = [name for name in frame if not str(name).startswith("(") and name not in columns]
    table = frame[shown].assign(**columns).set_axis(model.data.frame.index)
    # A linear mixed model has its records in the order of the hauls.
    return table.sort_index(kind="stable") if model.spec.is_linear_mixed else table


def _as_fitted(model: Model, records: pd.DataFrame) -> pd.DataFrame:
    """The columns that the model uses, computed and spelled as in the fitted records."""
    fitted, variables = model.data.frame, model.spec.all_variables
    frame = pd.DataFrame(index=records.index)
    for variable in variables:
        if variable.column not in frame:
            frame[variable.column] = _column(variable, records, fitted)
    require_finite(frame, variables)
    fixed = {v.column for term in model.terms for v in term if v.is_factor}
    fixed |= {s.by.column for f in model.spec.formulas.values() for s in f.smooths if s.by}
    factors = {v.column for v in variables if v.is_factor}
    for name in frame:
        _require_all(frame[name].notna(), "missing")
        if fitted[name].dtype.kind not in "iuf":
            frame[name] = _as_levels(frame[name], fitted[name])
        elif np.isfinite(numbers := as_numbers(frame[name])).all():
            frame[name] = numbers
        elif name not in factors:
            _require_all(pd.Series(np.isfinite(numbers), frame.index, name=name), "not a number")
        if name in fixed and (name in factors or fitted[name].dtype.kind not in "iuf"):
            _require_known(frame[name], fitted[name])
    return frame


def _column(variable: Variable, records: pd.DataFrame, fitted: pd.DataFrame) -> object:
    if variable.expression is None:
        require_columns(records, [variable.column])
        return records[variable.column].array
    tree = _with_fitted_summaries(variable.expression, fitted)
    if uses_all_records(tree):
        raise ModelError(
            f"The bands of {variable.column} depend on the fitted records, so new records cannot "
            "be placed in them. Write out the breaks, as in cut(depth, c(0, 50, 100))."
        )
    require_columns(records, tree.columns)
    return evaluate(tree, {name: records[name] for name in tree.columns}, len(records), [])


def _with_fitted_summaries(tree: Node, fitted: pd.DataFrame) -> Node:
    """A mean, a quantile or the centre of scale() stays that of the fitted records."""
    evaluator = Evaluator({name: fitted[name] for name in tree.columns}, len(fitted), [])
    if tree.operation in SUMMARIES:
        return number(evaluator.value(tree).iloc[0])
    if tree.operation == "quantile":
        return call("c", *map(number, evaluator.vector(tree)))
    operands = tuple(_with_fitted_summaries(operand, fitted) for operand in tree.operands)
    if tree.operation != "scale":
        return replace(tree, operands=operands)
    x, scaled = evaluator.value(tree.operands[0]), evaluator.value(tree)
    slope = scaled.std() / x.std()
    centred = call("-", operands[0], number(x.mean()))
    return call("+", call("*", centred, number(slope)), number(scaled.mean()))


def _as_levels(values: pd.Series, fitted: pd.Series) -> pd.Series:
    """Vessel 17 is the level '17'. A level that was not fitted stays as it is."""
    exact = set(fitted.unique())
    levels = {fold(level): level for level in encode(fitted)[1]}
    codes, found = pd.factorize(values)
    spelled = [one if one in exact else levels.get(fold(one), one) for one in found]
    return pd.Series(np.array(spelled, dtype=object)[codes], values.index, object, values.name)


def _require_all(is_good: pd.Series, problem: str) -> None:
    if not is_good.all():
        raise InputError(
            f"'{is_good.name}' is {problem} in {count(int((~is_good).sum()), 'record')} (first at "
            f"index {is_good.index[~is_good][0]}). Leave those records out."
        )


def _require_known(values: pd.Series, fitted: pd.Series) -> None:
    known = set(fitted.unique())
    if new := [label(level) for level in values.unique() if level not in known]:
        raise ModelError(
            f"The model has no effect for {values.name} {quoted(new)}, which no fitted record has. "
            f"Leave those records out, or make {values.name} a random effect."
        )
