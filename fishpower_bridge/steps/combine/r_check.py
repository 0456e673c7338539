"""The combined index, recomputed by R from each series and the user's weights."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ...models.series import LogSeries
from ...rbridge.case import Question, expected, write_series, write_settings, write_table
from ..context import FleetRun
from .method import Combined
from .settings import Combine


@dataclass(frozen=True)
class CombineCase:
    series: Mapping[str, LogSeries]
    settings: Combine
    fleets: Sequence[FleetRun]
    result: Combined

    def ask(self, folder: Path, may_subset: bool) -> Question:
        for i, series in enumerate(self.series.values(), 1):
            write_series(folder, f"series-{i}", series)
        drift = np.concatenate([series.yearly_drift for series in self.series.values()])
        write_table(folder, "drift", pd.DataFrame({"drift": drift}))
        weights = self.settings.weights
        for i, fleet in enumerate(self.fleets if weights == "catch" else (), 1):
            write_table(folder, f"records-{i}", fleet.records.frame[["year", "catch"]])
        given = [weights[name] for name in self.series] if isinstance(weights, dict) else weights
        write_settings(folder, n=len(self.series), weights=given)
        table = self.result.combined.dropna().set_index("year")
        values = [expected(column, table[column], table.index) for column in table]
        return Question(
            "combine.R",
            pd.concat([*values, expected("extra_sd", self.result.extra_sd, absolute=1e-7)]),
            checked=["the weights", "the index", "its confidence interval"],
            caveat="R starts from Python's index and covariance for each series.",
        )
