"""The runs that lie between the earlier one and this one."""

from collections.abc import Mapping
from dataclasses import is_dataclass, replace
from typing import Any

from ...config.analysis import Analysis
from ...config.keys import keys_of
from ...config.load import load_analysis
from ...config.record import as_written, flattened, sources, with_defaults
from ...errors import InputError
from ...logbook.pseudonyms import WITHHELD
from ...reading.source import Source
from ...report.settings import Report
from ..context import FleetRun, Job
from ..effort.settings import Tuning
from ..export.settings import Export
from ..findings import Findings, Tables
from ..registry import asked_for
from ..sequence import after

# The sections that turn records into an index. The rest of [data], and [columns], say how the
# files are read, and so belong with the data.
_SECTIONS = ("derive", "select", "metier", "targeting", "model", "space", "power")
_STEPS = ("records", "targeting", "space", "index", "power", "effort")
# These add results, or set a scale that the comparison removes.
_NO_EFFECT = {
    "model": ("diagnostics", "split_half", "cross_validate", "period", "regions", "base_year"),
    "power": ("attributes", "spatial_scales"),
}


def choices(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Of a run's recorded settings, those that can move the index, with defaults filled in."""
    settings = with_defaults(settings, Analysis)
    chosen = {"data": {key: value for key, value in settings["data"].items() if key == "where"}}
    for name in filter(settings.__contains__, _SECTIONS):
        chosen[name] = {
            k: v for k, v in settings[name].items() if k not in _NO_EFFECT.get(name, ())
        }
    return chosen


def with_choices(analysis: Analysis, settings: Mapping[str, Any]) -> Analysis:
    """This run's files, with the model and selection of an earlier run's recorded `settings`."""
    chosen, now = choices(settings), as_written(analysis)
    vessels = chosen.get("power", {}).get("index_vessels")
    if WITHHELD in flattened(chosen).values() or (vessels and settings["report"]["anonymise"]):
        raise InputError("The previous run was anonymised, so some of its settings are withheld.")
    chosen["data"] |= {key: value for key, value in now["data"].items() if key != "where"}
    columns = analysis.columns | ({"effort": 1} if analysis._measures.one_per_record else {})
    ages = {"ages": now["ages"]} if analysis.ages else {}
    earlier = load_analysis({**chosen, **ages, "columns": columns})
    sections = {
        name: _with_files(getattr(earlier, name), getattr(analysis, name), name)
        for name in _SECTIONS
    }
    return replace(analysis, **sections, data=replace(analysis.data, where=earlier.data.where))


def _with_files(earlier: Any, now: Any, key: str) -> Any:
    """A result folder does not hold its inputs, so this run's file is used in place of each."""
    if isinstance(earlier, Source):
        if not isinstance(now, Source):
            raise InputError(
                f"The previous run read {earlier.file} as {key}, and this one does not."
            )
        return now
    if not (is_dataclass(earlier) and any(sources(earlier))):
        return earlier
    files = {
        name: _with_files(getattr(earlier, name), getattr(now, name, None), f"{key}.{name}")
        for name in (declared.name for declared in keys_of(earlier))
    }
    return replace(earlier, **files)  # type: ignore[type-var]


def refit(analysis: Analysis, years: range, job: Job) -> Tables:
    """The tables of an analysis of these years alone, as far as its corrected index."""
    assert analysis.model
    first, after_last = analysis.data._years
    span = max(years.start, first or years.start), min(years.stop, after_last or years.stop)
    bare = replace(
        analysis,
        data=replace(analysis.data, _years=span),
        model=replace(analysis.model, diagnostics=False, base_year=None),
        models={},
        tuning=Tuning(_is_written=False),
        export=Export(),
        report=Report(anonymise=analysis.report.anonymise),
    )
    steps = [s for s in asked_for(bare, "fleet") if s.folder in _STEPS and s.entry == "run"]
    run = after(steps, FleetRun(bare, Findings(), replace(job, progress=lambda step: None)))
    run.require_index("[report] previous")
    return run.found.tables
