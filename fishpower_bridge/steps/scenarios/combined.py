"""The index of [combine] in each scenario. Only the fleets change, and not the outside series."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...arrays import stacked
from ...models.series import LogSeries
from ..combine.method import combine
from ..combine.run import corrected_series, series_weights
from ..combine.settings import Combine
from ..context import FleetRun
from .method import CORRECTED, NOMINAL, Scenario


def combined_scenarios(
    settings: Combine, fleets: Sequence[FleetRun], scenarios: Sequence[Scenario]
) -> pd.DataFrame:
    weights, tables = series_weights(settings, fleets), {}
    for scenario in scenarios:
        series = {fleet.analysis.name: _log_series(scenario, fleet) for fleet in fleets}
        tables[scenario.name] = combine(series | settings._outside, weights).combined
    return stacked(tables, "scenario")


def _log_series(scenario: Scenario, fleet: FleetRun) -> LogSeries:
    if scenario.form == CORRECTED:
        return corrected_series(fleet)
    series = fleet.main.require_series()
    if scenario.form == NOMINAL:
        nominal = fleet.found.tables["index"].set_index("year")["nominal"].reindex(series.labels)
        nominal = nominal[nominal > 0]
        return replace(series.only(nominal.index), log=np.log(nominal.to_numpy()))
    gain = scenario.gain(series.labels, fleet.found.facts["base_year"])
    return replace(series, log=series.log - np.log(gain))
