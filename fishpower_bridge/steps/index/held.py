"""[model] at: covariates that the index holds at chosen values."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...arrays import encode, label
from ...errors import ModelError, listing, suggest
from ...models.model import Model
from ...models.predict.reference_grid import computed_from, inputs_of
from ...reading.labels import fold


def held_values(model: Model, at: Mapping[str, float | str]) -> dict[str, object]:
    """The value of each of the model's columns that `at` sets, itself or through its inputs."""
    frame, held = model.data.frame, dict[str, object]()
    for variable in dict.fromkeys(v for term in model.predictive_terms for v in term) if at else ():
        name, inputs = variable.column, inputs_of(variable, frame)
        if name in at:
            held[name] = _value(frame[name], at[name], variable.is_factor)
        elif inputs and set(inputs) <= set(at):
            given = pd.DataFrame({c: [_value(frame[c], at[c], False)] for c in inputs})
            held[name] = computed_from(given, [variable])[name][0]
        elif behind := listing(sorted(variable.sources & set(at))):
            remedy = "Make it a column under [derive], and give" if variable.expression else "Give"
            raise ModelError(
                f"at sets {behind}, but cannot compute {name} from that. {remedy} its value too."
            )
    return held


def _value(column: pd.Series, given: float | str, is_factor: bool) -> object:
    if is_factor:
        levels = {fold(label(level)): level for level in encode(column)[1]}
        if (key := fold(label(given))) not in levels:
            hint = suggest(label(given), [label(level) for level in levels.values()])
            raise ModelError(f"at: no fitted record has {column.name} '{label(given)}'. {hint}")
        return levels[key]
    low, high = np.min(column), np.max(column)
    if isinstance(given, str) or not low <= given <= high:
        raise ModelError(
            f"at: {column.name} must be a number from {low:g} to {high:g}, the range of the fitted "
            f"records, not {given!r}."
        )
    return float(given)


def applicable(at: Mapping[str, float | str], model: Model) -> dict[str, float | str]:
    """For a model of other records, such as the index vessels': the values that those have too."""
    frame, factors = model.data.frame, {v.column for v in model.spec.all_variables if v.is_factor}

    def occurs(name: str) -> bool:
        try:
            _value(frame[name], at[name], name in factors or frame[name].dtype.kind not in "iuf")
        except ModelError:
            return False
        return True

    return {name: value for name, value in at.items() if name in frame and occurs(name)}
