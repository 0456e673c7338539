"""The groups of records that are correlated within a year, and the random term for each."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...arrays import Array, code_type, crossed, first_rows, occurring

Groups = tuple[str, ...]

# A variance needs this many degrees of freedom among its groups, and within them.
_MIN_DF = 6
# With fewer records than this in the average group, its effect is hard to separate from the
# residual.
_MIN_SIZE = 1.2


def random_term(groups: Groups) -> str:
    return f"(1 | {':'.join(groups)})"


def lies_within(inner: Array, outer: Array) -> float:
    """The share of records whose `inner` group keeps to one `outer` group."""
    strays = np.bincount(inner, outer != outer[first_rows(inner)][inner])
    return float(np.mean(strays[inner] == 0))


def candidate_groupings(columns: Mapping[str, Array]) -> Iterator[tuple[Groups, Array]]:
    """Those that these records can support, each with its cells. `columns` holds codes by role."""
    year, seen = columns["year"], list[Array]()
    for groups in _candidates(columns):
        cells = crossed(*(columns[name] for name in groups))
        size, last = int(cells.max()) + 1, columns[groups[-1]]
        fixed = _levels(year) + (0 if "trip" in groups else _levels(last) - 1)
        repeats = len(cells) - size >= _MIN_DF and len(cells) >= _MIN_SIZE * size
        if repeats and size - fixed >= _MIN_DF and all(_differ(cells, c) for c in seen):
            seen.append(cells.astype(code_type(size)))
            yield groups, cells


def _differ(first: Array, second: Array) -> bool:
    """Whether the two groupings split each other's groups often enough to be told apart."""
    a, b = int(first.max()), int(second.max())
    return bool(abs(a - b) >= _MIN_DF or 2 * crossed(first, second).max() - a - b >= _MIN_DF)


def _levels(codes: Array) -> int:
    return len(occurring(codes, int(codes.max()) + 1)) + int(codes.min() < 0)


def _candidates(columns: Mapping[str, Array]) -> Iterator[Groups]:
    yield from (("year", name) for name in ("vessel", "area", "month") if name in columns)
    if "trip" not in columns:
        return
    # Trips may be numbered separately for each vessel, and each year. A few do span New Year.
    groups: Groups = ("trip",)
    for name, share in (("vessel", 1.0), ("year", 0.9)):
        cells = crossed(*(columns[column] for column in groups))
        if name in columns and lies_within(cells, columns[name]) < share:
            groups = (name, *groups)
    yield groups
