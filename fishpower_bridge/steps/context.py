"""What a step is given: the analysis, and what the steps before it found."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..config.analysis import Analysis
from ..errors import InputError
from ..logbook.records import Records
from .findings import Findings
from .index.settings import Model
from .index.standardise import Standardisation

if TYPE_CHECKING:
    from .records.run import FleetRecords


@dataclass(frozen=True)
class Job:
    """What the command line chooses for a run, apart from the analysis file."""

    engine: str
    progress: Callable[[str], None]  # told of each step as it starts

    def when_slow(self, seconds: float = 3) -> Callable[[str], None]:
        """Report the parts of a step, but not more often than every `seconds`."""
        last = time.monotonic()

        def tell(part: str) -> None:
            nonlocal last
            if time.monotonic() - last >= seconds:
                self.progress(f"  {part}")
                last = time.monotonic()

        return tell


@dataclass(frozen=True)
class FleetRun:
    """The context of a step about one fleet."""

    written: Analysis  # as the user wrote it, which is what R starts from
    found: Findings
    job: Job

    @property
    def analysis(self) -> Analysis:
        """The analysis with any terms that earlier steps added to its formulas."""
        return self.found.revised or self.written

    @property
    def fleet(self) -> "FleetRecords":
        assert self.found.fleet, "the step must come after the records"
        return self.found.fleet

    @property
    def records(self) -> Records:
        """The fleet's records, without those of any index vessels."""
        return self.fleet.split[0]

    @property
    def index_vessels(self) -> Records:
        return self.fleet.split[1]

    @property
    def model(self) -> Model:
        assert self.analysis.model, "the step must need the index"
        return self.analysis.model

    @property
    def main(self) -> Standardisation:
        assert self.found.main, "the step must come after the index"
        return self.found.main

    def require_index(self, purpose: str) -> None:
        if self.main.index is None:
            raise InputError(
                f"{purpose} needs an index, and a model without year has none. Put year in the "
                f"formula, or remove {purpose}."
            )

    def require_catches(self, purpose: str) -> None:
        if self.found.facts["effort_is_records"] and self.found.facts["catch_is_from_rate"]:
            raise InputError(
                f"{purpose} needs catches, and a rate without effort gives none. Name the effort "
                "under [columns]."
            )


@dataclass(frozen=True)
class StockRun:
    """The context of a step about the whole stock. There is no fleet if there is no logbook."""

    analysis: Analysis
    fleets: Sequence[FleetRun]
    found: Findings  # by the earlier steps about the stock
    job: Job
