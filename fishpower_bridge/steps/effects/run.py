"""The random effects and smooths of the main model, if it has any."""

from ..context import FleetRun
from ..findings import Findings
from ..index.settings import MainModel
from .method import mixed_details


def run(settings: MainModel, context: FleetRun) -> Findings:
    main, geography = context.main, context.found.geography
    if not (main.model.spec.is_linear_mixed or main.model.penalised):
        return Findings()
    context.job.progress("Describing the random terms and smooths")
    found = Findings.of(mixed_details(main))
    return geography.confidential(found, main) if geography else found
