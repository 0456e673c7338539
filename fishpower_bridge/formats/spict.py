"""SPiCT: parallel vectors for each index, and for effort."""

from collections.abc import Sequence

import pandas as pd

from ..arrays import stacked
from .csv import csv_text
from .exported import Exported, plain_names


def files(series: Sequence[Exported]) -> dict[str, str]:
    """SPiCT takes any number of indices but one series of effort, so several have no effort.csv."""
    indices = [observations(one.annual, one.mid_season) for one in series]
    if len(series) > 1:
        named = dict(zip(plain_names(series), indices, strict=True))
        return {"index.csv": csv_text(stacked(named, "fleet"))}
    known, factor = series[0].known, indices[0]["stdevfacI"]
    effort = pd.DataFrame({"timeE": known["year"], "obsE": known["effort"], "stdevfacE": factor})
    return {"index.csv": csv_text(indices[0]), "effort.csv": csv_text(effort)}


def observations(annual: pd.DataFrame, timing: float) -> pd.DataFrame:
    """From year, index and se_log. SPiCT estimates the overall sd, and multiplies by stdevfacI."""
    known = annual.dropna(subset="index")
    factor = known["se_log"] / known["se_log"].mean()
    return pd.DataFrame(
        {"timeI": known["year"] + timing, "obsI": known["index"], "stdevfacI": factor}
    )
