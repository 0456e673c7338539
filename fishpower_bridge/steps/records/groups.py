"""[data] by: a fleet for each value of a column."""

from dataclasses import replace

import pandas as pd

from ...arrays import natural_key
from ...config.analysis import Analysis
from ...errors import InputError, blaming, quoted
from ...logbook.load import load_groups
from ..context import FleetRun, Job
from ..findings import Findings
from .run import wanted_columns

_MOST_GROUPS = 500
_FEWEST_CATCHES, _FEWEST_YEARS = 30, 3
# A larger group whose model cannot be fitted has a fault that the user must correct.
_FEW_CATCHES = 200


def in_groups(analysis: Analysis, job: Job) -> tuple[list[Analysis], Findings]:
    """An analysis for each group, and the account of the records that belong to none."""
    if not (by := analysis.data.by):
        return [analysis], Findings()
    job.progress("Reading the logbook")
    wanted = wanted_columns(analysis).in_logbook().required
    groups, lost, notes = load_groups(analysis, wanted, job.read)
    with blaming("[data] by"):
        if len(groups) > _MOST_GROUPS:
            raise InputError(
                f"{by} has {len(groups):,} values, such as {quoted(groups[:3])}. Group them under "
                f"[derive], so that there are at most {_MOST_GROUPS}."
            )
    fleets = [
        replace(
            analysis,
            name=f"{analysis._label} {group}".strip(),
            data=replace(analysis.data, _group=group),
        )
        for group in sorted(groups, key=natural_key)
    ]
    return fleets, Findings(notes=notes, dropped={"data": lost} if len(lost) else {})


def too_thin(fleet: FleetRun, has_failed: bool) -> str | None:
    """Why a group is left out, if it is. A fleet that the user named is never left out."""
    if fleet.analysis.data._group is None:
        return None
    frame = fleet.found.fleet.records.frame if fleet.found.fleet else pd.DataFrame({"catch": []})
    caught = frame[frame["catch"] > 0]
    years = caught["year"].nunique() if "year" in caught else _FEWEST_YEARS
    if len(caught) >= (_FEW_CATCHES if has_failed else _FEWEST_CATCHES) and years >= _FEWEST_YEARS:
        return None
    return f"records with a catch: {len(caught):,}" + f"; years: {years}" * ("year" in caught)
