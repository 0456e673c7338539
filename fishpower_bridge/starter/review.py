"""Screen the logbook as a run would, and name the unused columns that would move the index."""

import json
import tomllib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import pandas as pd

from ..config.load import load_analysis
from ..errors import InputError, listing, reworded
from ..expressions.tree import written_name
from ..logbook.vocabulary import AMOUNT_NAMES, COVARIATE, is_called
from ..steps.context import FleetRun, Job
from ..steps.findings import Findings
from ..steps.index.settings import MainModel
from ..steps.index.standardise import standardise
from ..steps.records import run as records
from ..steps.screen.method import screen
from ..steps.screen.rough import changes, largest_change
from ..steps.screen.run import subject_of
from ..steps.screen.subject import Subject

_MAX_LEVELS = 40
_MAX_COLUMNS = 30
_RECORDS_FOR_A_LEVEL = 20
_ALONE, _TOGETHER = 0.015, 0.05  # the least change in a year that is worth reporting


def review(draft: str, data_file: Path, unused: Sequence[str], notes: list[str]) -> str | None:
    """Add the findings to `notes`. Returns a fuller formula, if unused columns matter."""
    try:
        analysis = load_analysis(tomllib.loads(draft), data_file)
        job = Job("auto", lambda step: None)
        found = records.run(analysis.data.file, FleetRun(analysis, Findings(), job))
        subject = subject_of(FleetRun(analysis, found, job))
        findings = screen(subject)
    except InputError as error:
        notes.append(f"The records could not be screened, and a run will stop here too. {error}")
        return None
    path = analysis.data.file[0].file  # as load_analysis has it, in full
    notes += [reworded(f.note, f.note.replace(path, str(data_file))) for f in findings]
    classes = {finding.column for finding in findings if finding.check == "repeated hauls"}
    return _fuller_formula(subject, [name for name in unused if name not in classes], notes)


def _fuller_formula(subject: Subject, unused: Sequence[str], notes: list[str]) -> str | None:
    texts = subject.written.rows
    if subject.analysis.data.has_shape or not subject.analysis.model:
        return None
    frame = subject.frame.loc[texts.index]
    columns = {
        name: _as_term(subject, name) for name in unused if name in texts and name not in frame
    }
    terms = {name: column for name, column in columns.items() if column is not None}
    terms = dict(list(terms.items())[:_MAX_COLUMNS])
    frame = frame.join(pd.DataFrame(terms, frame.index))
    plain = subject.rough_index(frame)
    names = [n for n in terms if largest_change(plain, subject.rough_index(frame, n)) >= _ALONE]
    moves = changes(plain, subject.rough_index(frame, *names))
    if not moves.abs().max() >= _TOGETHER:
        return None
    sample = frame.loc[frame.index.intersection(subject.sample.index)]
    formula, year = _estimable(subject.analysis.model, sample, names), moves.abs().idxmax()
    notes.append(
        f"The formula leaves out {listing(names)}, which would move the index by about "
        f"{moves[year]:+.0%} in {year}. A column that describes how or where the fleet fished "
        "belongs in the model, but one that depends on the catch does not. To include "
        f"{'them' if names[1:] else 'it'}, set formula = {json.dumps(formula, ensure_ascii=False)} "
        "under [model]."
    )
    return formula


def _estimable(model: MainModel, records: pd.DataFrame, names: list[str]) -> str:
    """The model's formula with these columns, as fixed terms if the index can then be estimated.

    A fixed factor can leave years or areas that nothing links, and a random one cannot. The one
    with the most levels is the likeliest to do so.
    """
    factors = [name for name in names if records[name].dtype.kind != "f"]
    factors.sort(key=lambda name: -records[name].nunique())

    def with_random(random: list[str]) -> str:
        forms = dict.fromkeys(factors, "factor({})") | dict.fromkeys(random, "(1 | {})")
        added = (forms.get(name, "{}").format(written_name(name)) for name in names)
        return " + ".join([str(model.formula), *added])

    for formula in dict.fromkeys(map(with_random, ([], factors[:1], factors))):
        with suppress(InputError):
            standardise(records, formula, family=model.family)
            return formula
    return with_random([])


def _as_term(subject: Subject, name: str) -> pd.Series | None:
    """The column as a factor or a covariate, unless it looks like a catch, an effort or a rate."""
    texts, numbers = subject.written.rows[name], subject.written.numbers(name)
    levels = texts.nunique()
    is_amount = any(is_called(name, sure) for sure, _ in AMOUNT_NAMES.values())
    is_often_zero = (numbers == 0).mean() > 0.1 and levels > 2
    if is_amount or is_often_zero or levels < 2 or (texts == "").mean() > 0.5:
        return None
    if levels <= min(_MAX_LEVELS, len(texts) / _RECORDS_FOR_A_LEVEL):
        return texts.astype("category")
    return numbers if is_called(name, COVARIATE) and numbers.notna().mean() > 0.5 else None
