"""[partial_f]: each trip's share of the fishing mortality."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ...config.analysis import Analysis
from ...errors import count, year_spans
from ...limits import FIRST_YEAR
from ...logbook.annual import read_assessment
from ...logbook.records import Records, usable
from ...models.formula.terms import Formula
from ...rbridge.model import ModelCase
from ..columns import Wanted
from ..context import FleetRun
from ..findings import Findings
from ..records.complete import complete
from .method import TARGET, default_formula, partial_f
from .register import read_register
from .settings import PartialF
from .trips import number_trips, sum_to_trips, with_units

_TRIP = "(trip)"


def prepare(settings: PartialF, analysis: Analysis) -> Analysis:
    """Read the register first, since the logbook need not have the columns that it supplies."""
    if not settings.register:
        return analysis
    data, notes = analysis.data, list(analysis._notes)
    register = read_register(
        data.joined(settings.register), analysis.columns, notes, data.year_starts
    )
    return replace(analysis, partial_f=replace(settings, _register=register), _notes=tuple(notes))


def columns(settings: PartialF, analysis: Analysis) -> Wanted:
    register = settings._register
    registered = set() if register is None else {*register, "operation", "unit"} - {"vessel"}
    in_formula = Wanted.by(_formula(settings)).required
    wanted = Wanted.of("number", "year") + Wanted(
        {name: kind for name, kind in in_formula.items() if name not in registered},
        ("trip", "rectangle", "quarter", "week", "time", "hull", "engine"),
    )
    if settings.register:
        wanted += Wanted.of("label", "vessel") + Wanted.of("number", "time")
    return wanted


def run(settings: PartialF, context: FleetRun) -> Findings:
    context.require_catches("[partial_f]")
    fleet, register, job = context.fleet, settings._register, context.job
    job.progress("Modelling partial fishing mortality")
    formula, notes = _formula(settings), list[str]()
    species = {TARGET: (settings.assessment, settings.price)}
    species |= {s.catch: (s.assessment, s.price) for s in settings.species}
    stocks = {name: read_assessment(source, notes) for name, (source, _) in species.items()}
    days, trips = _as_trips(fleet.records, stocks, dated=register is not None)
    everyone = _without_vintage_codes(trips if register is None else with_units(trips, register))
    chosen, found = fleet.selected(complete(Records(everyone, days.origin), formula.all_variables))
    chosen = _assessed_trips(chosen, stocks[TARGET], settings, notes)
    _, account = fleet.accounted(_days_of(chosen, days, trips), "partial_f")
    result = partial_f(
        fleet.pseudonyms.hide(chosen.frame),
        stocks,
        formula,
        engine_power=settings.engine_power,
        standard_vessel=dict(settings.standard.items()),
        down_weight=settings.down_weight,
        weekly=settings.weekly,
        prices={name: price for name, (_, price) in species.items() if price},
        fleet=fleet.pseudonyms.hide(_with_the_rest(everyone, fleet.records, days, stocks)),
        engine=job.engine,
    )
    found += account + Findings(notes=notes) + Findings.of(result, "Partial F")
    return found + Findings(
        facts={"standard_vessel": result.standard_vessel},
        cases={f"partial F ({name})": ModelCase(model) for name, model in result.models.items()},
        unverified=["the records and tables of [partial_f]"],
        fit=result.models["main"].summary(),
    )


def _formula(settings: PartialF) -> Formula:
    return settings.formula or default_formula(settings.engine_power)


def _as_trips(
    fleet: Records, stocks: Mapping[str, pd.DataFrame], dated: bool
) -> tuple[Records, pd.DataFrame]:
    """The usable daily records, and their sums by trip. A register needs them `dated`."""
    is_needed = {
        "trip": True,
        "vessel": dated or "trip" in fleet.frame,
        "time": dated,
        "quarter": any("quarter" in stock for stock in stocks.values()),
    }
    keys = [key for key, needed in is_needed.items() if needed and key in fleet.frame]
    days = usable(fleet, keys).require_some("[partial_f]")
    days = days.assign(**_landings(days.frame, stocks), **{_TRIP: number_trips(days.frame)})
    return days, sum_to_trips(days.frame, days.frame[_TRIP].to_numpy(), list(stocks))


def _landings(frame: pd.DataFrame, species: Iterable[str]) -> dict[str, pd.Series]:
    return {name: frame[name].where(frame[name] >= 0) for name in species}


def _with_the_rest(
    trips: pd.DataFrame, fleet: Records, days: Records, species: Iterable[str]
) -> pd.DataFrame:
    """A record that is in no trip, because it lacks its days or its number, still caused its F."""
    rest = fleet.frame.drop(days.frame.index)
    if rest.empty:
        return trips
    return pd.concat([trips, _without_vintage_codes(rest.assign(**_landings(rest, species)))])


def _without_vintage_codes(trips: pd.DataFrame) -> pd.DataFrame:
    """Among years of building, a stray 0 or -9 says that the year is not known."""
    for name in ("hull", "engine"):
        if name in trips and trips[name].dtype.kind in "iuf" and trips[name].max() >= FIRST_YEAR:
            trips = trips.assign(**{name: trips[name].where(trips[name] >= FIRST_YEAR)})
    return trips


def _assessed_trips(
    trips: Records, stock: pd.DataFrame, settings: PartialF, notes: list[str]
) -> Records:
    if settings.trip_days:
        trips = trips.without(
            ~trips.frame["effort"].between(*settings.trip_days), "[partial_f] trip_days"
        )
    keys = [key for key in ("year", "quarter") if key in stock and key in trips.frame]
    known = pd.MultiIndex.from_frame(stock[(stock["f"] >= 0) & (stock["landings"] > 0)][keys])
    outside = ~pd.MultiIndex.from_frame(trips.frame[keys].astype(int)).isin(known)
    if outside.any():
        notes.append(
            f"{settings.assessment.file} has no F or landings for "
            f"{count(int(outside.sum()), 'trip')} in "
            f"{year_spans(trips.frame['year'][outside].unique())}; none of those is fitted."
        )
    return trips.without(outside, "the assessment has no F or landings for its period")


def _days_of(chosen: Records, days: Records, trips: pd.DataFrame) -> Records:
    """A trip that was left out takes all its daily records with it."""
    for records, reason in chosen.dropped:
        days = days.without(np.isin(days.frame[_TRIP], trips[_TRIP][records]), reason)
    return days
