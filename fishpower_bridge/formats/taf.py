"""ICES TAF tables: unquoted CSV with Year first."""

from pathlib import Path

import pandas as pd

from .csv import write_csv
from .exported import Exported
from .lowestoft.fleet import BIOMASS


def write(series: Exported, folder: Path) -> None:
    annual = series.annual.set_axis(["Year", "Index", "SeLog", "Effort"], axis=1)
    write_csv(annual, folder / "index.csv")
    if series.fleet.age_range != BIOMASS:
        wide = pd.DataFrame(
            series.fleet.index, pd.Index(series.fleet.years, name="Year"), series.fleet.ages
        )
        write_csv(wide.reset_index(), folder / "index_at_age.csv")
