"""JABBA: two tables of one shape, with a row for every year of the fleet."""

import re
from pathlib import Path

import pandas as pd

from .csv import write_csv
from .exported import Exported
from .lowestoft.write import safe_name


def write(series: Exported, folder: Path) -> None:
    name = re.sub(r"\W+", "_", safe_name(series.fleet.name), flags=re.ASCII)
    for file, column in {"cpue.csv": "index", "se.csv": "se_log"}.items():
        write_csv(
            pd.DataFrame({"Year": series.annual["year"], name: series.annual[column]}),
            folder / file,
        )
