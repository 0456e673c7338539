"""The records that refits take: all of them, or in a very large logbook a sample of its trips."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...arrays import Array, encode, group_codes
from ...errors import ModelError
from ...models.model import Model
from ..index.marginal_means import IndexOptions
from ..index.standardise import year_means

# A sample is taken from over twice this many records, and is about this large.
SAMPLE_RECORDS = 1_000_000
# A year keeps at least this share of that many records, or all that it has.
_LEAST_SHARE = 0.005


@dataclass(frozen=True)
class Baseline:
    """The model to refit, and what takes its log index to that of all the records.

    A sample's error is nearly the same in each refit, so this shift takes most of it out.
    """

    model: Model
    options: IndexOptions
    shift: pd.Series | None = None

    def or_sample(self, full: pd.Series, notes: list[str]) -> "Baseline":
        """A sample, if one is needed and gives every year of the `full` log index."""
        frame = self.model.data.frame
        # A GLM's refits are quick at any size, and hold little.
        if not self.model.penalised or len(frame) <= 2 * SAMPLE_RECORDS:
            return self
        try:
            model = self.model.refitted(_some_trips(frame))
            shift = full - self.log_index(model)
        except ModelError:
            return self
        if shift.hasnans:
            return self
        notes.append(
            "To save time and memory, the retrospective and the step plot's random terms and "
            f"smooths are refitted to a sample of {len(model.data.frame):,} of the {len(frame):,} "
            "records. The index and the other diagnostics rest on the fit to all of them."
        )
        return Baseline(model, self.options, shift)

    def log_index(self, refit: Model) -> pd.Series:
        """By year, with a mean of zero."""
        means = year_means(refit, self.options)
        log = pd.Series(means.log, means.labels)
        if self.shift is not None:
            log += self.shift.reindex(log.index)
        return log - log.mean()


def _some_trips(frame: pd.DataFrame) -> Array:
    """Whole trips, so that their luck can still be told from a record's own."""
    years = encode(frame["year"])[0]
    chances = SAMPLE_RECORDS * np.maximum(1 / len(frame), _LEAST_SHARE / np.bincount(years))
    units = np.arange(len(frame))
    if "trip" in frame:
        trips = group_codes(frame, [name for name in ("year", "vessel", "trip") if name in frame])
        units = np.where(frame["trip"].isna(), units + trips.max() + 1, trips)
    return np.random.default_rng(1).random(units.max() + 1)[units] < chances[years]
