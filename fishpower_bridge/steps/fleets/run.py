"""The tuning file that holds every fleet."""

from ...formats.lowestoft.write import format_file
from ..context import StockRun
from ..findings import Findings


def run(settings: object, stock: StockRun) -> Findings:
    fleets = [fleet.found.tuning for fleet in stock.fleets if fleet.found.tuning]
    if not fleets:
        return Findings()
    title = f"{stock.analysis.name}: standardised CPUE"
    return Findings(
        texts={"tuning.txt": format_file(title, fleets, stock.analysis.tuning.missing)},
        unverified=["the joining of the fleets' tuning files"],
    )
