"""Warnings for models of counts that model the zeros separately."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc

from ....arrays import encode
from ....models.families import ZERO, Response
from ....models.formula.terms import involves
from ....models.model import Model

_SIGNIFICANCE = 0.001
_NOTICEABLE = 0.05  # of a year's records
_NEAR_ONE = (0.5, 2.0)


def notes_on_counts(model: Model) -> Iterator[str]:
    if model.has_year and ZERO in model.parts:
        yield from _notes_on_inflation(model)
    spec, effort = model.spec, model.data.exposure.mean()
    is_at_one = spec.is_hurdle and spec.formula.has_offset and not spec.hurdle_effort
    if model.has_year and is_at_one and not _NEAR_ONE[0] <= effort <= _NEAR_ONE[1]:
        yield (
            "The index of a hurdle model depends on the effort at which it is predicted. This one "
            f"is at an offset of zero, which is an effort of 1, but the records average "
            f"{effort:.3g}. Set hurdle_effort = {float(f'{effort:.3g}'):g}, or 1 to keep it."
        )


def _notes_on_inflation(model: Model) -> Iterator[str]:
    """The count component alone would give a change in extra zeros too little weight."""
    if any(involves((v,), ["year"]) for v in model.spec.formulas[ZERO].all_variables):
        return
    fit = model.main
    codes, years = encode(model.data.frame["year"].iloc[model.main_part.finite_rows])
    chance = fit.distribution.cdf(Response.of(np.zeros(len(codes))), fit.etas)[1]
    n, seen, expected, variance = (
        np.bincount(codes, values)
        for values in (None, fit.response.y == 0, chance, chance * (1 - chance))
    )
    statistic = np.sum((seen - expected) ** 2 / np.maximum(variance, 1))
    worst = np.argmax(np.abs(seen - expected) / n)
    seen, expected = seen[worst] / n[worst], expected[worst] / n[worst]
    if chdtrc(len(years) - 1, statistic) < _SIGNIFICANCE and abs(seen - expected) > _NOTICEABLE:
        yield (
            f"The model expects {expected:.0%} zero catches in {years[worst]}, and there are "
            f"{seen:.0%}. The index misses such changes in the share of zeros. Add year to "
            "zi_formula."
        )
