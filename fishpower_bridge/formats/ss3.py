"""Stock Synthesis 3.30: the rows of the data file's index section."""

from pathlib import Path

from .exported import Exported
from .lowestoft.write import number

_LAST_MONTH = 12.99


def write(series: Exported, folder: Path) -> None:
    month = min(1 + 12 * series.mid_season, _LAST_MONTH)
    rows = [
        " ".join(
            map(
                number,
                (row["year"], round(month, 4), series.fleet_number, row["index"], row["se_log"]),
            )
        )
        for row in series.known.to_dict("records")
    ]
    lines = ["#_year month fleet obs se_log", *rows, "-9999 1 1 1 1"]
    (folder / "index.txt").write_text("\n".join(lines) + "\n", encoding="ascii", newline="\n")
