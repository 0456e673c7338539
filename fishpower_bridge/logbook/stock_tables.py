"""The tables that advice is calculated from: an index, the stock's catch, and its lengths."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..errors import InputError, listing
from ..reading.read import read_table
from ..reading.source import Source
from .annual import _YEAR, _keyed, _years, read_abundance


def read_index(source: Source, notes: list[str]) -> pd.DataFrame:
    """Read year, index and any se_log. An index of 0 stays 0, since a rule must not skip it."""
    table = read_abundance(source, notes)
    return table.assign(index=_keyed(read_table(source, [*_YEAR, "index"], []), ["index"])["index"])


def read_catch(
    source: Source, columns: Sequence[str], notes: list[str], optional: Sequence[str] = ()
) -> pd.DataFrame:
    table = read_table(source, [*_YEAR, *columns, *optional], notes)
    return _keyed(table, columns, optional).sort_values("year")


def read_lengths(source: Source, notes: list[str]) -> pd.DataFrame:
    """Read year, length and numbers. Rows of one length, as landings and discards, are summed."""
    table = read_table(source, [*_YEAR, "length", "numbers"], notes)
    year, years = _years(table)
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
