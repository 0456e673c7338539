"""Running an analysis: the steps for each fleet, then those for the stock, then the R check."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from .config.analysis import Analysis
from .config.load import load_analysis
from .errors import InputError, listing
from .models.solvers.glm.estimate import ENGINES
from .rbridge.verdict import RCheck
from .results.provenance import describe_inputs
from .results.results import Results
from .steps.context import FleetRun, Job, StockRun
from .steps.findings import Findings
from .steps.registry import asked_for
from .steps.step import Scope, Step
from .threads import single_thread

R_CHECK_MODES = ("auto", "require", "off")
Context = TypeVar("Context", FleetRun, StockRun)


def run(
    analysis: str | os.PathLike[str] | Mapping[str, Any] | pd.DataFrame | None = None,
    *,
    data: pd.DataFrame | str | os.PathLike[str] | None = None,
    r_check: str = "auto",
    engine: str = "auto",
    progress: Callable[[str], None] = lambda step: None,
    draw: bool = False,
    path: str | os.PathLike[str] | None = None,
) -> Results:
    """Run an analysis and return its results. Nothing is written until `Results.write`.

    Args:
        analysis: The path of an analysis file, or a mapping of its sections. In a mapping, a
            DataFrame can stand for any file that holds a table. A DataFrame alone is the logbook,
            and gets the model that an empty [model] section gives.
        data: The logbook, in place of [data] file. A DataFrame is never changed.
        r_check: "auto", "require" or "off". R's verdict is in `Results.r_check`. It raises
            nothing, so that the results are never lost.
        engine: "auto", "statsmodels" or "sparse".
        progress: Called with the name of each step as it starts.
        draw: Draw the report's figures while R works, so that `write` has less to do.
        path: Another name for `analysis`.
    """
    if r_check not in R_CHECK_MODES or engine not in ENGINES:
        raise InputError(
            f"r_check is one of {listing(R_CHECK_MODES)}, and engine one of {listing(ENGINES)}."
        )
    with single_thread():
        settings = _prepared(_load(path if analysis is None else analysis, data))
        inputs = describe_inputs(settings)
        stock = _run_stock(settings, Job(engine, progress))

        @cache
        def unchecked() -> Results:
            return _results(stock, inputs, {"engine": engine, "r_check": r_check})

        if r_check == "off":
            return unchecked()
        progress("Checking against R")
        from .steps.r_cases import check_run

        verdict = check_run(stock, _while_r_checks(unchecked, draw))
        results = unchecked()
    compared = {} if verdict.values is None else {"r_comparison": verdict.values}
    return replace(results, tables={**results.tables, **compared}, r_check=verdict.record())


def _load(analysis: object, data: object) -> Analysis:
    if isinstance(analysis, pd.DataFrame) and data is None:
        analysis, data = None, analysis
    if analysis is None and data is not None:
        analysis = {"model": {}}
    if isinstance(analysis, str | os.PathLike):
        analysis = Path(analysis)
    if not isinstance(analysis, Path | Mapping):
        raise InputError(
            "The analysis must be the path of an analysis file or a mapping of its sections, as "
            'in run({"model": {"formula": "year + vessel"}}, data=frame).'
        )
    return load_analysis(analysis, data)


def _prepared(analysis: Analysis) -> Analysis:
    for step in asked_for(analysis):
        if prepare := step.function("prepare"):
            analysis = prepare(step.settings_in(analysis), analysis)
    return analysis


def _run_stock(analysis: Analysis, job: Job) -> StockRun:
    fleets = [
        _take(_steps(fleet, "fleet"), FleetRun(fleet, Findings(), job))
        for fleet in [analysis] * bool(analysis.data.file)
    ]
    found = Findings(notes=() if fleets else analysis._notes)
    return _take(_steps(analysis, "stock"), StockRun(analysis, fleets, found, job))


def _steps(analysis: Analysis, scope: Scope, while_r_checks: bool = False) -> list[Step]:
    return [step for step in asked_for(analysis, scope) if step.while_r_checks == while_r_checks]


def _take(steps: Iterable[Step], context: Context) -> Context:
    """Run the steps in turn. Each sees what the earlier ones found."""
    for step in steps:
        entry = step.function(step.entry)
        assert entry, f"steps/{step.folder}/run.py has no function {step.entry}"
        found = entry(step.settings_in(context.analysis), context)
        context = replace(context, found=context.found + found)
    return context


def _results(stock: StockRun, inputs: list[dict[str, Any]], options: dict[str, str]) -> Results:
    fleets = [_take(_steps(f.analysis, "fleet", while_r_checks=True), f) for f in stock.fleets]
    found = sum((fleet.found for fleet in fleets), Findings()) + stock.found
    return Results(
        name=stock.analysis.name,
        tables=found.all_tables(),
        warnings=found.warnings,
        fit=found.fit,
        r_check=RCheck.not_run("it was switched off").record(),
        summary=found.facts,
        _analysis=stock.analysis,
        _inputs=inputs,
        _options=options,
        _found=found,
    )


def _while_r_checks(unchecked: Callable[[], Results], draw: bool) -> Iterator[object]:
    """R looks at neither the diagnostics nor the figures, so it need not wait for them."""
    yield unchecked()
    if draw:
        yield from unchecked()._drawing()
