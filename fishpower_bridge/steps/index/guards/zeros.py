"""Warnings for models of counts that model the zeros separately."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc

from ....arrays import encode
from ....models.families import ZERO, Response
from ....models.formula.terms import involves
from ....models.model import Model
from ....models.series import LogSeries
from ..marginal_means import level_means
from ..places import IndexOptions

_SIGNIFICANCE = 0.001
_NOTICEABLE = 0.05  # of a year's records
_NEGLIGIBLE = 0.01  # of the index


def notes_on_counts(model: Model, options: IndexOptions, index: LogSeries | None) -> Iterator[str]:
    if index and ZERO in model.parts:
        yield from _notes_on_inflation(model)
    if index and model.spec.is_at_zero_offset:
        yield from _notes_on_effort(model, options, index)


def _notes_on_effort(model: Model, options: IndexOptions, index: LogSeries) -> Iterator[str]:
    effort = float(model.data.exposure.mean())
    moved = model.with_main_family(model.main.family.predicting_at(effort, 1.0))
    log = level_means(moved, "year", options).log
    if (change := np.abs(np.expm1(log - log.mean() - index.log)).max()) > _NEGLIGIBLE:
        yield (
            "The index of a hurdle model depends on the effort at which it is predicted. This one "
            "is at an offset of zero, which is an effort of 1. At the mean effort of the records, "
            f"it differs by up to {change:.0%}. Set hurdle_effort = {effort:.3g} for that index, "
            "or 1 to keep this one."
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
