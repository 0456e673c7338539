"""A vessel register with a row for each change of hull, engine or owner."""

import numpy as np
import pandas as pd

from ..errors import InputError
from .columns import Columns
from .dates import calendar
from .read import read_table
from .roles import role_or_name
from .source import Source

_STARTS = ("start", "from", "date", "year")


def read_register(source: Source, roles: dict[str, str], notes: list[str]) -> pd.DataFrame:
    """vessel, start as a decimal year, and every other column."""
    table = read_table(
        source, ["vessel", *roles.values(), *_STARTS, "hull", "engine", "owner"], notes
    )
    start = next(filter(table.has, _STARTS), None)
    if start is None:
        raise InputError(
            f"{table.name}: there is no column 'start'. Add the date or year from which each row holds."
        )
    everywhere = np.ones(len(table), dtype=bool)
    years = table.numbers(start, needed=~everywhere)
    starts = np.where((years > 1800) & (years < 2200), years, calendar(table.dates(start))["time"])
    if np.isnan(starts).any():
        raise table.complaint(
            start, int(np.isnan(starts).argmax()), "is not a date or a year. Correct it."
        )
    columns = Columns([table], roles, notes)
    names = {
        role_or_name(header, roles)
        for header in table.header
        if header and header != table.header[table.find(start) or 0]
    }
    known = {
        name: name.casefold() if name.casefold() in ("hull", "engine", "owner", "hp") else name
        for name in sorted(names | {"vessel"})
    }
    values = {new: columns.get(name, everywhere, "lenient") for name, new in known.items()}
    return pd.DataFrame(values).assign(start=starts)
