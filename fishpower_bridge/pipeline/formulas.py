"""The records at which a model's formula can be computed, and how that formula was read."""

import numpy as np
import pandas as pd

from ..errors import listing
from ..logbook.records import Records
from ..methods.fitting.formula_columns import exposure_column, with_response
from ..models.formula.response import rate_of
from ..models.formula.terms import Formula
from ..models.spec import Spec
from .columns import computable
from .losses import without_zeros

# A left side may be rounded, or in another unit, and still be the logbook's catch rate.
_NEAR = 0.1
_MOST_APART = 0.1


def for_formula(records: Records, spec: Spec, drop_zeros: bool) -> tuple[Records, list[str]]:
    """The last step before a fit, so that scale() and the like see the records that are fitted."""
    notes: list[str] = []
    records = _with_left_side(records.require_some("the model"), spec, notes)
    if drop_zeros:
        records = without_zeros(records)
    variables = [v for formula in spec.formulas.values() for v in formula.all_variables]
    return computable(records.require_some("the model"), variables, notes), notes


def _with_left_side(records: Records, spec: Spec, notes: list[str]) -> Records:
    if (rate := rate_of(spec.formula)) is None:
        return records
    frame, name = with_response(records.frame, spec.formula), exposure_column(spec.formula)
    if _is_another_rate(records.frame, frame["catch"] / frame[name], spec.formula):
        notes.append(
            f"The index is one of {rate}, as the formula says, and that is not in proportion to "
            "the catch / effort that the totals are made of. If it should be, write "
            "catch / effort on the left, or add offset(log(effort))."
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


def reading(spec: Spec) -> str:
    """Says what was fitted where R's habit differs: there, a column of numbers gets a slope."""
    bare = dict.fromkeys(v for f in spec.formulas.values() for v in f.variables if v.is_bare)
    factors = [
        variable.label for variable in bare if variable.is_factor and not variable.expression
    ]
    slopes = [
        variable.label for variable in bare if not (variable.is_factor or variable.expression)
    ]
    parts = [f"{listing(factors, 20)} as {'factors' if factors[1:] else 'a factor'}"] * bool(
        factors
    )
    parts += [f"a slope for {listing(slopes, 20)}"] * bool(slopes)
    sentences = [f"The model has {', and '.join(parts)}."] * bool(parts)
    numbered = [name for name in ("month", "week", "quarter") if name in factors]
    if spec.formula.left and numbered:
        sentences.append(f"For the slope that R gives a number, write as.numeric({numbered[0]}).")
    if (rate := rate_of(spec.formula)) and rate.constant:
        sentences.append(
            "The index is the mean of the exponentiated predictions, scaled so that they match the "
            f"records' mean, less the constant ({rate.constant})."
        )
    if spec.formula.has_offset:
        part = "positive part's " * spec.is_delta
        sentences.append(f"The {part}response is the catch, with the offset as R fits it.")
    return " ".join(sentences)
