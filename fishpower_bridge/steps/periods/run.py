"""[model] period: an index for each quarter or month beside the annual one."""

from ...errors import blaming
from ...rbridge.model import ModelCase
from ..columns import Wanted
from ..findings import Findings
from ..index.standardise import Standardisation
from ..power.annual import FishingPower
from ..step import Job
from .method import index_by_period


def columns(period: str) -> Wanted:
    return Wanted.of("auto", period) + Wanted(optional=("week",))


def run(
    period: str, year_starts: int, main: Standardisation, power: FishingPower | None, job: Job
) -> Findings:
    job.progress(f"Fitting the index by {period}")
    with blaming("[model] period"):
        result = index_by_period(main, period, power.corrected if power else None, year_starts)
    return Findings.of(result) + Findings(cases={f"model by {period}": ModelCase(result.model)})
