"""How the index moves when the model is fitted again: with fewer terms, or fewer years."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ...errors import ModelError, Note, count, year_spans
from ...models.formula.terms import Term, involves, term_label
from ...models.model import Model
from ...models.series import all_years
from ...threads import in_threads
from ..index.standardise import Standardisation
from .sample import log_index, sampled

_PEELS = 5
_MIN_YEARS_LEFT = 3
_THREADED_RECORDS = range(30_000, 2_000_000)

Found = tuple[dict[str, pd.DataFrame], list[str]]  # tables and notes


def refit_tables(
    result: Standardisation, notes: list[str], progress: Callable[[str], None]
) -> dict[str, pd.DataFrame]:
    model, series = result.model, result.require_series()
    full, options = pd.Series(series.log, series.labels), replace(result.options, cluster=None)
    latest, sample = sampled(model, options, full)
    if sample:
        notes.append(sample.note)

    def reduced(terms: list[Term], later: list[str]) -> pd.Series:
        return log_index(model.refit(terms=terms, without=later), options) if later else full

    def peeled(last: int) -> pd.Series:
        nonlocal latest  # each peel starts from the one before, which is the nearest
        latest = latest.refit(rows=latest.data.years <= last)
        log = log_index(latest, options)
        return log + sample.shift[log.index] if sample else log

    jobs = [
        partial(_steps, _in_turn(model), reduced, bool(sample), progress),
        partial(_retrospective, peeled, full, progress),
    ]
    # A small fit spends its time in Python itself, and a very large one has no memory to spare.
    is_threaded = len(model.data.frame) in _THREADED_RECORDS
    (steps, left_out), (peels, lost) = in_threads(jobs) if is_threaded else [job() for job in jobs]
    notes += left_out + lost
    return steps | peels


def _steps(
    steps: list[tuple[str, Term, bool]],
    reduced: Callable[[list[Term], list[str]], pd.Series],
    at_once: bool,
    progress: Callable[[str], None],
) -> Found:
    """The index with year alone, and then as each other term enters.

    With `at_once`, the penalised terms wait for the last step, which takes no refit. A sample is
    not enough for them: it shrinks thin cells further, and would credit the wrong term.
    """
    tables, waiting, notes = [], 0, list[str]()
    for step, (name, _, _) in enumerate(steps, 1):
        if not any(involves(term, ["year"]) for _, term, _ in steps[:step]):
            continue
        terms = [term for _, term, is_fixed in steps[:step] if is_fixed]
        later = [label for label, _, _ in steps[step:]]
        if at_once and later and len(terms) < step:
            waiting += 1
            continue
        progress(f"Refitting as far as {name}, for the step plot ({step} of {len(steps)})")
        try:
            log = reduced(terms, later)
        except ModelError:
            text = (
                f"The step plot leaves out the step that adds {name}, because that model cannot "
                "be estimated."
            )
            notes.append(Note(text, needs_action=False))
            continue
        entered = "the rest of the formula" if waiting else name
        tables.append(_in_every_year(log).assign(step=step - waiting, term=entered))
    return {"steps": pd.concat(tables, ignore_index=True)[["step", "term", "year", "index"]]}, notes


def _in_turn(model: Model) -> list[tuple[str, Term, bool]]:
    """Each step's label, its variables, and whether it is a fixed term."""
    steps = [(term_label(term), term, True) for term in model.terms]
    steps += {
        t.source: (t.source, t.variables if t.in_index else (), False) for t in model.penalised
    }.values()
    steps.sort(key=lambda step: _turn(*step[1:]))
    if not involves(steps[0][1], ["year"]):  # year is only in a smooth or an interaction
        steps.sort(key=lambda step: step[2] or not involves(step[1], ["year"]))
    return steps


def _turn(term: Term, is_fixed: bool) -> tuple[bool, int, bool]:
    """Fixed terms by degree with year first, and then the penalised ones as they were written."""
    return (False, len(term), not involves(term, ["year"])) if is_fixed else (True, 0, False)


def _retrospective(
    peeled: Callable[[int], pd.Series],
    full: pd.Series,
    progress: Callable[[str], None],
) -> Found:
    """Each peel is scaled to the full index over their common years."""
    logs, errors, lost, notes = {0: full}, [], [], list[str]()
    peels = min(_PEELS, len(full) - _MIN_YEARS_LEFT)
    for peel in range(1, peels + 1):
        last = full.index[-1 - peel]
        progress(f"Refitting to {last}, for the retrospective ({peel} of {peels})")
        try:
            log = peeled(last)
        except ModelError:
            lost.append(last)
            continue
        logs[peel] = log + (full[log.index] - log).mean()
        errors.append((peel, last, np.expm1(logs[peel][last] - full[last])))
    if lost:
        text = (
            f"The retrospective analysis leaves out {count(len(lost), 'peel')}, to "
            f"{year_spans(lost)}, because the model cannot be estimated from those years."
        )
        notes.append(Note(text, needs_action=False))
    if not errors:
        return {}, notes
    tables = [_in_every_year(log).assign(peel=peel) for peel, log in logs.items()]
    rho = pd.DataFrame(errors, columns=["peel", "year", "relative_error"])
    return {
        "retrospective": pd.concat(tables, ignore_index=True)[["peel", "year", "index"]],
        "mohns_rho": rho.assign(mohns_rho=rho["relative_error"].mean()),
    }, notes


def _in_every_year(log: pd.Series) -> pd.DataFrame:
    return np.exp(log).reindex(all_years(log.index)).rename("index").reset_index()
