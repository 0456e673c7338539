"""[model] diagnostics and split_half: checks of the main model."""

from ..context import FleetRun
from ..findings import Findings
from ..index.settings import MainModel
from .diagnose import diagnose
from .halves import split_half


def run(settings: MainModel, context: FleetRun) -> Findings:
    found, job = Findings(), context.job
    if settings.diagnostics:
        job.progress("Running the diagnostics")
        found += Findings.of(diagnose(context.main, job.when_slow()))
    if settings.split_half:
        job.progress("Comparing halves of the vessels")
        found += Findings.of(split_half(context.main))
    return found
