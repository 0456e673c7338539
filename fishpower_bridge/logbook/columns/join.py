"""Matching each record to one row of another table."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...arrays import Array, first_rows, group_codes, label
from ...errors import InputError, count, listing
from ...reading.labels import fold
from ...reading.table import Table
from ..records import Origin


@dataclass(frozen=True)
class Join:
    table: Table
    keys: pd.DataFrame  # the distinct keys of the records
    key_of_record: Array
    row_of_key: Array  # in the table, or -1
    repeated: Array  # by row of the table

    @classmethod
    def match(cls, table: Table, ours: pd.DataFrame, theirs: pd.DataFrame) -> "Join":
        """Match the key columns of the records (`ours`) to those of the table (`theirs`)."""
        names = list(ours)
        key_of_record = group_codes(ours, names)
        keys = ours.iloc[first_rows(key_of_record)].reset_index(drop=True)
        wanted, offered = (
            frame.astype(object).map(fold, na_action="ignore").astype(object)
            for frame in (keys, theirs)
        )
        lookup = offered.assign(_row=range(len(table))).dropna().drop_duplicates(names)
        rows = wanted.merge(lookup, how="left", on=names)["_row"].fillna(-1).to_numpy(int)
        return cls(table, keys, key_of_record, rows, offered.duplicated(keep=False).to_numpy())

    @property
    def rows(self) -> Array:
        return self.row_of_key[self.key_of_record]

    def check(self, needed: Array, origin: Origin) -> None:
        """Raise if the join would lose or multiply records. Blank keys are dealt with later."""
        used = np.bincount(self.key_of_record[needed], minlength=len(self.keys)) > 0
        lost = used & (self.row_of_key < 0) & self.keys.notna().all(axis=1).to_numpy()
        if lost.any():
            records = np.flatnonzero(needed & lost[self.key_of_record])
            other_keys = self.table.source.setting('on = ["vessel"]')
            raise InputError(
                f"{self.table.name} has no row for {self._describe(lost)}, so the join would lose "
                f"{count(len(records), 'record')} ({origin.place(records)}). Add the rows, with "
                "blank cells if necessary, or leave the records out with [data] where."
                + f" To join on fewer columns, {other_keys}."
                * (self.keys.shape[1] > 1)
            )
        twice = used & (self.row_of_key >= 0) & self.repeated[self.row_of_key]
        if twice.any():
            raise InputError(
                f"{self.table.name} has more than one row for {self._describe(twice)} (row "
                f"{listing(self.table.rows[self.repeated])}), so the join would multiply records. "
                "Keep one row for each, or add a year column."
            )

    def _describe(self, which: Array) -> str:
        rows = self.keys[which].to_dict("records")
        return listing((", ".join(f"{k} '{label(v)}'" for k, v in r.items()) for r in rows), 5)
