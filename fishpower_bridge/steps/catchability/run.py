"""[catchability]: relative catchabilities."""

from ...logbook.records import usable
from ...rbridge.model import ModelCase
from ..columns import Wanted
from ..findings import Findings
from ..records.losses import without_zeros
from ..records.run import FleetRecords
from ..step import Job
from .method import relative_catchability
from .settings import Catchability


def columns(settings: Catchability) -> Wanted:
    return Wanted.of("label", *settings.factors)


def run(settings: Catchability, fleet: FleetRecords, job: Job) -> Findings:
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
        fit=result.model.summary(),
    )
