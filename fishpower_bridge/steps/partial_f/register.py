"""A vessel register with a row for each change of hull, engine or owner."""

import numpy as np
import pandas as pd

from ...errors import InputError
from ...limits import FIRST_YEAR, LAST_YEAR
from ...logbook.columns.typed import Columns
from ...reading.cells import header_key
from ...reading.dates import calendar_of
from ...reading.read import read_table
from ...reading.source import Source
from ...roles import role_or_name

_STARTS = ("start", "from", "date", "year")
_KNOWN = ("hull", "engine", "owner", "hp")


def read_register(
    source: Source, roles: dict[str, str], notes: list[str], year_starts: int = 1
) -> pd.DataFrame:
    """vessel, start as a decimal fishing year, and every other column."""
    table = read_table(source, ["vessel", *roles.values(), *_STARTS, *_KNOWN], notes)
    if (start := next(filter(table.has, _STARTS), None)) is None:
        raise InputError(
            f"{table.name}: there is no column 'start'. Add the date or year from which each row "
            "applies."
        )
    everywhere = np.ones(len(table), dtype=bool)
    years = table.years(start) if table.has_seasons(start) else table.any_numbers(start)
    is_year = (years >= FIRST_YEAR) & (years <= LAST_YEAR)
    times = calendar_of(table.dates(start))["time"] - (year_starts - 1) / 12
    starts = np.where(is_year, years, times)
    if (bad := np.isnan(starts)).any():
        raise table.complaint(start, int(bad.argmax()), "is not a date or a year. Correct it.")
    others = [header for header in table.header if header_key(header) not in ("", *_STARTS)]
    names = [header_key(h) if header_key(h) in _KNOWN else role_or_name(h, roles) for h in others]
    columns = Columns([table], roles, notes)
    values = {name: columns.get(name, everywhere, "lenient") for name in ["vessel", *names]}
    return pd.DataFrame(values).assign(start=starts)
