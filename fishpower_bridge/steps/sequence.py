"""Running steps in turn, so that each sees what the earlier ones found."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from ..config.analysis import Analysis
from ..progress import listening
from .context import FleetRun, StockRun
from .registry import asked_for
from .step import Step

Context = TypeVar("Context", FleetRun, StockRun)


def prepared(analysis: Analysis, steps: Iterable[Step]) -> Analysis:
    for step in steps:
        if prepare := step.function("prepare"):
            analysis = prepare(step.settings_in(analysis), analysis)
    return analysis


def after(steps: Iterable[Step], context: Context) -> Context:
    for step in steps:
        entry = step.function(step.entry)
        assert entry, f"steps/{step.folder}/run.py has no function {step.entry}"
        with listening(context.job.when_slow()):
            found = entry(step.settings_in(context.analysis), context)
        context = replace(context, found=context.found + found)
    return context


def check_fleets(analysis: Analysis, fleets: Sequence[Analysis]) -> None:
    """The stock's steps see the list of fleets first, so that a fault is found before any fit."""
    for step in asked_for(analysis, "stock"):
        if check := step.function("check_fleets"):
            check(step.settings_in(analysis), fleets)
