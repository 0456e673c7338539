"""The revision of the index and of the records, from the tables of successive runs."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ...config.record import flattened
from ...errors import listing
from ..findings import Tables
from ..records.checksums import WHOLE_RECORD

# The runs from the previous one to this one, each by the change that leads to it.
CAUSES = ("revised_data", "model", "new_years")
_ROUNDING = 1e-6


def revision(previous: Tables, runs: Mapping[str, Tables | None]) -> pd.DataFrame | None:
    """The two indices on one scale, and the change from each cause. None if they share no year.

    A run that could not be made is None. Its cause and the next then share the column `unsplit`.
    """
    made = {"previous": previous} | {cause: run for cause, run in runs.items() if run}
    logs = pd.DataFrame({name: _log_index(run) for name, run in made.items()}).sort_index()
    if (common := logs.dropna()).empty:
        return None
    # An index is relative, so a change of level is not a revision.
    logs = (logs - common.mean()).dropna(subset=["previous", CAUSES[-1]], how="all")
    table = np.exp(logs[["previous", CAUSES[-1]]]).set_axis(["previous", "current"], axis=1)
    table["revision"] = table["current"] / table["previous"] - 1
    order = ["previous", *CAUSES]
    for before, cause in pairwise(made):
        name = cause if order.index(cause) == order.index(before) + 1 else "unsplit"
        table[name] = np.expm1(logs[cause] - logs[before]).reindex(common.index)
    return table.reset_index()


def _log_index(run: Tables) -> pd.Series:
    index = run["index"].set_index("year")["corrected"]
    return np.log(index[index > 0])


def revised_records(previous: Tables, now: Tables, years: range) -> pd.DataFrame:
    """Those of `years` whose records differ between two runs, and how."""
    old, new = (_totals(run).reindex(years).fillna(0) for run in (previous, now))
    changes = (new / old.where(old > 0) - 1).mask(np.isclose(new, old, _ROUNDING, 0), 0)
    columns = _changed_columns(previous, now).reindex(years).fillna("")
    table = pd.DataFrame(
        {
            "previous_records": old["n"].astype(int),
            "records": new["n"].astype(int),
            "catch_change": changes["catch"],
            "effort_change": changes["nominal_effort"],
            # Adding or removing a record changes every column.
            "changed": columns.mask(old["n"] != new["n"], "the number of fitted records"),
        }
    )
    return table[(changes != 0).any(axis=1) | (columns != "")].rename_axis("year").reset_index()


def _totals(run: Tables) -> pd.DataFrame:
    index, effort = (run[name].set_index("year") for name in ("index", "effort"))
    return effort[["catch", "nominal_effort"]].join(index["n"])


def _changed_columns(previous: Tables, now: Tables) -> pd.Series:
    if "record_checksums" not in previous:
        return pd.Series(dtype="str")
    old, new = (
        run["record_checksums"].pivot(index="year", columns="column", values="checksum")
        for run in (previous, now)
    )
    is_alike = set(old) == set(new)
    old, new = old.align(new, join="inner")
    differs = old != new
    whole = differs.pop(WHOLE_RECORD) & is_alike
    names = pd.Series([listing(differs.columns[row]) for row in differs.to_numpy()], differs.index)
    return names.mask((names == "") & whole, "which values share a record")


def revised_settings(previous: Mapping[str, Any], now: Mapping[str, Any]) -> pd.DataFrame:
    old, new = flattened(previous), flattened(now)
    rows = [
        (key, _written(old.get(key)), _written(new.get(key)))
        for key in old | new
        if old.get(key) != new.get(key)
    ]
    return pd.DataFrame(rows, columns=["setting", "previous", "current"], dtype="str")


def _written(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(_written, value))
    if isinstance(value, bool):
        return str(value).lower()
    return "not set" if value is None else str(value)
