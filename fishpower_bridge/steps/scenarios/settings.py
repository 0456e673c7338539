"""[scenarios]: the versions of the index that an assessment is tried with."""

from dataclasses import dataclass

from ...config.keys import Rate, Section

MID_YEAR = 0.5  # the time of an index that states none


@dataclass(frozen=True, kw_only=True)
class Scenarios(Section):
    """Writes the nominal, standardised and corrected index as separate inputs to an assessment.

    See docs/scenarios.md.
    """

    creep: tuple[Rate, ...] = ()
    """Assumed annual rates of effort creep. Each adds a scenario."""
