"""The records by year, and what each filter removed."""

import numpy as np
import pandas as pd

from ...arrays import Array, encode, sums_by
from ...logbook.records import Records


def records_by_year(frame: pd.DataFrame, fitted: pd.Index) -> pd.DataFrame:
    """How much the fleet fished in each year, and how much of that was fitted."""
    year, years = encode(frame["year"])
    catch, effort = frame["catch"].to_numpy(), frame["effort"].to_numpy()
    usable, is_fitted = (catch >= 0) & (effort > 0), _among(frame.index, fitted)

    def total(values: Array | float, counted: Array) -> Array:
        return sums_by(year, values if counted.all() else np.where(counted, values, 0), len(years))

    table = pd.DataFrame({"year": years.astype(int), "records": np.bincount(year)})
    for name in filter(frame.__contains__, ("vessel", "month", "area")):
        codes, levels = encode(frame[name])
        seen = np.zeros((len(years), len(levels) + 1), dtype=bool)
        seen[year, codes] = True  # -1, for a missing value, falls in the spare last place
        table[f"{name}s"] = seen[:, :-1].sum(axis=1)
    table = table.assign(effort=total(effort, effort > 0), catch=total(catch, catch >= 0))
    counted = pd.Series(total(1, usable)).replace(0, np.nan)
    means = {"mean_catch": catch, "mean_effort": effort, "zero_share": catch == 0}
    return table.assign(
        **{name: total(values, usable) / counted for name, values in means.items()},
        fitted=total(1, is_fitted).astype(int),
        fitted_catch_share=total(catch, is_fitted & usable) / table["catch"].replace(0, np.nan),
    )


def _among(positions: pd.Index, chosen: pd.Index) -> Array:
    if positions.equals(chosen):
        return np.ones(len(positions), dtype=bool)
    flags = np.zeros(positions.max() + 1, dtype=bool)
    flags[chosen] = True
    return flags[positions]


def filters(read: int, fleet: Records, analysed: Records) -> pd.DataFrame:
    """From the rows that were read to the records that were analysed, in the order of the work.

    The shares are of the fleet's catch, so rows that never joined the fleet have none.
    """
    catch = np.zeros(len(fleet.origin.rows))
    catch[fleet.frame.index] = fleet.frame["catch"].clip(lower=0).fillna(0)
    rows = [("rows read", 0, np.nan)]
    rows += [(reason, len(lost), np.nan) for lost, reason in fleet.dropped]
    if merged := read - sum(row[1] for row in rows) - len(fleet.frame):
        rows.append(("summed with other rows of the same record", merged, np.nan))
    total = catch.sum() or np.nan
    for lost, reason in analysed.dropped[len(fleet.dropped) :]:
        rows.append((reason, len(lost), catch[lost].sum() / total))
    table = pd.DataFrame(rows, columns=["filter", "removed", "catch_share"])
    table = table.groupby("filter", sort=False, as_index=False).sum(min_count=1)
    table.insert(2, "remaining", read - table["removed"].cumsum())
    return table
