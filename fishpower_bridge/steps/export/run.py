"""[export]: the index in the formats of other assessment models."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from ...config.analysis import Analysis
from ...formats import rds
from ...formats.exported import Exported
from ...formats.exports import export_files, write_files
from ...report.outline import is_record_level
from ..context import FleetRun, StockRun
from ..findings import Findings, Tables
from ..scenarios.indices import with_scenarios
from .copies import require_one_copy, targets
from .settings import Export


def prepare(settings: Export, analysis: Analysis) -> Analysis:
    """The scenarios write the copies of the group's files. A wrong fleet shows before any fit."""
    return with_scenarios(analysis) if list(targets(settings)) else analysis


def check_fleets(settings: Export, fleets: Sequence[Analysis]) -> None:
    require_one_copy(fleets)


def run(settings: Export, stock: StockRun) -> Findings:
    if not settings.formats:
        return Findings()
    fleets = [fleet for fleet in stock.fleets if fleet.analysis.model]
    for fleet in fleets:
        fleet.require_index("[export]")
    # With several fleets, each has its script in its own folder.
    formats = [name for name in settings.formats if not (name == "r_script" and stock.is_several)]
    return Findings(writers=[partial(_write, formats, fleets)])


def _write(
    formats: Sequence[str], fleets: Sequence[FleetRun], folder: Path, tables: Tables
) -> None:
    series = [
        Exported.of(fleet.found.tuning, fleet.found.tables, fleet.analysis.export)
        for fleet in fleets
        if fleet.found.tuning
    ]
    write_files(export_files(series, formats), folder)
    if "rds" in formats:
        (folder / "rds").mkdir(exist_ok=True)
        rds.write(
            {n: table for n, table in tables.items() if not is_record_level(n)}, folder / "rds"
        )
    if "r_script" in formats:
        from ...rbridge.standalone import write_r_folder

        write_r_folder(fleets[0].main, folder / "r_script")
