"""[catchability]: relative catchabilities."""

from ...config.analysis import Analysis
from ...logbook.records import usable
from ...rbridge.model import ModelCase
from ..columns import Wanted
from ..context import FleetRun
from ..findings import Findings
from ..records.losses import without_zeros
from .method import relative_catchability
from .settings import Catchability


def columns(settings: Catchability, analysis: Analysis) -> Wanted:
    return Wanted.of("label", *settings.factors)


def run(settings: Catchability, context: FleetRun) -> Findings:
    context.require_catches("[catchability]")
    fleet, job = context.fleet, context.job
    job.progress("Estimating relative catchabilities")
    records, found = fleet.selected(usable(fleet.records, settings.factors))
    records = without_zeros(records)
    frame, account = fleet.accounted(records, "catchability")
    standard: dict[str, str] = {
        f: fleet.pseudonyms.name(level) if f == "vessel" else level
        for f, level in settings.standard.items()
    }
    result = relative_catchability(
        frame,
        settings.factors,
        standard,
        average_over=settings.average_over,
        interactions=settings.interactions,
        bias_correction=settings.bias_correction,
        fleet=fleet.pseudonyms.hide(fleet.records.frame),
        engine=job.engine,
    )
    found += account + Findings.of(result, "Catchability")
    return found + Findings(
        facts={"standard_unit": result.standard},
        cases={"catchability": ModelCase(result.model)},
        unverified=["the records and tables of [catchability]"],
        fit=result.model.summary(),
    )
