"""[scenarios]: one table of them all, and a folder of tuning file and exports for each."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import pandas as pd

from ...config.analysis import Analysis
from ...errors import InputError
from ...formats.exported import Exported
from ...formats.exports import export_files, write_files
from ...formats.lowestoft.write import format_file
from ..context import FleetRun, StockRun
from ..export.copies import copies_with, replaced_fleets
from ..findings import Findings
from .combined import combined_scenarios
from .indices import given_indices
from .method import Scenario, scenarios_of, series_under
from .settings import MID_YEAR, Scenarios

_COLUMNS = ["scenario", "fleet", "year", "index", "se_log", "export_se_log", "time"]


def prepare(settings: Scenarios, analysis: Analysis) -> Analysis:
    users = [section for section in (analysis.advice, analysis.spict) if section]
    if not (analysis.model or users):
        raise InputError(
            "[scenarios] needs an index. Add [data] and [model], or give [advice] or [spict] an "
            "index. For creep in XSA, set creep under [xsa]."
        )
    return analysis


def run(settings: Scenarios, stock: StockRun) -> Findings:
    if not stock.analysis.model:
        return Findings(tables={"scenarios": _table(_given(stock.analysis))})
    fleets = [fleet for fleet in stock.fleets if fleet.analysis.model]
    for fleet in fleets:
        fleet.require_index("[scenarios]")
    rows, files, notes = list[pd.DataFrame](), dict[str, bytes](), list[str]()
    scenarios = scenarios_of(settings.creep, is_given=False)
    for scenario in scenarios:
        series = [(fleet, series_under(scenario, fleet)) for fleet in fleets]
        rows += (_rows(scenario, fleet, one) for fleet, one in series)
        own = _files(scenario, stock.analysis, series, notes)
        files |= {f"{scenario.folder}/{name}": content for name, content in own.items()}
    tables = {"scenarios": _table(rows)}
    if combine := stock.analysis.combine:
        tables["combined_scenarios"] = combined_scenarios(combine, fleets, scenarios)
    return Findings(
        tables=tables,
        writers=[lambda folder, _: write_files(files, folder)],
        notes=notes,
        facts={"replaced_fleets": replaced_fleets(fleets)},
        unverified=["[scenarios]"],
    )


def _files(
    scenario: Scenario,
    analysis: Analysis,
    series: Sequence[tuple[FleetRun, Exported]],
    notes: list[str],
) -> Mapping[str, bytes]:
    exported, copies = [one for _, one in series], copies_with(series, notes)
    # The weights of a copy follow its years and ages, and must not be mixed with the others.
    has_survey = any(name.startswith("sam/") for name in copies)
    formats = [name for name in analysis.export.formats if not (name == "sam" and has_survey)]
    title, fleets = f"{analysis.name}: {scenario.name}", [one.fleet for one in exported]
    tuning = format_file(title, fleets, analysis.tuning.missing)
    return {"tuning.txt": tuning.encode()} | export_files(exported, formats) | copies


def _rows(scenario: Scenario, fleet: FleetRun, series: Exported) -> pd.DataFrame:
    se_log = fleet.found.tables["index"].set_index("year")[scenario.se_column]
    table = series.annual.rename(columns={"se_log": "export_se_log"})
    table = table.join(se_log.rename("se_log"), on="year")
    return table.assign(
        scenario=scenario.name, fleet=series.name, time=table["year"] + series.mid_season
    )


def _given(analysis: Analysis) -> Iterator[pd.DataFrame]:
    """Their own steps report what is odd in these files."""
    timings = {analysis.advice.index: MID_YEAR} if analysis.advice else {}
    timings |= {analysis.spict.index: analysis.spict.index_timing} if analysis.spict else {}
    for source, timing in timings.items():
        assert source
        for scenario, (index,) in given_indices(source, timing, analysis, []).items():
            table = index.annual.assign(scenario=scenario.name, fleet=index.name)
            yield table.assign(export_se_log=table["se_log"], time=table["year"] + timing)


def _table(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(parts, ignore_index=True)[_COLUMNS]
