"""The tables that advice is calculated from: the stock's catch, and its lengths."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..errors import InputError, listing
from ..reading.read import read_table
from ..reading.source import Source
from .annual import YEAR_NAMES, keyed_by_year, year_column


def read_catch(
    source: Source, columns: Sequence[str], notes: list[str], optional: Sequence[str] = ()
) -> pd.DataFrame:
    table = read_table(source, [*YEAR_NAMES, *columns, *optional], notes)
    return keyed_by_year(table, columns, optional).sort_values("year")


def read_lengths(source: Source, notes: list[str]) -> pd.DataFrame:
    """Read year, length and numbers. Rows of one length, as landings and discards, are summed."""
    table = read_table(source, [*YEAR_NAMES, "length", "numbers"], notes)
    year, years = year_column(table)
    columns = {year: years, **{name: table.numbers(name) for name in ("length", "numbers")}}
    is_counted = ~np.isnan(columns["numbers"])
    for name, values in columns.items():
        if (bad := is_counted & ~(values >= 0)).any():
            raise table.complaint(name, int(bad.argmax()), "is missing or not valid. Correct it.")
    if not is_counted.all():
        notes.append(
            f"{table.name}: row {listing(table.rows[~is_counted])} has no numbers, and is not used."
        )
    frame = pd.DataFrame(columns)[is_counted].rename(columns={year: "year"}).astype({"year": int})
    if not frame["numbers"].any():
        raise InputError(f"{table.name}: column numbers has no value above 0. Fill it in.")
    return frame.groupby(["year", "length"], as_index=False).sum()
