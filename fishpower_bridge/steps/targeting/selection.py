"""The columns that targeting adds to the records, and the selection that one of them makes."""

from ...logbook.records import Records

TACTIC, OTHER_CATCH = "tactic", "other_catch"
SELECTED, LEFT_OUT = "(selected by targeting)", "left out"  # a column, and one of its two levels


def in_habitat(records: Records) -> Records:
    """All of them, unless the selection was made."""
    if SELECTED not in records.frame:
        return records
    records = records.without(records.frame[SELECTED].isna(), "the composition is missing")
    reason = "[targeting] the other species suggest another habitat"
    return records.without(records.frame[SELECTED] == LEFT_OUT, reason)
