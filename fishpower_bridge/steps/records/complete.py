"""The records at which a model's formula can be computed."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from ...expressions.functions import uses_all_records
from ...logbook.records import Records, usable
from ...models.families import Support
from ...models.formula.response import rate_of
from ...models.formula.terms import Formula, Variable
from ...models.spec import Spec
from ..fitting.formula_columns import exposure_column, with_computed, with_response
from .losses import without_zeros

# A left side may be rounded, or in another unit, and still be the logbook's catch rate.
_NEAR = 0.1
_MOST_APART = 0.1


def complete(
    records: Records, variables: Iterable[Variable], positive: Iterable[str] = ()
) -> Records:
    """The records at which all these variables can be evaluated."""
    variables = list(variables)
    present = [v for v in variables if v.column in records.frame and not v.sources]
    positive = [*positive, *(variable.column for variable in present if variable.logged)]
    records = usable(records, [*(variable.column for variable in present), *positive], positive)
    # Those that depend on other records wait until the records have been selected.
    ready = [v for v in variables if not (v.expression and uses_all_records(v.expression))]
    return _computable(records, ready, [])


def for_formula(records: Records, spec: Spec, drop_zeros: bool) -> tuple[Records, list[str]]:
    """The last step before a fit, so that scale() and the like see the records that are fitted."""
    notes: list[str] = []
    records = _with_left_side(records.require_some("the model"), spec, notes)
    if drop_zeros:
        records = without_zeros(records)
    return _computable(records.require_some("the model"), spec.all_variables, notes), notes


def _computable(records: Records, variables: Iterable[Variable], notes: list[str]) -> Records:
    """With the computed variables added, less the records at which one of them has no value."""
    computed = [variable for variable in variables if variable.sources]
    records = replace(records, frame=with_computed(records.frame, computed, notes))
    for variable in (v for v in computed if v.column in records.frame):
        name = variable.column
        records = records.without(records.frame[name].isna(), f"{name} is missing or not finite")
        if variable.logged:
            records = records.without(records.frame[name] <= 0, f"{name} is zero or negative")
    return records


def _with_left_side(records: Records, spec: Spec, notes: list[str]) -> Records:
    if (rate := rate_of(spec.formula)) is None:
        return records
    frame, name = with_response(records.frame, spec.formula), exposure_column(spec.formula)
    is_rate = spec.support is not Support.BINARY
    if (
        is_rate
        and _is_another_rate(records.frame, frame["catch"] / frame[name], spec.formula)
        and not (
            spec.formula.has_offset
            and not _is_another_rate(records.frame, frame["catch"], spec.formula)
        )
    ):  # the screen reports a rate that has an offset too
        notes.append(
            f"The formula makes an index of {rate}, which is not in proportion to the catch / "
            "effort of the annual totals. If it should be, write "
            f"{'catch' if spec.formula.has_offset else 'catch / effort'} on the left."
        )
    records = Records(frame, records.origin, records.dropped)
    reason = f"{rate.amount} is missing, negative or not finite"
    records = records.without(~(frame["catch"] >= 0), reason)
    reason = f"{rate.exposure} is missing, not above zero or not finite"
    return records.without(~(records.frame[name] > 0), reason)


def _is_another_rate(frame: pd.DataFrame, rates: pd.Series, formula: Formula) -> bool:
    if any("effort" in (v.column, *v.sources) for v in formula.all_variables):
        return False
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.log(rates / (frame["catch"] / frame["effort"])).dropna()
    return bool(len(ratio)) and (~((ratio - ratio.median()).abs() <= _NEAR)).mean() > _MOST_APART
