"""From what the steps found to the results of the run."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..config.analysis import Analysis
from ..errors import quoted, reworded
from ..rbridge.verdict import RCheck
from ..steps.context import StockRun
from ..steps.findings import Findings
from .names import folder_names
from .results import Results


@dataclass(frozen=True)
class Collector:
    stock: StockRun
    inputs: list[dict[str, Any]]
    options: Mapping[str, str]

    def unchecked(self) -> Results:
        stock = self.stock
        if not stock.is_several:
            found = sum((fleet.found for fleet in stock.fleets), Findings()) + stock.found
            return self._results(stock.analysis, found)
        folders = folder_names(fleet.written.name for fleet in stock.fleets)
        fleets = {
            name: replace(self._results(fleet.written, fleet.found), _folder=f"fleets/{folder}")
            for fleet, (name, folder) in zip(stock.fleets, folders.items(), strict=True)
        }
        found = stock.found + Findings(notes=list(_messages_of(fleets)))
        whole = replace(self._results(stock.analysis, found), failed=stock.failed)
        return self._with_fleets(whole, fleets)

    def checked(self, results: Results, whole: RCheck, by_fleet: Mapping[str, RCheck]) -> Results:
        fleets = {name: _checked(one, by_fleet[name]) for name, one in results._fleets.items()}
        results = _checked(results, whole)
        return self._with_fleets(results, fleets) if fleets else results

    def _results(self, analysis: Analysis, found: Findings) -> Results:
        return Results(
            name=analysis.name,
            tables=found.all_tables(),
            warnings=found.warnings,
            fit=found.fit,
            r_check=RCheck.not_run("it was switched off").record(),
            summary=found.facts,
            _analysis=analysis,
            _inputs=self.inputs,
            _options=self.options,
            _found=found,
        )

    def _with_fleets(self, results: Results, fleets: Mapping[str, Results]) -> Results:
        from ..steps.fleets.overview import overview

        contents = {name: one.content() for name, one in fleets.items()}
        tables = {**results.tables, **overview(contents, self.stock)}
        return replace(results, tables=tables, _fleets=fleets)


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
