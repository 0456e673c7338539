"""JABBA: two tables of one shape, with a column for each series and a row for every year."""

from collections.abc import Sequence

import pandas as pd

from ..models.series import all_years
from .csv import csv_text
from .exported import Exported, plain_names


def files(series: Sequence[Exported]) -> dict[str, str]:
    def wide(column: str) -> str:
        columns = (one.annual.set_index("year")[column] for one in series)
        table = pd.DataFrame(dict(zip(plain_names(series), columns, strict=True)))
        table = table.reindex(all_years(table.index)).rename_axis("Year")
        return csv_text(table.reset_index())

    return {"cpue.csv": wide("index"), "se.csv": wide("se_log")}
