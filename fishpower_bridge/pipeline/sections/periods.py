"""[model] period: an index for each quarter or month beside the annual one."""

from ...errors import blaming
from ...methods.index.by_period import index_by_period
from ...methods.index.standardise import Standardisation
from ...methods.power.annual import FishingPower
from ...rbridge.cases.model import ModelCase
from ..columns import Wanted
from ..findings import Findings
from ..job import Job


def columns(period: str) -> Wanted:
    return Wanted.of("auto", period) + Wanted(optional=("week",))


def run(
    period: str, year_starts: int, main: Standardisation, power: FishingPower | None, job: Job
) -> Findings:
    job.progress(f"Fitting the index by {period}")
    with blaming("[model] period"):
        result = index_by_period(main, period, power.corrected if power else None, year_starts)
    return Findings.of(result) + Findings(cases={f"model by {period}": ModelCase(result.model)})
