"""ICES TAF tables: unquoted CSV with Year first. Several series share a table, by Fleet."""

from collections.abc import Mapping, Sequence

import pandas as pd

from ..arrays import stacked
from .csv import csv_text
from .exported import Exported, plain_names
from .lowestoft.fleet import BIOMASS, Fleet


def files(series: Sequence[Exported]) -> dict[str, str]:
    def text(tables: Mapping[str, pd.DataFrame]) -> str:
        table = stacked(tables, "Fleet")
        keys = ["Year", "Fleet"] if len(series) > 1 else ["Year"]
        values = [name for name in table if name not in ("Year", "Fleet")]
        ages = sorted(name for name in values if not isinstance(name, str))
        return csv_text(table[[*keys, *(ages or values)]])

    named = dict(zip(plain_names(series), series, strict=True))
    heads = ["Year", "Index", "SeLog", "Effort"]
    annual = {name: one.annual.set_axis(heads, axis=1) for name, one in named.items()}
    aged = {n: _at_age(one.fleet) for n, one in named.items() if one.fleet.age_range != BIOMASS}
    return {"index.csv": text(annual)} | ({"index_at_age.csv": text(aged)} if aged else {})


def _at_age(fleet: Fleet) -> pd.DataFrame:
    return pd.DataFrame(fleet.index, pd.Index(fleet.years, name="Year"), fleet.ages).reset_index()
