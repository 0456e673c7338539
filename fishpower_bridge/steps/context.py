"""What a step is given: the analysis, and what the steps before it found."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from ..config.analysis import Analysis
from ..errors import InputError
from ..logbook.records import Records
from ..reading.read import read_table
from ..reading.shared import TableReader
from .findings import Findings
from .index.settings import MainModel
from .index.standardise import Standardisation

if TYPE_CHECKING:
    from .records.run import FleetRecords


@dataclass(frozen=True)
class Job:
    """What the command line chooses for a run, apart from the analysis file."""

    engine: str
    progress: Callable[[str], None]  # told of each step as it starts
    read: TableReader = read_table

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
    def model(self) -> MainModel:
        assert self.analysis.model, "the step must need the index"
        return self.analysis.model

    @property
    def main(self) -> Standardisation:
        assert self.found.main, "the step must come after the index"
        return self.found.main

    def base_year(self, years: Iterable[int]) -> int | None:
        """The user's choice, or else the first of these years that is not incomplete."""
        whole = set(years) - set(self.found.facts.get("incomplete_years", ()))
        return self.model.base_year or (int(min(whole)) if whole else None)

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
class Absent:
    """A fleet that has no results."""

    name: str
    status: Literal["failed", "left out"]
    error: Exception

    @property
    def reason(self) -> str:
        if isinstance(self.error, InputError):
            return str(self.error)
        if isinstance(self.error, MemoryError):
            return "There is not enough memory. Use fewer records or terms."
        return f"The program failed ({self.error!r}). Run this fleet alone, and report the error."

    def saved_reason(self, anonymise: bool) -> str:
        """An error may quote a vessel's real name."""
        is_withheld = anonymise and self.status == "failed"
        return "the reason was printed, and is not saved." if is_withheld else self.reason


@dataclass(frozen=True)
class StockRun:
    """The context of a step about the whole stock. There is no fleet if there is no logbook."""

    analysis: Analysis
    fleets: Sequence[FleetRun]
    found: Findings  # by the earlier steps about the stock
    job: Job
    absent: Sequence[Absent] = ()

    @property
    def is_several(self) -> bool:
        return len(self.fleets) + len(self.absent) > 1

    @property
    def failed(self) -> dict[str, str]:
        return {one.name: one.reason for one in self.absent if one.status == "failed"}
