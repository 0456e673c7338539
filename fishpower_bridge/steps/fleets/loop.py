"""The loop over several fleets. One that cannot be fitted does not stop the others."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from threading import Lock

from ...config.analysis import Analysis
from ...config.fleets import check_apart, in_periods
from ...errors import InputError, ModelError, Note, quoted
from ...formats.exported import fleet_numbers
from ...formats.lowestoft.write import safe_name
from ...reading.shared import SharedTables
from ...threads import in_threads
from ..context import Absent, FleetRun, Job, StockRun
from ..findings import Findings
from ..records.groups import in_groups, too_thin
from ..registry import asked_for
from ..sequence import after, check_fleets, prepared
from .memory import Memory


def run_fleets(analysis: Analysis, job: Job) -> StockRun:
    """Every step of every fleet, except those that wait for the R check to start."""
    tables = SharedTables()
    shared = replace(job, read=tables)
    fleets, absent, found = _listed(analysis, shared)
    check_apart(fleets)
    if not absent:  # otherwise no step about the stock will run
        check_fleets(analysis, fleets)
    jobs = _jobs(fleets, shared)
    memory, pairs = Memory(), zip(fleets, jobs, strict=True)
    outcomes = in_threads([partial(_fitted, memory, fleet, own) for fleet, own in pairs])
    tables.clear()
    fitted = _numbered([outcome for outcome in outcomes if isinstance(outcome, FleetRun)])
    absent += [outcome for outcome in outcomes if isinstance(outcome, Absent)]
    if not fitted:
        raise _none_fitted(absent)
    found = Findings(notes=[*analysis._notes, *_notes_on(absent, analysis)]) + found
    if len(fitted) == 1 and not absent:
        alone = fitted[0].written
        stock = prepared(alone, asked_for(alone, "stock"))
        return StockRun(replace(stock, _path=analysis._path), fitted, found, job)
    return StockRun(_of_stock(analysis, fitted), fitted, found, job, absent)


def _of_stock(analysis: Analysis, fitted: Sequence[FleetRun]) -> Analysis:
    """With the steps about the stock that only a fleet's own settings have asked for."""
    fleets = {fleet.written.name: fleet.written for fleet in fitted}
    asked = {
        step.section: step.settings_in(fleet)
        for fleet in fleets.values()
        for step in asked_for(fleet, "stock")
        if not step.settings_in(analysis)
    }
    return replace(analysis, fleets=fleets, **asked)


def finished(fleets: Sequence[FleetRun]) -> list[FleetRun]:
    """The fleets after their remaining steps, and with the exports of their own folders."""
    memory = Memory()
    return in_threads([partial(_finished, memory, fleet) for fleet in fleets])


def _listed(analysis: Analysis, job: Job) -> tuple[list[Analysis], list[Absent], Findings]:
    fleets, absent, found = list[Analysis](), list[Absent](), Findings()
    for declared in analysis.fleets.values() or [analysis]:
        try:
            steps = [s for s in asked_for(declared) if s.scope == "fleet" or s.also_per_fleet]
            ready = prepared(replace(declared, _notes=()), steps)
            groups, account = in_groups(ready, job)
        except InputError as error:
            absent.append(Absent(declared.name, "failed", error))
            continue
        fleets += (part for group in groups for part in in_periods(group))
        found += account
    return list(_told_apart(fleets)), absent, found


def _told_apart(fleets: Sequence[Analysis]) -> Iterator[Analysis]:
    """Number the names that would be the same in a tuning file, which ignores case and quotes."""
    seen = Counter[str]()
    for fleet in fleets:
        seen[key := safe_name(fleet.name).casefold()] += 1
        yield replace(fleet, name=f"{fleet.name} ({seen[key]})") if seen[key] > 1 else fleet


def _jobs(fleets: Sequence[Analysis], job: Job) -> list[Job]:
    lock = Lock()

    def tell(label: str, step: str) -> None:
        with lock:
            job.progress(f"{label}: {step.strip()}")

    labels = [f"{fleet.name} ({i} of {len(fleets)})" for i, fleet in enumerate(fleets, 1)]
    return [replace(job, progress=partial(tell, label)) for label in labels]


def _fitted(memory: Memory, analysis: Analysis, job: Job) -> FleetRun | Absent:
    records, *rest = (step for step in asked_for(analysis, "fleet") if not step.while_r_checks)
    fleet = FleetRun(analysis, Findings(), job)
    try:
        fleet = after([records], fleet)
        if reason := too_thin(fleet, has_failed=False):
            return Absent(analysis.name, "left out", ModelError(reason))
        with memory.room_for(fleet):
            return after(rest, fleet)
    except Exception as error:
        if isinstance(error, ModelError) and (reason := too_thin(fleet, has_failed=True)):
            reason += "" if analysis.report.anonymise else f". {error}"
            return Absent(analysis.name, "left out", ModelError(reason))
        return Absent(analysis.name, "failed", error)


def _numbered(fleets: Sequence[FleetRun]) -> list[FleetRun]:
    """Each with its own number in Stock Synthesis, for every export and the record of the run.

    A fleet of the group's data file keeps its number, and one without an index displaces none.
    """
    queue = sorted((f.written for f in fleets), key=lambda a: (not a.export.ss3_data, not a.model))
    numbers = fleet_numbers([analysis.export.fleet_number for analysis in queue])
    by_name = dict(zip((analysis.name for analysis in queue), numbers, strict=True))

    def numbered(analysis: Analysis) -> Analysis:
        export = replace(analysis.export, fleet_number=by_name[analysis.name])
        return replace(analysis, export=export)

    return [
        FleetRun(numbered(f.written), replace(f.found, revised=numbered(f.analysis)), f.job)
        for f in fleets
    ]


def _finished(memory: Memory, fleet: FleetRun) -> FleetRun:
    steps = asked_for(fleet.written)
    own_folder = StockRun(fleet.analysis, [fleet], Findings(), fleet.job)
    exports = after([step for step in steps if step.also_per_fleet], own_folder).found
    fleet = replace(fleet, found=fleet.found + exports)
    try:
        with memory.room_for(fleet):
            return after([step for step in steps if step.while_r_checks], fleet)
    except InputError as error:
        note = f"The diagnostics could not be run: {error}"
        return replace(fleet, found=fleet.found + Findings(notes=[note]))


def _none_fitted(absent: Sequence[Absent]) -> Exception:
    failed = [one for one in absent if one.status == "failed"]
    first = (failed or absent)[0]
    if not isinstance(first.error, InputError):
        return first.error
    if not failed:
        return InputError(
            f"[data] by: every group has too few records to fit ('{first.name}': {first.reason}). "
            "Merge groups under [derive], or remove by."
        )
    return InputError(f"No fleet could be fitted. '{first.name}': {first.reason}")


def _notes_on(absent: Sequence[Absent], analysis: Analysis) -> Iterator[str]:
    for one in absent:
        if one.status == "failed":
            reason = one.saved_reason(analysis.report.anonymise)
            yield Note(f"'{one.name}' could not be fitted: {reason}", effect=math.inf)
    if any(one.status == "failed" for one in absent):
        yield (
            "The joint tuning file, the joint exports and every result about the whole stock are "
            "left out, because they would lack a fleet. Correct that fleet or remove it, and run "
            "the analysis again."
        )
    if thin := [one.name for one in absent if one.status == "left out"]:
        yield (
            f"[data] by leaves out {quoted(thin)}, because of too few records with a catch. They "
            "are in no tuning file or export; see fleet_summary.csv. To use their records, merge "
            "them with another group under [derive]."
        )
