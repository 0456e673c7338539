"""Records, and the account of every one that was left out."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..arrays import Array
from ..errors import InputError, listing

# A column of flags for records whose year is known but whose date cannot be.
IMPOSSIBLE_DATE = "(impossible date)"
_HUGE = 1e100


@dataclass(frozen=True)
class Origin:
    """The file and row of each record that was read."""

    files: pd.Categorical
    rows: Array
    # Where several rows are one record: for each row, the position of the first of them.
    record_of_row: Array | None = None

    def place(self, records: Iterable[int], most: int = 5) -> str:
        """'log.csv, row 5, 9 and 12', with the first file that holds one of `records`."""
        positions = np.asarray(records)
        in_first = positions[self.files.codes[positions] == self.files.codes[positions[0]]]
        more = "" if len(in_first) == len(positions) else ", and in other files"
        return f"{self.files[positions[0]]}, row {listing(self.rows[in_first], most)}{more}"


@dataclass(frozen=True)
class Records:
    """The records in use and those dropped. `frame` is indexed by position among all read."""

    frame: pd.DataFrame
    origin: Origin
    dropped: tuple[tuple[Array, str], ...] = ()

    def without(self, unwanted: Array | pd.Series, reason: str) -> "Records":
        unwanted = np.asarray(unwanted, dtype=bool)
        if not unwanted.any():
            return self
        entry = (self.frame.index.to_numpy()[unwanted], reason)
        return Records(self.frame[~unwanted], self.origin, (*self.dropped, entry))

    def assign(self, **columns: object) -> "Records":
        return replace(self, frame=self.frame.assign(**columns))

    def place(self, which: Array | pd.Series) -> str:
        return self.origin.place(self.frame.index.to_numpy()[np.asarray(which, dtype=bool)])

    def require_some(self, purpose: str) -> "Records":
        if len(self.frame):
            return self
        reasons = listing(f"{len(records):,} for '{reason}'" for records, reason in self.dropped)
        raise InputError(
            f"{listing(self.origin.files.categories)}: no record is left for {purpose}. These "
            f"records were left out: {reasons}. Check the columns and the filters."
        )

    def dropped_table(self) -> pd.DataFrame:
        reasons = list(dict.fromkeys(reason for _, reason in self.dropped))
        codes = np.full(len(self.origin.rows), -1, dtype=np.int16)
        for records, reason in self.dropped:
            codes[records] = reasons.index(reason)
        if self.origin.record_of_row is not None:
            codes = codes[self.origin.record_of_row]
        out = codes >= 0
        return pd.DataFrame(
            {
                "file": self.origin.files[out],
                "row": self.origin.rows[out],
                "reason": pd.Categorical.from_codes(codes[out], reasons),
            }
        )


def usable(records: Records, columns: Iterable[str], logged: Iterable[str] = ()) -> Records:
    """The records that have a catch, an effort and a value in each of `columns`."""
    frame = records.frame
    faults = {
        "impossible date": frame.get(IMPOSSIBLE_DATE, False),
        "catch is missing": frame["catch"].isna(),
        "catch is negative (a code for missing?)": frame["catch"] < 0,
        "effort is missing": frame["effort"].isna(),
        "effort is zero or negative": frame["effort"] <= 0,
        "the catch rate is too large to compute with": frame["catch"] > _HUGE * frame["effort"],
    }
    faults |= {f"{name} is missing": frame[name].isna() for name in columns}
    for name in logged:
        if frame[name].dtype.kind in "iuf":
            faults[f"{name} is zero or negative"] = frame[name] <= 0
    # One pass over the frame, with each record under the first reason that applies.
    left, entries = np.ones(len(frame), dtype=bool), []
    for reason, fault in faults.items():
        if (found := left & np.asarray(fault)).any():
            entries.append((frame.index.to_numpy()[found], reason))
            left &= ~found
    return Records(
        frame if left.all() else frame[left], records.origin, (*records.dropped, *entries)
    )
