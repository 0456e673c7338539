"""SPiCT: parallel vectors for the index, and for effort."""

from pathlib import Path

import pandas as pd

from .csv import write_csv
from .exported import Exported


def write(series: Exported, folder: Path) -> None:
    known = series.known
    # SPiCT estimates the overall sd itself and multiplies it by these factors.
    factor = known["se_log"] / known["se_log"].mean()
    index = {
        "timeI": known["year"] + series.mid_season,
        "obsI": known["index"],
        "stdevfacI": factor,
    }
    effort = {"timeE": known["year"], "obsE": known["effort"], "stdevfacE": factor}
    write_csv(pd.DataFrame(index), folder / "index.csv")
    write_csv(pd.DataFrame(effort), folder / "effort.csv")
