"""The R check from start to verdict."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ..errors import ModelError
from .case import BeyondR, Case, Question, Unverified
from .compare import compare, r_values
from .model import ModelCase
from .process.find import find_rscript
from .process.launch import NOT_FOUND, RFailed, run_check_script
from .process.workspace import Workspace, workspace
from .verdict import RCheck, verdict

__all__ = ["Case", "ModelCase", "RCheck", "check_against_r"]


def check_against_r(
    cases: Mapping[str, Case],
    seconds: float = 600,
    may_subset: bool = True,
    unchecked: Iterable[str] = (),
    meanwhile: Iterable[object] = (),
) -> RCheck:
    """All the cases go to one R process. `unchecked` names what none of them looks at.

    `meanwhile` is other work, of which a step is taken whenever R is being waited for.
    """
    if not cases:
        return RCheck.not_run("there is no fitted model to check")
    if find_rscript() is None:
        return RCheck.not_run(f"{NOT_FOUND}; `fishpower doctor` says how to mend that")
    try:
        with workspace(meanwhile) as space:
            return _check_in(space, cases, seconds, may_subset, unchecked)
    except OSError as error:  # such as a full disk, which must not cost the run its results
        return RCheck.not_run(
            f"R's files could not be written ({error.strerror or error}). Make room in the "
            "temporary folder, or set TMPDIR to another"
        )


def _check_in(
    space: Workspace,
    cases: Mapping[str, Case],
    seconds: float,
    may_subset: bool,
    unchecked: Iterable[str],
) -> RCheck:
    asked, failures, beyond_r, unverified = {}, {}, {}, []
    for i, (name, case) in enumerate(cases.items()):
        case_folder = space.folder / f"case-{i:03}"
        try:
            asked[name] = case_folder, _ask(case, case_folder, may_subset)
        except Unverified as error:
            unverified.append(str(error))
        except BeyondR as error:
            beyond_r[name] = str(error)
        except ModelError as error:
            failures[name] = str(error)
    transport, stopped = None, "R gave no answer"
    try:
        transport = run_check_script("check.R", space, seconds) if asked else None
    except RFailed as error:
        stopped = str(error)
    tables, answered = [], {}
    for name, (case_folder, question) in asked.items():
        if (case_folder / "answer.csv").exists():
            table, answered[name] = _read_answer(case_folder, question)
            table.insert(0, "model", question.model or name)
            tables.append(table.assign(stage=name))
        else:
            failures[name] = _text(case_folder / "error.txt") or stopped
    values = pd.concat(tables, ignore_index=True) if tables else None
    found = verdict(values, answered, failures, beyond_r, [*unverified, *unchecked])
    return replace(found, transport=transport, r_version=_text(space.folder / "version.txt"))


def _ask(case: Case, folder: Path, may_subset: bool) -> Question:
    folder.mkdir()
    question = case.ask(folder, may_subset)
    (folder / "script.txt").write_text(f"{question.script}\n", encoding="ascii")
    return question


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
