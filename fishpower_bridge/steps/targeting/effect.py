"""What allowing for targeting did to the index."""

import numpy as np
import pandas as pd

from ...errors import ModelError
from ...models.formula.terms import involves
from ...models.series import LogSeries
from ..index.marginal_means import level_series
from ..index.standardise import Standardisation
from .selection import TACTIC


def index_step(without: LogSeries, allowed_for: LogSeries) -> pd.DataFrame:
    """Both have a geometric mean of 1 over the years that they share."""
    years = allowed_for.labels.intersection(without.labels)
    before, after = (np.exp(series.only(years).centred().log) for series in (without, allowed_for))
    columns = {"year": years.astype(int), "without": before, "index": after}
    return pd.DataFrame(columns).assign(step=after / before)


def with_effects(tactics: pd.DataFrame, main: Standardisation) -> pd.DataFrame:
    """Each tactic's standardised catch rate against the first's, where the model gives one."""
    if not any(involves(term, [TACTIC]) for term in main.model.predictive_terms):
        return tactics
    try:
        series = level_series(main.model, TACTIC, main.options)
    except ModelError:  # a tactic that is nested in another term has no effect of its own
        return tactics
    effects = series.relative_to(series.labels[0]).table("effect")
    return tactics.join(effects.set_axis(series.labels.astype(str)), on=TACTIC)
