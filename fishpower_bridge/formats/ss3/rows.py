"""Stock Synthesis 3.30: the rows of the data file's index section."""

from collections.abc import Iterable, Sequence

import pandas as pd

from ..exported import Exported, fleet_numbers
from ..lowestoft.write import number, safe_name

# Added to a month, this keeps an observation of a fishing fleet at that month. Without it, SS3
# moves the observation to the middle of its season, and stops if two of them meet there.
OWN_TIMING = 1000
_LAST_MONTH = 12.99
_SETTINGS = """
In the data file, give each fleet units 1 if its catch is a weight, or 0 if it is in numbers, and
error type 0 (lognormal). In the control file, each fleet with an index needs a row in the Q setup.
Stock Synthesis takes se_log as given. Estimate an extra_se in the Q setup, or set process_error or
min_cv under [export].
"""
_PERIODS = """
index.txt has a row for each period, and index_annual.txt one for each year. Use only one of them.
The months of the periods have 1000 added, which keeps each row at its own month. Without that, a
fishing fleet with more periods than seasons stops the run with "duplicate survey obs".
"""


def files(series: Sequence[Exported]) -> dict[str, str]:
    """index.txt has the finest index there is. With both, an assessment would count it twice."""
    numbers = fleet_numbers([one.fleet_number for one in series])
    numbered = dict(zip(numbers, series, strict=True))
    annual = {n: annual_rows(one, n) for n, one in numbered.items()}
    periods = {n: period_rows(one, n) for n, one in numbered.items() if one.by_period is not None}
    found = {"index.txt": _section((annual | periods).values())}
    if periods:
        found["index_annual.txt"] = _section(annual.values())
    fleets = "".join(f"  fleet {n}: {safe_name(one.name)}\n" for n, one in numbered.items())
    heading = f"Paste the rows of index.txt into the index section of the data file.\n\n{fleets}"
    return found | {"README.txt": heading + _SETTINGS + _PERIODS * bool(periods)}


def annual_rows(series: Exported, fleet: int) -> pd.DataFrame:
    return _rows(series.known.assign(elapsed=series.mid_season), fleet, 0)


def period_rows(series: Exported, fleet: int) -> pd.DataFrame:
    assert series.by_period is not None
    known = series.by_period.dropna(subset="index")
    return _rows(known.assign(elapsed=known["time"] - known["year"]), fleet, OWN_TIMING)


def lines(rows: pd.DataFrame) -> list[str]:
    fields = rows.assign(month=rows["month"].round(4)).to_numpy(dtype=float)
    return [" ".join(map(number, row)) for row in fields]


def _rows(table: pd.DataFrame, fleet: int, added: int) -> pd.DataFrame:
    """Months run from 1.0 at the start of the year, be it a calendar or a fishing year."""
    month = added + (1 + 12 * table["elapsed"]).clip(upper=_LAST_MONTH)
    return table.assign(month=month, fleet=fleet)[["year", "month", "fleet", "index", "se_log"]]


def _section(fleets: Iterable[pd.DataFrame]) -> str:
    rows = lines(pd.concat(fleets))
    return "\n".join(["#_year month fleet obs se_log", *rows, "-9999 1 1 1 1"]) + "\n"
