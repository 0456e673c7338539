"""[report] previous: the revision since an earlier run, split by its causes."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from ...config.analysis import Analysis
from ...config.record import as_written
from ...errors import InputError, Note, blaming, quoted
from ...logbook.pseudonyms import TELLING_KEYS, WITHHELD
from ...reading.source import ResultFolder
from ..context import FleetRun
from ..findings import Findings, Tables
from .method import CAUSES, revised_records, revised_settings, revision
from .refits import choices, refit, with_choices
from .stored import Stored

_KEY = "[report] previous"


def prepare(folder: ResultFolder, analysis: Analysis) -> Analysis:
    """The folder is read first, so that a fault in it is found before any fit."""
    with blaming(_KEY):
        if stored := _same_fleet(folder, analysis):
            stored.tables([])
    return analysis


def run(folder: ResultFolder, context: FleetRun) -> Findings:
    context.require_index(_KEY)
    context.job.progress("Comparing with the previous run")
    notes: list[str] = []
    with blaming(_KEY):
        if not (stored := _same_fleet(folder, context.written)):
            text = (
                f"The previous run has no index for this fleet, so there is no revision. Its "
                f"fleets are {quoted(Stored.of(folder).fleets)}; they are matched by name."
            )
            return Findings(notes=[text])
        previous = stored.tables(notes)
    years = range(previous["effort"]["year"].min(), previous["effort"]["year"].max() + 1)
    settings, obstacles = stored.record["settings"], list[str]()
    changed = revised_settings(choices(settings), choices(as_written(context.written)))
    runs = _runs(context, settings if len(changed) else None, years, obstacles)
    if (table := revision(previous, runs)) is None:
        text = f"{_KEY}: the two indices share no year, so there is no revision. Check the folder."
        return Findings(notes=[text])
    # With the earlier settings, the records differ only where the data does.
    nearest = next(filter(None, runs.values()))
    tables = {
        "revision": table,
        "revised_records": revised_records(previous, nearest, years),
        "revised_settings": _shown(changed, settings, context.analysis.report.anonymise),
    }
    facts = {
        "obstacles": obstacles,
        "has_checksums": stored.has("record_checksums"),
        "version": stored.record["versions"].get("fishpower-bridge"),
    }
    notes += (
        Note(f"The revision cannot be fully split into its causes. {o}", needs_action=False)
        for o in obstacles
    )
    unverified = ["the revision since the previous run"]
    return Findings(tables=tables, facts={"previous": facts}, notes=notes, unverified=unverified)


def _same_fleet(folder: ResultFolder, analysis: Analysis) -> Stored | None:
    """Fleets are matched by name, but two runs of one fleet match whatever it is called."""
    stored, data = Stored.of(folder), analysis.data
    is_alone = not (analysis._label or data.by or (analysis.model and analysis.model.split_at))
    if is_alone and "fleets" not in stored.record:
        if not stored.has("index"):
            raise InputError(f"the run in {folder} has no index. Give a folder with index.csv.")
        return stored
    own = stored.fleets.get(analysis.name)
    return found if own and (found := Stored.of(own)).has("index") else None


def _runs(
    context: FleetRun, settings: Mapping[str, Any] | None, years: range, obstacles: list[str]
) -> dict[str, Tables | None]:
    """Three runs on this year's files. Each differs from the one before in a single respect.

    `settings` are the previous run's, if they differ from this one's.
    """
    analysis, current = context.written, context.found.tables

    def attempt(name: str, make: Callable[[], Analysis]) -> Tables | None:
        try:
            return refit(make(), years, context.job)
        except InputError as error:
            reason = context.fleet.pseudonyms.scrub_note(str(error))
            obstacles.append(
                f"The {name} model could not be fitted to the previous years: {reason}"
            )
            return None

    has_new_years = not context.fleet.records.frame["year"].isin(years).all()
    old_years = attempt("current", lambda: analysis) if has_new_years else current
    old_model = attempt("previous", lambda: with_choices(analysis, settings)) if settings else None
    return dict(
        zip(CAUSES, [old_model if settings else old_years, old_years, current], strict=True)
    )


def _shown(changed: pd.DataFrame, previous: Mapping[str, Any], anonymise: bool) -> pd.DataFrame:
    """Without the values that may name a vessel, if either run hides those."""
    is_telling = changed["setting"].str.split(".").map(lambda keys: bool(TELLING_KEYS & set(keys)))
    if previous.get("report", {}).get("anonymise"):  # then nothing says that they differ
        return changed[~is_telling.astype(bool)].reset_index(drop=True)
    if anonymise:
        changed.loc[is_telling.astype(bool), ["previous", "current"]] = WITHHELD
    return changed
