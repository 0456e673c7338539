"""The model that `init` writes: the usual terms, as far as a logbook can support them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..steps.index.groupings import candidate_groupings, random_term

_FACTORS = ("vessel", "month", "area", "metier")
ROLES = ("year", *_FACTORS, "trip")
# The time to fit fixed levels together with random terms grows with the cube of their number.
_MAX_FIXED = 2_000
# A term costs the records that lack its column, and a random effect is not worth losing many.
_MAX_BLANK = 0.01


@dataclass(frozen=True)
class DefaultModel:
    fixed: list[str]
    random: list[str]
    left_out: dict[str, str]  # with the reasons
    not_fixed: dict[str, str]  # factors that are random instead, with the reasons

    @property
    def plain(self) -> str:
        return " + ".join(self.fixed)

    @property
    def formula(self) -> str:
        return " + ".join([*self.fixed, *self.random])


def default_model(columns: Mapping[str, Array]) -> DefaultModel:
    """Choose the terms, from integer codes (-1 for blank) of year and any other `ROLES`. Vessel is
    fixed: as a random effect, more efficient newcomers are partly mistaken for abundance.
    """
    year, fixed = columns["year"], dict[str, Array]()
    left_out, not_fixed = dict[str, str](), dict[str, str]()
    for name in (name for name in _FACTORS if name in columns):
        if reason := _obstacle(columns[name], year, fixed):
            left_out[name] = reason
        elif columns[name].max() >= _MAX_FIXED:
            not_fixed[name] = f"{columns[name].max() + 1:,} fixed levels would be slow to fit"
        else:
            fixed[name] = columns[name]
    grouped = {name: columns[name] for name in ("year", *fixed, *not_fixed)}
    # Vessels and trips that cannot be fixed terms still need random effects.
    for name in ("vessel", "trip"):
        if name in columns and np.mean(columns[name] < 0) <= _MAX_BLANK:
            grouped[name] = columns[name]
    groups = [(name,) for name in not_fixed] + [
        groups for groups, _ in candidate_groupings(grouped)
    ]
    if "area" in fixed and not all(
        _links(c, fixed["area"]) for n, c in fixed.items() if n != "area"
    ):
        # An index over areas cannot weigh two grounds that no vessel or metier has in common.
        groups = [names for names in groups if names != ("year", "area")]
    return DefaultModel(["year", *fixed], list(map(random_term, groups)), left_out, not_fixed)


def _obstacle(codes: Array, year: Array, others: Mapping[str, Array]) -> str | None:
    if np.mean(codes < 0) > 0.5:
        return "most records have none"
    if codes.max() < 1:
        return "it has one level"
    if codes.max() + year.max() + sum(other.max() for other in others.values()) > len(codes) / 2:
        return "it has too few records for each level"
    if not _links(codes, year):
        return "its levels do not link the years, so it is confounded with year"
    return None


def _links(codes: Array, levels: Array) -> bool:
    """Whether the levels of one factor connect all those of another."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    known, n = (codes >= 0) & (levels >= 0), levels.max() + 1
    size = n + codes.max() + 1
    links = coo_array((np.ones(known.sum()), (levels[known], n + codes[known])), (size, size))
    return len(set(connected_components(links, directed=False)[1][:n])) <= 1
