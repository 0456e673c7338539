"""[model] period: an index for each quarter or month in addition to the annual one."""

from ...config.analysis import Analysis
from ...errors import blaming
from ...rbridge.model import ModelCase
from ..columns import Wanted
from ..context import FleetRun
from ..findings import Findings
from .method import index_by_period


def columns(period: str, analysis: Analysis) -> Wanted:
    return Wanted.of("auto", period) + Wanted(optional=("week",))


def run(period: str, context: FleetRun) -> Findings:
    context.require_index("[model] period")
    context.job.progress(f"Fitting the index by {period}")
    corrected = context.found.power.corrected if context.found.power else None
    with blaming("[model] period"):
        result = index_by_period(context.main, period, corrected, context.analysis.data.year_starts)
    return Findings.of(result) + Findings(
        cases={f"model by {period}": ModelCase(result.model)},
        unverified=[f"the index by {period}, beyond its fit"],
    )
