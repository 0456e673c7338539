"""The sample of trips that the retrospective of a very large logbook is fitted to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...arrays import Array, encode, group_codes
from ...errors import ModelError
from ...models.model import Model
from ..index.places import IndexOptions
from ..index.standardise import year_means

# A sample is taken from over twice this many records, and is about this large.
SAMPLE_RECORDS = 1_000_000
# A year keeps at least this share of that many records, or all that it has.
_LEAST_SHARE = 0.005


@dataclass(frozen=True)
class Sample:
    """`shift` takes its log index to that of all the records.

    A sample's error is nearly the same in each peel, so this shift takes most of it out.
    """

    shift: pd.Series
    note: str


def sampled(model: Model, options: IndexOptions, full: pd.Series) -> tuple[Model, Sample | None]:
    """The model itself, unless a sample is needed and gives every year of the `full` log index."""
    # A GLM's refits are quick at any size, and hold little.
    if not model.penalised or len(model.data.frame) <= 2 * SAMPLE_RECORDS:
        return model, None
    rows = _some_trips(model.data.frame)
    try:
        smaller = model.refit(rows=rows)
        shift = full - log_index(smaller, options)
    except ModelError:
        return model, None
    note = (
        "To save time and memory, the retrospective is fitted to a sample of "
        f"{rows.sum():,} of the {len(rows):,} records. It and Mohn's rho are "
        "therefore approximate, and the step plot adds the random terms and smooths in one "
        "step. The index and the other diagnostics use all the records."
    )
    return (model, None) if shift.hasnans else (smaller, Sample(shift, note))


def log_index(model: Model, options: IndexOptions) -> pd.Series:
    """By year, with a mean of zero."""
    means = year_means(model, options)
    return pd.Series(means.log - means.log.mean(), means.labels)


def _some_trips(frame: pd.DataFrame) -> Array:
    """Whole trips, so that a trip's random effect can still be separated from the residual."""
    years = encode(frame["year"])[0]
    chances = SAMPLE_RECORDS * np.maximum(1 / len(frame), _LEAST_SHARE / np.bincount(years))
    units = np.arange(len(frame))
    if "trip" in frame:
        trips = group_codes(frame, [name for name in ("year", "vessel", "trip") if name in frame])
        units = np.where(frame["trip"].isna(), units + trips.max() + 1, trips)
    return np.random.default_rng(1).random(units.max() + 1)[units] < chances[years]
