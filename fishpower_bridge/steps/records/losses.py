"""Warnings for a section that is left with much less than the fleet's records."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import count, listing
from ...logbook.records import Records

_ZERO_CATCH = "zero catch"
_LAST_YEARS = "in the last years"
# Whole years, or vessels that are used elsewhere: no loss to the rest.
_SET_ASIDE = ("index vessel", _LAST_YEARS, "in none of the periods", "the assessment has")
_RULES = ("[", "tow under")
_BLANK = "catch is missing"
_LARGE, _LARGE_IN_A_YEAR, _LARGE_BY_RULE = 0.05, 0.1, 0.5
_FEW = 5
_BLANKS_WARNED_OF = 0.01  # when the logbook is read

Entries = Sequence[tuple[Array, str]]


def without_zeros(records: Records) -> Records:
    return records.without(records.frame["catch"] == 0, _ZERO_CATCH)


class Losses:
    """What `kept` lacks of the fleet, by fault, by the user's rules and for a zero catch."""

    def __init__(self, fleet: Records, kept: Records) -> None:
        # Those dropped before there was a fleet have their own warnings, or are another fleet's.
        self.years = fleet.frame.get("year", pd.Series(0, fleet.frame.index))
        wanted = self.years.index
        for rows, why in kept.dropped:
            if why.startswith(_LAST_YEARS) and len(rows):  # a fault in those years loses nothing
                wanted = wanted[self.years[wanted] < self.years.reindex(rows).min()]
        entries = [(rows[np.isin(rows, wanted)], why) for rows, why in kept.dropped]
        self.entries = [e for e in entries if len(e[0]) and not e[1].startswith(_SET_ASIDE)]
        self.everyone = np.concatenate([kept.frame.index, *(rows for rows, _ in self.entries)])

    def notes(self) -> Iterator[str]:
        ruled = [e for e in self.entries if e[1].startswith(_RULES)]
        faulty = [
            (rows, why)
            for rows, why in self.entries
            if not (why.startswith(_RULES) or why == _ZERO_CATCH)
            and not (why == _BLANK and len(rows) > _BLANKS_WARNED_OF * len(self.years))
        ]
        if extent := self._extent(faulty, _LARGE, _LARGE_IN_A_YEAR):
            yield (
                f"The fit leaves out {extent}. {_reasons(faulty)} If these records differ from "
                "the rest, the results are biased. Fill in the missing values, or remove the term "
                "that needs them."
            )
        if extent := self._extent(ruled, _LARGE_BY_RULE, np.inf):
            yield (
                f"The selection rules leave out {extent}. {_reasons(ruled)} Check that the other "
                "records represent the fleet, or loosen the rules."
            )
        if extent := self.zeros:
            yield (
                f"The fit leaves out {extent} because their catch is zero. That selects on the "
                "catch itself, and hides any change in how often the fleet catches nothing. For "
                'an index, keep them with family = "delta-gamma" or "tweedie".'
            )

    @property
    def zeros(self) -> str:
        entries = [e for e in self.entries if e[1] == _ZERO_CATCH]
        return self._extent(entries, _LARGE, _LARGE_IN_A_YEAR)

    def _extent(self, entries: Entries, overall: float, in_a_year: float) -> str:
        """'72 of 90 records (80%)', and the years that stand out. Empty if the loss is small."""
        if not entries:
            return ""
        lost = self.years[np.concatenate([rows for rows, _ in entries])]
        by_year = lost.value_counts().sort_index()
        shares = by_year / self.years[self.everyone].value_counts()[by_year.index]
        share = len(lost) / len(self.everyone)
        worst = shares[(shares >= max(in_a_year, 1.5 * share)) & (by_year >= _FEW)]
        if share < overall and worst.empty:
            return ""
        years = listing(f"{part:.0%} in {year:.0f}" for year, part in worst.items())
        return (
            f"{len(lost):,} of {count(len(self.everyone), 'record')} ({100 * share:.3g}%"
            f"{f'; {years}' if years else ''})"
        )


def _reasons(entries: Entries) -> str:
    sizes = pd.Series([len(rows) for rows, _ in entries], [why for _, why in entries])
    largest = sizes.groupby(level=0).sum().sort_values(ascending=False, kind="stable")
    return f"Reasons: {listing((f'{why} ({n:,})' for why, n in largest.items()))}."
