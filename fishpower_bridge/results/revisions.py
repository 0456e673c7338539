"""`fishpower diff`: what changed between two result folders."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..config.analysis import Analysis
from ..config.record import flattened, with_defaults
from ..errors import InputError, quoted, year_spans
from .folder import RECORD, fleet_folders, read_record
from .swap import Swap


def compare_folders(old: Path, new: Path) -> list[str]:
    before, after = _record(old), _record(new)
    is_several = "fleets" in before or "fleets" in after
    lines = _combined_section(old, new) if is_several else _index_section(old, new)
    for heading, key in [("Settings", "settings"), ("Inputs", "inputs"), ("Software", "versions")]:
        if key != "settings" or ("fleets" in before) == ("fleets" in after):
            lines += _changes_in(heading, before.get(key), after.get(key))
    if is_several:
        lines += _fleet_sections(fleet_folders(old, before), fleet_folders(new, after))
    return lines if lines[0] else lines[1:]


def _changes_in(heading: str, before: Any, after: Any) -> list[str]:
    changes = list(_changes(flattened(before), flattened(after)))
    return ["", f"{heading}:" if changes else f"{heading}: no change", *changes]


def _fleet_sections(old: dict[str, Path], new: dict[str, Path]) -> Iterator[str]:
    for verb, some, others in [("added", new, old), ("removed", old, new)]:
        if names := [name for name in some if name not in others]:
            yield from ("", f"Fleets {verb}: {quoted(names, len(names))}")
    for name in filter(old.__contains__, new):
        yield from ("", f"Fleet '{name}'", *_index_section(old[name], new[name]))
        yield from _changes_in("Settings", *(_record(f[name])["settings"] for f in (old, new)))


def _combined_section(old: Path, new: Path) -> list[str]:
    if not all((folder / "combined.csv").exists() for folder in (old, new)):
        return []
    before, after = (_columns(folder / "combined.csv", ["index"])["index"] for folder in (old, new))
    return _revision_lines("Combined index", before, after)


def _revisions(old: pd.Series, new: pd.Series) -> pd.DataFrame:
    """Each is rescaled over the common years, since adding a year rescales the whole index."""
    both = pd.DataFrame({"old": old, "new": new}).dropna()
    both /= np.exp(np.log(both).mean())
    return both.assign(revision=both["new"] / both["old"] - 1)


def _record(folder: Path) -> dict[str, Any]:
    try:
        record = read_record(folder)
        stopped = record is None and folder.is_dir() and Swap.left_in(folder)
    except OSError as error:
        raise InputError(f"Cannot read {error.filename}: {error.strerror}.") from None
    if stopped:
        raise InputError(
            f"{folder} is incomplete: a run is writing to it, or was stopped while writing. Run "
            "the analysis again."
        )
    if record is None:
        raise InputError(
            f"{folder} has no readable {RECORD}. Give a folder that `fishpower run` wrote."
        )
    return record | {"settings": with_defaults(record.get("settings"), Analysis)}


def _columns(file: Path, names: list[str]) -> pd.DataFrame:
    try:
        return pd.read_csv(file, index_col="year")[names].astype(float).rename(index=int)
    except (OSError, ValueError, KeyError):
        raise InputError(f"{file} has been changed and cannot be read. Run it again.") from None


def _index_section(old: Path, new: Path) -> list[str]:
    if absent := [str(folder) for folder in (old, new) if not (folder / "index.csv").exists()]:
        return [f"Index: none in {' or '.join(absent)}"]
    before, after = (_columns(f / "index.csv", ["index", "corrected"]) for f in (old, new))
    lines = _revision_lines("Index", before["index"], after["index"])
    if not all(np.allclose(t["index"], t["corrected"], equal_nan=True) for t in (before, after)):
        lines += _revision_lines("Corrected index", before["corrected"], after["corrected"])
    had, has = (set(table["index"].dropna().index) for table in (before, after))
    changed = {"added": has - had, "removed": had - has}
    return lines + [f"Years {verb}: {year_spans(y)}" for verb, y in changed.items() if y]


def _revision_lines(heading: str, old: pd.Series, new: pd.Series) -> list[str]:
    table = _revisions(old, new)
    if table.empty:
        return [f"{heading}: no year in common"]
    worst = table["revision"].abs().idxmax()
    rows = table.itertuples()
    return [
        f"{heading}, rescaled over the common years:",
        "  year      old      new  revision",
        *(f"  {r.Index}  {r.old:7.4f}  {r.new:7.4f}  {r.revision:+z8.2%}" for r in rows),
        f"  Largest revision: {table['revision'][worst]:+z.2%} in {worst}",
    ]


def _changes(before: dict[str, Any], after: dict[str, Any]) -> Iterator[str]:
    for key in before | after:
        if before.get(key) != after.get(key):
            yield f"  {key}: {before.get(key, '(none)')} -> {after.get(key, '(none)')}"
