"""[scenarios]: the versions of the index that an assessment is tried with."""

from dataclasses import dataclass

from ...config.keys import Rate, Section


@dataclass(frozen=True, kw_only=True)
class Scenarios(Section):
    creep: tuple[Rate, ...] = ()
