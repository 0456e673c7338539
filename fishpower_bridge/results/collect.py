"""From what the steps found to the results of the run."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from ..config.analysis import Analysis
from ..errors import quoted, reworded
from ..rbridge.verdict import RCheck
from ..steps.context import StockRun
from ..steps.findings import Findings
from ..steps.fleets.overview import overview
from .names import folder_names
from .results import Results


def unchecked_results(
    stock: StockRun, inputs: list[dict[str, Any]], options: Mapping[str, str]
) -> Results:
    def results_of(analysis: Analysis, found: Findings) -> Results:
        return Results(
            name=analysis.name,
            tables=found.all_tables(),
            warnings=found.warnings,
            fit=found.fit,
            r_check=RCheck.not_run("it was switched off").record(),
            summary=found.facts,
            _analysis=analysis,
            _inputs=inputs,
            _options=options,
            _found=found,
        )

    if not stock.is_several:
        found = sum((fleet.found for fleet in stock.fleets), Findings()) + stock.found
        return results_of(stock.analysis, found)
    folders = folder_names(fleet.written.name for fleet in stock.fleets)
    fleets = {
        name: replace(results_of(fleet.written, fleet.found), _folder=f"fleets/{folder}")
        for fleet, (name, folder) in zip(stock.fleets, folders.items(), strict=True)
    }
    found = stock.found + Findings(notes=list(_messages_of(fleets)))
    whole = results_of(stock.analysis, found)
    tables = overview({name: one.content() for name, one in fleets.items()}, stock)
    return replace(whole, tables={**whole.tables, **tables}, failed=stock.failed, _fleets=fleets)


def with_verdicts(results: Results, whole: RCheck, by_fleet: Mapping[str, RCheck]) -> Results:
    results = _checked(results, whole)
    if not results._fleets:
        return results
    fleets = {name: _checked(one, by_fleet[name]) for name, one in results._fleets.items()}
    statuses = {name: one.r_check["status"] for name, one in fleets.items()}
    summary = results.fleet_summary.assign(r_check=lambda t: t["fleet"].map(statuses).astype("str"))
    return replace(results, tables={**results.tables, "fleet_summary": summary}, _fleets=fleets)


def _checked(results: Results, verdict: RCheck) -> Results:
    compared = {} if verdict.values is None else {"r_comparison": verdict.values}
    return replace(results, tables={**results.tables, **compared}, r_check=verdict.record())


def _messages_of(fleets: Mapping[str, Results]) -> Iterator[str]:
    """Each warning and note once, after the names of the fleets that have it."""
    names = defaultdict[str, list[str]](list)
    for name, results in fleets.items():
        for text in (*results.warnings, *results._found.remarks):
            names[text].append(name)
    for text, those in names.items():
        whose = "All fleets" if len(those) == len(fleets) > 1 else quoted(those)
        yield reworded(text, f"{whose}: {text}")
