"""The order of an analysis: read, select, fit, derive, check."""

import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import pandas as pd

from .config.analysis import Analysis
from .config.load import load_analysis
from .errors import InputError, listing
from .formats.lowestoft.write import format_file
from .logbook.pseudonyms import Pseudonyms
from .models.solvers.glm.estimate import ENGINES
from .rbridge.verdict import RCheck
from .results.provenance import describe_inputs
from .results.results import Results
from .steps.ages import run as ages
from .steps.catchability import run as catchability
from .steps.columns import Wanted
from .steps.comparison import run as named_models
from .steps.depletion import run as depletion
from .steps.diagnostics.diagnose import diagnose
from .steps.diagnostics.halves import split_half
from .steps.effort import run as tuning
from .steps.findings import Findings
from .steps.index import run as model
from .steps.index.settings import Model
from .steps.index.standardise import Standardisation
from .steps.partial_f import run as partial_f
from .steps.periods import run as periods
from .steps.power import run as power
from .steps.records.run import FleetRecords, fleet_columns, load_fleet, split_index_vessels
from .steps.space import run as space
from .steps.step import Job
from .steps.targeting import run as targeting
from .steps.xsa import run as xsa
from .threads import single_thread

R_CHECK_MODES = ("auto", "require", "off")


def run(
    path: str | os.PathLike[str],
    *,
    r_check: str = "auto",
    engine: str = "auto",
    progress: Callable[[str], None] = lambda step: None,
    draw: bool = False,
) -> Results:
    """Run an analysis file. Nothing is written until `Results.write`.

    R's verdict is in `Results.r_check`; it raises nothing, so that the results are never lost.
    With `draw`, the report's figures are drawn while R works, and `write` has less to do.
    """
    if r_check not in R_CHECK_MODES or engine not in ENGINES:
        raise InputError(
            f"r_check is one of {listing(R_CHECK_MODES)}, and engine one of {listing(ENGINES)}."
        )
    analysis, job = load_analysis(Path(path)), Job(engine, progress)
    if analysis.xsa:
        analysis = xsa.with_stock_files(analysis.xsa, analysis)
    with single_thread():
        fleet, register, found = _read(analysis, job)
        inputs = describe_inputs(analysis)
        if fleet:
            fleet, found = _on_logbook(analysis, fleet, register, found, job)
        if analysis.xsa:
            found += xsa.run(analysis.xsa, found, job)
        found += tuning.units(found)
        text = _tuning_text(analysis, found)

        @cache
        def unchecked() -> Results:
            whole = found + _diagnostics(analysis.model, found.main, job)
            return Results(
                name=analysis.name,
                tables=whole.all_tables(),
                warnings=whole.warnings,
                fit=whole.fit,
                r_check=RCheck.not_run("it was switched off").record(),
                summary=whole.facts,
                _analysis=analysis,
                _inputs=inputs,
                _pseudonyms=fleet.pseudonyms if fleet else Pseudonyms(),
                _options={"engine": engine, "r_check": r_check},
                _tuning=whole.tuning,
                _tuning_text=text,
                _main=whole.main,
            )

        if r_check == "off":
            return unchecked()
        progress("Checking against R")
        from .steps.r_cases import check_run

        verdict = check_run(analysis, fleet, found, text, _while_r_works(unchecked, draw))
        results = unchecked()
    compared = {} if verdict.values is None else {"r_comparison": verdict.values}
    return replace(results, tables={**results.tables, **compared}, r_check=verdict.record())


def _while_r_works(unchecked: Callable[[], Results], draw: bool) -> Iterator[object]:
    """R looks at neither the diagnostics nor the figures, so it need not wait for them."""
    yield unchecked()
    if draw:
        yield from unchecked()._drawing()


def _read(
    analysis: Analysis, job: Job
) -> tuple[FleetRecords | None, pd.DataFrame | None, Findings]:
    """The fleet's records, and any register of vessels."""
    register, found = None, Findings(notes=analysis._notes)
    if not analysis.data.file:
        return None, None, found
    job.progress("Reading the logbook")
    if analysis.partial_f and analysis.partial_f.register:
        register, more = partial_f.load_register(analysis.partial_f.register, analysis)
        found += more
    fleet, found = load_fleet(analysis, _columns(analysis, register), found.notes)
    return fleet, register, found


def _tuning_text(analysis: Analysis, found: Findings) -> str | None:
    """Made once, so that the text that R reads back is the text that is written."""
    if found.tuning is None:
        return None
    title = f"{analysis.name}: standardised CPUE"
    title += " (one unit of effort for each record)" * found.facts.get("effort_is_records", False)
    return format_file(title, [found.tuning], analysis.tuning.missing)


def _columns(analysis: Analysis, register: pd.DataFrame | None) -> Wanted:
    wanted = fleet_columns(analysis) + model.columns(analysis)
    if analysis.model and analysis.model.period:
        wanted += periods.columns(analysis.model.period)
    for name in ("space", "power", "ages", "catchability", "depletion"):
        if settings := getattr(analysis, name):
            wanted += globals()[name].columns(settings)
    if analysis.partial_f:
        wanted += partial_f.columns(analysis.partial_f, register)
    if analysis.targeting:
        return targeting.columns(analysis.targeting, analysis, wanted)
    return wanted


def _on_logbook(
    analysis: Analysis,
    fleet: FleetRecords,
    register: pd.DataFrame | None,
    found: Findings,
    job: Job,
) -> tuple[FleetRecords, Findings]:
    """The sections that work on the records. Targeting adds to those, and to the formulas."""
    tactics = Findings()
    if analysis.targeting:
        analysis, fleet, tactics = targeting.run(analysis.targeting, analysis, fleet, job)
    if analysis.model:
        found += _standardisation(analysis, analysis.model, fleet, job)
    if analysis.catchability:
        found += catchability.run(analysis.catchability, fleet, job)
    if analysis.partial_f:
        found += partial_f.run(analysis.partial_f, fleet, register, job)
    if analysis.depletion:
        found += depletion.run(analysis.depletion, fleet, job)
    found += tactics
    if analysis.targeting:
        found += targeting.review(analysis.targeting, analysis, fleet, found, job)
    return fleet, found


def _standardisation(
    analysis: Analysis, settings: Model, fleet: FleetRecords, job: Job
) -> Findings:
    """[model], and the sections that build on its index."""
    records, index_vessels = split_index_vessels(analysis, fleet.records)
    sp = analysis.space
    geography = space.Geography.of(sp, analysis, fleet) if sp else None
    main, found = model.run(settings, fleet, records, job, geography)
    if main.index is not None:
        annual = None
        if analysis.power:
            vessels = geography.on_mesh(index_vessels, main) if geography else index_vessels
            annual, more = power.run(analysis.power, settings, main, fleet, vessels, job)
            found += more
        if analysis.ages:
            found += ages.run(
                analysis.ages, settings, analysis, records, main, annual, job, geography
            )
        found += tuning.run(settings, analysis, records, index_vessels, main, annual, found.tuning)
        if settings.period:
            found += periods.run(settings.period, analysis.data.year_starts, main, annual, job)
    elif (
        analysis.power or analysis.tuning.catch_at_age or analysis.export.formats or settings.period
    ):
        raise InputError(
            "[power], [tuning], [export] and period need an index, and a model without year has "
            "none. Put year in the formula, or remove those."
        )
    elif analysis.ages:
        raise InputError("[ages] needs an index for each age. Put year in the formula.")
    if analysis.models:
        last = settings.drop_last_years
        found += named_models.run(analysis.models, last, main, fleet, records, job)
    return found


def _diagnostics(settings: Model | None, main: Standardisation | None, job: Job) -> Findings:
    found = Findings()
    if not (settings and main):
        return found
    if settings.diagnostics:
        job.progress("Running the diagnostics")
        found += Findings.of(diagnose(main, job.when_slow()))
    if settings.split_half:
        job.progress("Comparing halves of the vessels")
        found += Findings.of(split_half(main))
    return found
