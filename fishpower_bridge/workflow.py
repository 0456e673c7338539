"""Running an analysis: the steps for each fleet, then those for the stock, then the R check."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from .config.analysis import Analysis
from .config.load import load_analysis
from .errors import InputError, listing
from .models.solvers.glm.estimate import ENGINES
from .progress import listening
from .rbridge.packages import likely_packages
from .rbridge.process.session import load_ahead, started_ahead
from .report.studio import Studio, studio
from .results.collect import unchecked_results, with_verdicts
from .results.provenance import describe_inputs
from .results.results import Results
from .steps.context import FleetRun, Job, StockRun
from .steps.findings import Findings
from .steps.registry import asked_for
from .steps.sequence import after, check_fleets, prepared
from .steps.step import Scope, Step
from .threads import single_thread

R_CHECK_MODES = ("auto", "require", "off")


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
            f"r_check must be one of {listing(R_CHECK_MODES)}, and engine one of "
            f"{listing(ENGINES)}."
        )
    with started_ahead(r_check != "off"), single_thread(), studio() as figures:
        settings = _prepared(_load(path if analysis is None else analysis, data))
        inputs = describe_inputs(settings)
        size = sum(file["bytes"] for file in inputs)
        load_ahead(likely_packages(settings, size))
        if draw:
            figures.expect(size)
        stock = _run_stock(settings, job := Job(engine, progress))
        options = {"engine": engine, "r_check": r_check}
        unchecked = cache(lambda: unchecked_results(_finished(stock), inputs, options))
        if r_check == "off":
            figures.order(unchecked()._galleries() if draw else [])
            return unchecked()
        progress("Checking against R")
        from .steps.r_cases import check_run

        with listening(job.when_slow()):
            verdicts = check_run(stock, _while_r_checks(unchecked, figures if draw else None))
        return with_verdicts(unchecked(), *verdicts)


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
    """Several fleets each prepare their own steps, so that a fault stops only that fleet."""
    steps = asked_for(analysis)
    if _may_be_several(analysis):
        steps = [step for step in steps if step.scope == "stock" and not step.also_per_fleet]
    return prepared(analysis, steps)


def _may_be_several(analysis: Analysis) -> bool:
    return bool(analysis.fleets or analysis.data.by or (analysis.model and analysis.model.split_at))


def _run_stock(analysis: Analysis, job: Job) -> StockRun:
    if _may_be_several(analysis):
        from .steps.fleets.loop import run_fleets

        stock = run_fleets(analysis, job)
    elif analysis.data.file:
        check_fleets(analysis, [analysis])
        fleet = after(_steps(analysis, "fleet"), FleetRun(analysis, Findings(), job))
        stock = StockRun(analysis, [fleet], Findings(), job)
    else:
        stock = StockRun(analysis, [], Findings(notes=analysis._notes), job)
    # A result about the stock would silently lack a fleet that failed.
    return stock if stock.failed else after(_steps(stock.analysis, "stock"), stock)


def _steps(analysis: Analysis, scope: Scope, while_r_checks: bool = False) -> list[Step]:
    return [step for step in asked_for(analysis, scope) if step.while_r_checks == while_r_checks]


def _finished(stock: StockRun) -> StockRun:
    """With what the steps that R does not wait for have found."""
    if stock.is_several:
        from .steps.fleets.loop import finished

        return replace(stock, fleets=finished(stock.fleets))
    fleets = [after(_steps(f.analysis, "fleet", while_r_checks=True), f) for f in stock.fleets]
    return replace(stock, fleets=fleets)


def _while_r_checks(unchecked: Callable[[], Results], figures: Studio | None) -> Iterator[object]:
    """R looks at neither the diagnostics nor the figures, so it need not wait for them."""
    results = unchecked()
    if figures:
        figures.order(results._galleries())
        yield results
        yield from figures.work()
