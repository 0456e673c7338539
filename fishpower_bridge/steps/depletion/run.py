"""[depletion]: series of repeated tows."""

from collections.abc import Mapping

import pandas as pd

from ...config.analysis import Analysis
from ...errors import InputError, quoted, year_spans
from ...logbook.records import Records, usable
from ..columns import Wanted
from ..context import FleetRun
from ..findings import Findings
from ..records.losses import without_zeros
from ..space.plane import is_impossible
from .method import local_depletion
from .r_check import RatioCase
from .settings import Depletion

_MINUTES = {"hours": 60, "minutes": 1}


def columns(settings: Depletion, analysis: Analysis) -> Wanted:
    wanted = Wanted.of("auto", "vessel", "date", "lat", "lon") + Wanted.of("label", *settings.by)
    return wanted + Wanted(optional=("day", "order"))


def run(settings: Depletion, context: FleetRun) -> Findings:
    if context.found.facts["effort_is_records"]:
        raise InputError("[depletion] needs each tow's duration. Name it as effort.")
    context.job.progress("Finding series of repeated tows")
    fleet, notes = context.fleet, list[str]()
    records, found = fleet.selected(usable(fleet.records, []))
    tows, account = fleet.accounted(_tows(records, settings, notes), "depletion")
    result = local_depletion(
        tows,
        by=["period", *settings.by] if settings.periods else settings.by,
        max_distance_nm=settings.max_distance_nm,
        max_gap_days=settings.max_gap_days,
        min_tows=settings.min_tows,
        bootstrap=settings.bootstrap,
        seed=settings.seed,
    )
    cases = {
        f"depletion ({name})": RatioCase(ratios, fit.n, fit.p)
        for name, (ratios, fit) in result.fits.items()
    }
    found += account + Findings(notes=notes, cases=cases) + Findings.of(result, "Depletion")
    return found + Findings(unverified=["the records and tables of [depletion]"])


def _tows(records: Records, settings: Depletion, notes: list[str]) -> Records:
    records = usable(records, ["vessel", "date", "lat", "lon", *settings.by])
    nowhere = is_impossible(records.frame[["lon", "lat"]].to_numpy(dtype=float))
    records = records.without(nowhere, "impossible position")
    minutes = records.frame["effort"] * _MINUTES[settings.effort_unit]
    if settings.effort_unit == "hours" and minutes.median() > 24 * 60:
        notes.append(
            "Most tows last more than 24 hours. If effort is in minutes, set effort_unit = "
            '"minutes" under [depletion].'
        )
    records = records.without(
        minutes < settings.min_minutes, f"tow under {settings.min_minutes:g} minutes"
    )
    records = without_zeros(records)
    if settings.periods:
        records = _in_periods(records, settings.periods, notes)
    return records.require_some("the depletion series")


def _in_periods(
    records: Records, periods: Mapping[str, tuple[int, int]], notes: list[str]
) -> Records:
    year = records.frame["year"]
    within = pd.DataFrame({name: year.between(*span) for name, span in periods.items()})
    if len(shared := year[within.sum(axis=1) > 1].unique()):
        notes.append(
            f"[depletion] periods overlap in {year_spans(shared)}, and those tows count only in "
            "the period that is listed first. Give each year one period."
        )
    if len(empty := within.columns[~within.any()]):
        notes.append(f"[depletion] periods has no tow in {quoted(empty)}. Check its years.")
    records = records.assign(period=within.idxmax(axis=1))
    return records.without(~within.any(axis=1), "in none of the periods")
