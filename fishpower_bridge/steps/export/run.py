"""[export]: the index in the formats of other assessment models."""

from functools import partial
from pathlib import Path

from ...formats import jabba, rds, sam, spict, ss3, taf
from ...formats.exported import Exported
from ...report.outline import is_record_level
from ..context import FleetRun, StockRun
from ..findings import Findings, Tables
from .settings import Export

_WRITERS = {
    "sam": sam.write,
    "spict": spict.write,
    "ss3": ss3.write,
    "jabba": jabba.write,
    "taf": taf.write,
}


def run(settings: Export, stock: StockRun) -> Findings:
    if not settings.formats:
        return Findings()
    (fleet,) = stock.fleets
    fleet.require_index("[export]")
    formats = dict.fromkeys(settings.formats)
    return Findings(writers=[partial(_write, name, settings, fleet) for name in formats])


def _write(name: str, settings: Export, fleet: FleetRun, results: Path, tables: Tables) -> None:
    folder = results / name
    if name == "r_script":
        from ...rbridge.standalone import write_r_folder

        write_r_folder(fleet.main, folder)
        return
    folder.mkdir(exist_ok=True)
    if name == "rds":
        rds.write({n: table for n, table in tables.items() if not is_record_level(n)}, folder)
    elif fleet.found.tuning:
        _WRITERS[name](Exported.of(fleet.found.tuning, tables, settings), folder)
