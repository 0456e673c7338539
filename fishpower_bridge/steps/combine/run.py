"""[combine]: the fleets' corrected indices and any outside series, as one index."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from ...config.analysis import Analysis
from ...errors import InputError, blaming, quoted, suggest, year_spans
from ...logbook.annual import read_abundance
from ...models.series import LogSeries
from ...reading.source import Source
from ..context import FleetRun, StockRun
from ..findings import Findings
from .method import combine
from .r_check import CombineCase
from .settings import Combine

_DISAGREES = 0.01
_FEWEST_DF = 4  # with fewer, series that disagree often seem to agree


def prepare(settings: Combine, analysis: Analysis) -> Analysis:
    """The outside series are read first, so that a fault in one is found before any fit."""
    if settings.weights == "catch" and settings.series:
        raise InputError(
            f'[combine] weights = "catch" cannot weight {quoted(settings.series)}, which has no '
            "catch. Give each series a number, as weights = { Longline = 2, Survey = 1 }."
        )
    notes = list(analysis._notes)
    with blaming("[combine] series"):
        outside = {name: _outside(source, notes) for name, source in settings.series.items()}
    return replace(analysis, combine=replace(settings, _outside=outside), _notes=tuple(notes))


def run(settings: Combine, stock: StockRun) -> Findings:
    stock.job.progress("Combining the series")
    for fleet in stock.fleets:
        fleet.require_index("[combine]")
    series = {fleet.analysis.name: corrected_series(fleet) for fleet in stock.fleets}
    with blaming("[combine]"):
        if twice := series.keys() & settings.series.keys():
            raise InputError(f"{quoted(twice)} names a fleet and a series. Rename the series.")
        series |= settings._outside
        if len(series) < 2:
            raise InputError('it needs two series. Add a fleet, or series = { Survey = "..." }.')
        weights = series_weights(settings, stock.fleets)
        result = combine(series, weights)
    notes = list(_notes_on_dependence(settings, stock.fleets))
    if result.df < _FEWEST_DF:
        notes.append(
            "[combine]: the series have too few years in common to show how far they disagree. The "
            "combined index may have a step where one takes over from another, and its confidence "
            "interval may be too narrow. Add a series that overlaps them, or use them separately."
        )
    facts = {"extra_sd": result.extra_sd, "df": result.df, "p_value": result.p_value}
    return Findings.of(result) + Findings(
        notes=notes,
        facts={"combine": facts | {"series_disagree": result.p_value < _DISAGREES}},
        cases={"combined index": CombineCase(series, settings, stock.fleets, result)},
    )


def series_weights(settings: Combine, fleets: Sequence[FleetRun]) -> Mapping[str, float] | None:
    """None stands for the inverse of each value's variance."""
    names = [*(fleet.analysis.name for fleet in fleets), *settings.series]
    if isinstance(given := settings.weights, dict):
        if unknown := [name for name in given if name not in names]:
            raise InputError(
                f"weights: there is no series '{unknown[0]}'. {suggest(unknown[0], names)}"
            )
        if lacking := [name for name in names if name not in given]:
            raise InputError(f"weights has no weight for {quoted(lacking)}. Give each series one.")
        return given
    if given == "catch":
        catches = {fleet.analysis.name: fleet.found.tables["effort"]["catch"] for fleet in fleets}
        return {name: catch[catch > 0].mean() for name, catch in catches.items()}
    return dict.fromkeys(names, 1.0) if given == "equal" else None


def corrected_series(fleet: FleetRun) -> LogSeries:
    return fleet.found.power.corrected if fleet.found.power else fleet.main.require_series()


def _outside(source: Source, notes: list[str]) -> LogSeries:
    table = read_abundance(source, notes).sort_values("year")
    if len(gaps := table["year"][table["index"].isna()]):
        notes.append(
            f"{source.file} has no positive index in {year_spans(gaps)}, so the combined index "
            "does not use it there."
        )
    table = table.dropna(subset="index")
    if len(table) < 2:
        raise InputError(f"{source.file} has fewer than two years with an index. Remove it.")
    if "se_log" not in table or not (table["se_log"] > 0).all():
        raise InputError(
            f"{source.file} needs an se_log or a cv above 0 in every year that has an index. Add "
            "that column, with an assumed value such as 0.3 if the errors are not known."
        )
    log, se = np.log(table["index"].to_numpy()), table["se_log"].to_numpy()
    return LogSeries(pd.Index(table["year"].astype(int)), log, np.diag(se**2))


def _notes_on_dependence(settings: Combine, fleets: Sequence[FleetRun]) -> Iterator[str]:
    if len({fleet.analysis._species for fleet in fleets} - {""}) > 1:
        yield (
            "[combine] joins series of different species, so the combined index is that of no "
            "single stock. Remove [combine] unless they are assessed together."
        )
        return
    sources = {fleet.analysis.name: _references(fleet) for fleet in fleets}
    sources |= {name: {source.file} for name, source in settings.series.items()}
    pairs = [(a, b) for a, b in combinations(sources, 2) if sources[a] & sources[b]]
    pairs += [
        (one.analysis.name, other.analysis.name)
        for one, other in combinations(fleets, 2)
        if _share_records(one, other)
    ]
    if names := dict.fromkeys(name for pair in pairs for name in pair):
        yield (
            f"[combine] assumes that the series are independent, but {quoted(names)} share "
            "records or a reference series. The combined confidence interval is therefore too "
            "narrow. Use each record and each survey in one series only."
        )


def _references(fleet: FleetRun) -> set[str]:
    """The file whose trend the fleet's corrected index has taken on, if there is one."""
    power = fleet.analysis.power
    return {power.abundance.file} if power and power.abundance else set()


def _share_records(one: FleetRun, other: FleetRun) -> bool:
    rows = [fleet.fleet.records.frame.index for fleet in (one, other)]
    return one.analysis.data.file == other.analysis.data.file and bool(rows[0].isin(rows[1]).any())
