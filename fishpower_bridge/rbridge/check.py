"""The R check from start to verdict."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

import pandas as pd

from ..errors import ModelError
from .case import BeyondR, Case, Question, Unverified
from .compare import compare, r_values
from .model import ModelCase
from .process.find import find_rscript
from .process.launch import NOT_FOUND, RFailed, not_written
from .process.session import Session, session
from .verdict import RCheck, verdict

__all__ = ["Case", "ModelCase", "RCheck", "check_against_r"]
_NOTHING = "there is no fitted model to check"


@dataclass(frozen=True)
class Group:
    """Cases that get one verdict, such as those of one fleet."""

    cases: Mapping[str, Case]
    unchecked: Iterable[str] = ()  # what none of them looks at


def check_against_r(
    cases: Mapping[str, Case],
    seconds: float = 600,
    may_subset: bool = True,
    unchecked: Iterable[str] = (),
    meanwhile: Iterable[object] = (),
) -> RCheck:
    return check_groups([Group(cases, unchecked)], seconds, may_subset, meanwhile)[0]


def check_groups(
    groups: Sequence[Group], seconds: float, may_subset: bool, meanwhile: Iterable[object]
) -> list[RCheck]:
    """A verdict for each group. All the cases go to one R process.

    `meanwhile` is other work, of which a step is taken whenever R is being waited for.
    """
    if not any(group.cases for group in groups):
        return [RCheck.not_run(_NOTHING)] * len(groups)
    if find_rscript() is None:
        absent = f"{NOT_FOUND}; `fishpower doctor` says how to fix that"
        return [RCheck.not_run(absent)] * len(groups)
    with ExitStack() as stack:
        try:
            r = stack.enter_context(session())
            folders = (r.folder / f"case-{i:05}" for i in count())
            asked = [_Asked(group, r, folders, may_subset) for group in groups]
            r.submit_no_more()
        except OSError as error:  # such as a full disk, which must not lose the run's results
            return [RCheck.not_run(str(not_written(error)))] * len(groups)
        return _verdicts(r, asked, seconds, meanwhile)


def _verdicts(
    r: Session, asked: Sequence["_Asked"], seconds: float, meanwhile: Iterable[object]
) -> list[RCheck]:
    transport, stopped = None, "R gave no answer"
    try:
        if any(one.questions for one in asked):
            transport = r.finish(seconds, meanwhile)
    except RFailed as error:
        stopped = str(error)
    version = _text(r.folder / "version.txt")
    return [replace(one.verdict(stopped), transport=transport, r_version=version) for one in asked]


class _Asked:
    """A group whose cases have been written out for R."""

    def __init__(self, group: Group, r: Session, folders: Iterator[Path], may_subset: bool) -> None:
        self.group, self.questions = group, dict[str, tuple[Path, Question]]()
        self.failures, self.beyond_r = dict[str, str](), dict[str, str]()
        self.unverified: list[str] = []
        for (name, case), folder in zip(group.cases.items(), folders, strict=False):
            try:
                folder.mkdir()
                question = case.ask(folder, may_subset)
                r.submit(folder, question.script)
                self.questions[name] = folder, question
            except Unverified as error:
                self.unverified.append(str(error))
            except BeyondR as error:
                self.beyond_r[name] = str(error)
            except ModelError as error:
                self.failures[name] = str(error)

    def verdict(self, stopped: str) -> RCheck:
        if not self.group.cases:
            return RCheck.not_run(_NOTHING)
        tables, answered, failures = [], {}, dict(self.failures)
        for name, (folder, question) in self.questions.items():
            if (folder / "answer.csv").exists():
                table, answered[name] = _read_answer(folder, question)
                table.insert(0, "model", question.model or name)
                tables.append(table.assign(stage=name))
            else:
                failures[name] = _text(folder / "error.txt") or stopped
        values = pd.concat(tables, ignore_index=True) if tables else None
        unchecked = [*self.unverified, *self.group.unchecked]
        return verdict(values, answered, failures, self.beyond_r, unchecked)


def _read_answer(folder: Path, question: Question) -> tuple[pd.DataFrame, Question]:
    """The comparison, and the question with any remark of R's added to its caveat."""
    answer = pd.read_csv(folder / "answer.csv", dtype=str, keep_default_na=False)
    remark = _text(folder / "remark.txt") or ""
    for alias, (name, _) in question.names.items():
        remark = remark.replace(f"{{{alias}}}", name)
    caveat = " ".join(filter(None, [question.caveat, remark]))
    theirs = r_values(answer, question.names)
    left_out = question.python["part"].isin(set(question.optional) - set(theirs["part"]))
    table = compare(question.python[~left_out], theirs)
    if error := _text(folder / "errors.txt"):
        lost = f"the refit that stopped with an error in R ({error})"
        question = replace(question, in_part=True, unverified=[*question.unverified, lost])
    return table, replace(question, caveat=caveat)


def _text(path: Path) -> str | None:
    if not path.exists():
        return None
    return " ".join(path.read_text(encoding="utf-8", errors="replace").split())
