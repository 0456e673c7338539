"""Faults of the response: a rate that is divided by effort again, and unsampled ages."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import InputError, count
from ...expressions.evaluate import evaluate
from ...expressions.tree import Node, column
from ...models.formula.response import rate_of
from ...reading.cells import header_key
from ..ages.numbers import is_unsampled
from .finding import Finding, Remedy
from .rough import largest_change
from .subject import Subject

_MIN_RECORDS, _MAX_RECORDS = 20, 1_000
_MAX_COLUMNS = 60
_LEAST_UNSAMPLED = 0.01


def effort_twice(subject: Subject) -> Iterator[Finding]:
    """If the response times the effort gives another column, that column is the catch."""
    model, written = subject.analysis.model, subject.written
    if not model:
        return
    rate = rate_of(model.formula) if model.formula else None
    amount, exposure = (rate.amount, rate.exposure) if rate else (column("catch"), column("effort"))
    rows = written.rows.index[:: max(len(written.rows) // _MAX_RECORDS, 1)]
    frame = subject.frame.loc[rows[rows.isin(subject.frame.index)]]
    if exposure is None or len(frame) < _MIN_RECORDS:
        return
    amounts, efforts = _logs(amount, frame), _logs(exposure, frame)
    catches = {subject.header("catch"): frame["catch"]} if amount != column("catch") else {}
    if not subject.analysis.data.has_shape and not subject.measures["catch_is_from_rate"]:
        others = [n for n in written.rows if header_key(n) != header_key(subject.header("effort"))]
        catches |= {name: written.numbers(name, frame.index) for name in others[:_MAX_COLUMNS]}
    for name, values in catches.items():
        if _is_product(values.to_numpy(), amounts, efforts):
            yield _counted_twice(subject, amount, exposure, name)
            return


def _logs(tree: Node, frame: pd.DataFrame) -> np.ndarray:
    if "cpue" in tree.columns and "cpue" not in frame:
        frame = frame.assign(cpue=frame["catch"] / frame["effort"])
    try:
        values = np.asarray(evaluate(tree, frame, len(frame), []), dtype=float)
    except (InputError, KeyError, ValueError):  # the fit says what is wrong with the formula
        return np.full(len(frame), np.nan)
    return np.log(np.where(values > 0, values, np.nan))


def _is_product(catch: np.ndarray, log_rate: np.ndarray, log_effort: np.ndarray) -> bool:
    error = np.log(np.where(catch > 0, catch, np.nan)) - log_rate - log_effort
    known = np.isfinite(error)
    if known.sum() < _MIN_RECORDS:
        return False
    spreads = [np.ptp(np.quantile(x[known], [0.1, 0.9])) for x in (error, log_effort, log_rate)]
    return bool(spreads[0] < 0.2 * min(spreads[1:]))


def _counted_twice(subject: Subject, amount: Node, exposure: Node, catch: str) -> Finding:
    assert subject.analysis.model
    formula = subject.analysis.model.formula
    rate, effort = (tree.renamed(subject.header) for tree in (amount, exposure))
    if formula and formula.offsets:
        corrected = replace(formula, left=formula.left or column("catch"), offsets=())
        if corrected.left == column("catch"):
            corrected = replace(formula, left=column(catch))
        condition = "To remove the offset" if not corrected.offsets else "To model the catch"
        remedy = Remedy(condition, "model", {"formula": str(corrected)})
    else:
        remedy = Remedy("To model the catch", "columns", {"catch": catch})
    sample = subject.sample
    index = subject.rough_index(sample)
    return Finding(
        check="effort twice",
        column=str(rate),
        problem=f"Effort is counted twice. {rate} is already a catch rate, in proportion to "
        f"{catch} / {effort}, and the model divides it by {effort} again.",
        remedy=remedy,
        records=len(subject.frame),
        effect=largest_change(index, subject.rough_index(sample.assign(effort=1.0))),
    )


def unsampled_ages(subject: Subject) -> Iterator[Finding]:
    """Records with a catch, and no fish at any age."""
    settings, frame = subject.analysis.ages, subject.frame
    if not settings or settings.unsampled:
        return
    catch = frame["catch"].to_numpy()
    rows = is_unsampled(catch, frame[list(settings.catches)].to_numpy(dtype=float))
    # A small catch may have no fish of these ages, so the evidence is in the weight of catch.
    caught = np.bincount(subject.years, np.where(catch > 0, catch, 0))
    shares = np.bincount(subject.years, np.where(rows, catch, 0)) / np.where(caught > 0, caught, 1)
    if shares.max() < 2 * _LEAST_UNSAMPLED:
        return
    years = np.flatnonzero(caught)
    yield Finding(
        check="unsampled ages",
        column=subject.header("catch"),
        problem=f"There is a catch but no fish at any age in {count(int(rows.sum()), 'record')} "
        f"({subject.records.place(rows)}), with {shares[years].min():.0%} to {shares.max():.0%} of "
        "a year's catch. If these were not sampled, the indices at age are too low in those "
        'years. If they held no fish of these ages, set unsampled = "zero" under [ages].',
        remedy=Remedy(
            "To give them the age composition of their year's sampled catch",
            "ages",
            {"unsampled": "raise"},
        ),
        years=subject.years_of(rows),
        records=int(rows.sum()),
        effect=float(np.ptp(shares[years])),
    )
