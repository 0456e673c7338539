"""What the fleet's records are like, and which of them were analysed."""

import pandas as pd

from ...logbook.stock_tables import read_catch
from ...reading.source import Source
from ..context import FleetRun
from ..diagnostics.by_year import vessel_coverage
from ..findings import Findings
from .effort_map import effort_map
from .method import filters, records_by_year

_OVER_THE_LANDINGS = 1.5


def run(files: object, context: FleetRun) -> Findings:
    fleet, settings = context.fleet, context.analysis.report
    analysed, frame = context.found.analysed or fleet.records, fleet.records.frame
    read = context.found.facts["records_read"]
    found = Findings(tables={"filters": filters(read, fleet.records, analysed)})
    if "vessel" in frame:
        found += Findings(facts={"vessels": frame["vessel"].nunique()})
    if "year" in frame:
        years = records_by_year(frame, analysed.frame.index)
        found += Findings(tables={"records_by_year": years})
        if settings.landings:
            found += _with_landings(years, settings.landings)
    if {"vessel", "year"} <= set(analysed.frame):
        found += Findings(tables={"vessel_coverage": vessel_coverage(analysed.frame)})
    if fleet.positions is not None:
        found += effort_map(frame, fleet.positions[frame.index], settings.anonymise)
    return found


def _with_landings(years: pd.DataFrame, source: Source) -> Findings:
    notes: list[str] = []
    landings = read_catch(source, ["landings"], notes).set_index("year")["landings"]
    share = years["catch"] / years["year"].map(landings.where(landings > 0))
    if share.isna().all():
        notes.append(
            f"{source.file} has no landings in the fleet's years, so the report cannot give the "
            "fleet's share of them. Check its year column."
        )
    elif share.median() > _OVER_THE_LANDINGS:
        notes.append(
            f"The fleet's catch is typically {share.median():.3g} times the landings in "
            f"{source.file}, so its share of them is wrong. Give the landings in the unit of the "
            "logbook's catch."
        )
    return Findings(tables={"records_by_year": years.assign(landings_share=share)}, notes=notes)
