"""[model] regions: an index for each region, as well as that of the whole area."""

from ...config.analysis import Analysis
from ...errors import blaming
from ..columns import Wanted
from ..context import FleetRun
from ..findings import Findings
from .method import index_by_region, notes_on_regions


def columns(column: str, analysis: Analysis) -> Wanted:
    """A grid of the user's gives the region of each cell, so the logbook need not."""
    return Wanted() if analysis.space and analysis.space.grid else Wanted.of("label", column)


def run(column: str, context: FleetRun) -> Findings:
    context.require_index("[model] regions")
    context.job.progress(f"Summing the index by {column}")
    with blaming("[model] regions"):
        table = index_by_region(context.main, column)
    return Findings(
        tables={"index_by_region": table},
        notes=list(notes_on_regions(context.main, column, table)),
        unverified=["the index by region"],
    )
