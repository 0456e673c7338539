"""A fleet's annual totals, where some records lack their catch or their effort."""

from collections.abc import Sequence

import pandas as pd

from ...models.series import all_years
from ..fitting.formula_columns import require_columns


def annual_totals(fleet: pd.DataFrame) -> pd.DataFrame:
    """Catch without effort raises the effort in proportion; effort without a catch is unusable."""
    require_columns(fleet, ["year", "catch", "effort"])
    columns = _paired(fleet).assign(all=_known_catch(fleet))
    sums = columns.groupby(fleet["year"]).sum(min_count=1)
    sums = sums.reindex(all_years(sums.index))
    raising = (sums["all"] / sums["catch"].where(sums["catch"] > 0)).mask(sums["all"] == 0, 1)
    return pd.DataFrame({"catch": sums["all"], "nominal_effort": sums["effort"] * raising})


def complete_catch(fleet: pd.DataFrame) -> pd.Series:
    """By year, with each unknown catch put at its effort times that year's nominal CPUE."""
    expected = _known_effort(fleet) * _raw_cpue(fleet, ["year"])
    return _known_catch(fleet).fillna(expected).groupby(fleet["year"]).sum(min_count=1)


def complete_effort(fleet: pd.DataFrame, by: Sequence[str]) -> pd.Series:
    """By record. An unknown effort is the catch over the nominal CPUE of its or a wider group."""
    effort = _known_effort(fleet)
    for depth in range(len(by), 0, -1):
        if effort.isna().any():
            rate = _raw_cpue(fleet, by[:depth])
            effort = effort.fillna(_known_catch(fleet) / rate.where(rate > 0))
    return effort


def _known_catch(fleet: pd.DataFrame) -> pd.Series:
    return fleet["catch"].where(fleet["catch"] >= 0)


def _known_effort(fleet: pd.DataFrame) -> pd.Series:
    return fleet["effort"].where(fleet["effort"] > 0)


def _paired(fleet: pd.DataFrame) -> pd.DataFrame:
    both = fleet[["catch", "effort"]]
    usable = ((both["catch"] >= 0) & (both["effort"] > 0)).fillna(False)
    return both if usable.all() else both.where(usable, axis=0)


def _raw_cpue(fleet: pd.DataFrame, by: Sequence[str]) -> pd.Series:
    """For each record, that of its group."""
    sums = _paired(fleet).groupby([fleet[name] for name in by], dropna=False).transform("sum")
    return sums["catch"] / sums["effort"]
