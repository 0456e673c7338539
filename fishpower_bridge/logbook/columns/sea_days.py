"""Days at sea from a trip's dates, counted and shared as the fecR package documents."""

import numpy as np
import pandas as pd

from ...arrays import Array, first_rows, group_codes

DAYS_AT_SEA = "days_at_sea"
# What distinguishes one day's activities. The species does not, so each activity weighs the same.
ACTIVITY = ("area", "rectangle", "metier", "order")
LONGEST_TRIP = 366
_DAY = np.timedelta64(1, "D")


def with_time_of_day(dates: Array, time_of_day: Array) -> Array:
    """Add a time of day, given as a fraction of a day or NaN, to each date."""
    seconds = np.round(np.nan_to_num(time_of_day) * 86400).astype("timedelta64[s]")
    return np.where(np.isnan(time_of_day), dates, dates.astype("datetime64[D]") + seconds)


def trip_days(departure: Array, back: Array, timed: Array) -> Array:
    """Periods of 24 hours begun or, without the times, calendar days touched."""
    begun = np.maximum(np.ceil((back - departure) / _DAY), 1)
    touched = (back.astype("datetime64[D]") - departure.astype("datetime64[D]")) / _DAY + 1
    days = np.where(timed, np.where(back >= departure, begun, np.nan), touched)
    return np.where((days >= 1) & (days <= LONGEST_TRIP), days, np.nan)


def shares(trips: pd.DataFrame, dates: pd.DataFrame, activities: pd.DataFrame) -> Array:
    """Each row's share of its trip: equal for each date, then each activity, then each row."""
    whole = group_codes(trips, list(trips))
    share = np.ones(len(trips))
    for keys in (dates, activities):
        part = group_codes(keys.assign(_whole=whole), [*keys, "_whole"])
        share /= np.bincount(whole[first_rows(part)])[whole]
        whole = part
    return share / np.bincount(whole)[whole]
