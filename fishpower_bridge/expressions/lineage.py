"""What a computed column is made from, so that it cannot hide the year, the date or the catch."""

from collections.abc import Mapping

from .functions.calendar import SEASONS
from .functions.maths import SUMMARIES
from .tree import Node, number

TIME_COLUMNS = frozenset({"year", "time", "date"})
# Marks a value computed from time that has no trend: a season, or the time between two moments.
TIMELESS = "(season or duration)"


def sources(node: Node, derived: Mapping[str, frozenset[str]]) -> frozenset[str]:
    """The logbook's own columns behind `node`. `derived` has those behind each derived column."""
    if node.operation == "column":
        return derived.get(node.value, frozenset({node.value}))
    parts = [sources(operand, derived) for operand in node.operands]
    found = frozenset[str]().union(*parts)
    if found and node.operation in ("as.Date", "as.POSIXct", "year", "format"):
        found |= {"date"}
    return (
        found - TIME_COLUMNS | {TIMELESS}
        if found & TIME_COLUMNS and _is_timeless(node, parts)
        else found
    )


def _is_timeless(node: Node, parts: list[frozenset[str]]) -> bool:
    match node.operation, node.operands:
        case "format", (_, layout):
            return not any(f"%{code}" in str(layout) for code in "YyGgFDcsxC")
        case "%%", (_, period):
            return period == number(1) and "year" not in parts[0]
        case "-" | "difftime", (first, second, *_):
            is_between_records = varies(first) and varies(second)
            is_centring = parts[0] == parts[1] == {"year"}
            return is_between_records and bool(parts[0] & TIME_COLUMNS) and not is_centring
    return node.operation in SEASONS


def varies(node: Node) -> bool:
    """Whether it can differ between records, as mean(x) cannot."""
    if node.operation in (*SUMMARIES, "quantile"):
        return False
    return node.operation == "column" or any(map(varies, node.operands))
