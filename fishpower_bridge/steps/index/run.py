"""[model]: the fleet's own model."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from ...config.analysis import Analysis
from ...errors import listing
from ...logbook.records import Records
from ...logbook.screening import constant_terms
from ...models.formula.response import rate_of
from ...models.formula.terms import Variable
from ...models.smoothing import read_method
from ...models.spec import Spec
from ...rbridge.model import ModelCase
from ..columns import Wanted
from ..context import FleetRun, Job
from ..findings import Findings
from ..fitting.observations import main_effects
from ..fitting.years import describe_years, require_unshrunk, with_years
from ..records.complete import complete, for_formula
from ..records.run import FleetRecords
from ..targeting.guards import notes_on_zeros
from ..targeting.selection import in_habitat
from .cpue import fit_cpue
from .declared import check_population, declared_roles, index_options, location_columns
from .guards.model import notes_on_method
from .settings import Candidate, MainModel
from .standardise import Standardisation, summarise
from .stepwise import stepwise

_DEFAULT_TERMS = ("year", "vessel", "month", "metier", "area")


def columns(settings: MainModel, analysis: Analysis) -> Wanted:
    wanted = Wanted()
    for model in filter(None, [analysis.model, *analysis.models.values()]):
        wanted += Wanted.of("number", "year") + Wanted.by(*model.formulas)
        wanted += Wanted.of("number", model.weights) + Wanted.of("label", model.cluster)
        wanted += location_columns(model)
        if model.cluster:
            wanted += Wanted(optional=("trip",))  # for tests of terms that a cluster lies within
        if model.formula and model.formula.random:
            wanted += Wanted(optional=("day", "order"))
    if settings.diagnostics:
        wanted += Wanted(optional=("trip",))  # for the check of unmodelled correlation
    return wanted


def run(settings: MainModel, context: FleetRun) -> Findings:
    fleet, records, job = context.fleet, context.records, context.job
    geography = context.found.geography
    job.progress("Fitting the model")
    spec = model_spec(settings, records.frame, job.engine)
    check_population(settings, spec, records.frame, has_grid=bool(geography))
    if (power := context.analysis.power) and (power.index_vessels or power.abundance):
        require_unshrunk(spec, "[power] index_vessels or abundance")
    records = geography.placed(records) if geography else records
    frame, found = records_to_fit(fleet, records, spec, settings, settings.drop_last_years, "model")
    if geography:
        domain, more = geography.domain(frame, spec)
        spec, found = domain.applied_to(spec), found + more
    if settings.stepwise:
        job.progress("Selecting terms")
        full = fit_cpue(frame, spec, settings.weights)
        spec, steps = stepwise(full, settings.stepwise, settings.min_gain)
        found += Findings(tables={"stepwise": steps})
    main = fit(frame, spec, settings, fleet)
    years = describe_years(settings.formulas, main.model.spec, records.frame)
    reading = " ".join([_formula_reading(main.model.spec), *years]).strip()
    found += Findings(tables=main.own_tables(), facts={"formula_reading": reading})
    found += Findings.warnings_of(main, "")
    found += Findings(notes=[*notes_on_method(main.model), *_notes_on_stepwise(settings)])
    found += Findings(notes=[*notes_on_engine(spec, job), *notes_on_zeros(main.model)])
    found += Findings(main=main, fit=main.fit, cases={"model": ModelCase.of(main)})
    if geography:
        found = geography.confidential(found, main) + geography.describe(main, domain, job)
    return found + Findings(unverified=["tests, diagnostics and other refits"])


def analyse_deviance(settings: MainModel, context: FleetRun) -> Findings:
    return Findings(tables={"deviance": context.main.deviance})


def _formula_reading(spec: Spec) -> str:
    """Says what was fitted where R's habit differs: there, a column of numbers gets a slope."""
    variables = dict.fromkeys(v for f in spec.formulas.values() for v in f.variables)
    bare = [v for v in variables if v.is_bare and not v.expression]
    factors = [v.label for v in bare if v.is_factor]
    parts = []
    if factors:
        parts.append(f"{listing(factors, 20)} as {'factors' if factors[1:] else 'a factor'}")
    if slopes := [v.label for v in bare if not v.is_factor]:
        parts.append(f"a slope for {listing(slopes, 20)}")
    sentences = [f"The model has {', and '.join(parts)}."] * bool(parts)
    numbered = [name for name in ("month", "week", "quarter") if name in factors]
    if spec.formula.left and numbered:
        sentences.append(f"For the slope that R gives a number, write as.numeric({numbered[0]}).")
    if (rate := rate_of(spec.formula)) and rate.constant:
        sentences.append(
            "The index is the mean of the exponentiated predictions, scaled so that they match the "
            f"records' mean, less the constant ({rate.constant})."
        )
    if spec.formula.has_offset:
        part = "positive component's " * ("positive" in spec.formulas)
        sentences.append(f"The {part}response is the catch, with the offset as R fits it.")
    return " ".join(sentences)


def _notes_on_stepwise(settings: MainModel) -> Iterator[str]:
    if settings.min_gain != MainModel().min_gain and settings.stepwise != "deviance":
        yield 'min_gain has no effect without stepwise = "deviance".'
    if settings.stepwise == "aic" and settings.cluster:
        yield (
            'stepwise = "aic" assumes that the records are independent, even if cluster is set, '
            'so it keeps too many terms. Use stepwise = "deviance", which does not assume that.'
        )


def records_to_fit(
    fleet: FleetRecords,
    records: Records,
    spec: Spec,
    settings: Candidate,
    drop_last_years: int,
    section: str,
) -> tuple[pd.DataFrame, Findings]:
    variables = [*spec.all_variables, *map(Variable, filter(None, [settings.cluster]))]
    screened = complete(records, variables, filter(None, [settings.weights]))
    screened = in_habitat(screened)
    records, found = fleet.selected(screened)
    found += Findings(screened={section: {reason for _, reason in screened.dropped}})
    if drop_last_years:
        recent = records.frame["year"] > fleet.records.frame["year"].max() - drop_last_years
        records = records.without(recent, "in the last years ([model] drop_last_years)")
    records, notes = for_formula(records, spec, drop_zeros=settings.zeros == "drop")
    found += Findings(notes=[fleet.pseudonyms.scrub_note(note) for note in notes])
    frame, account = fleet.accounted(records, section)
    meant = ("year", *(fleet.rules.where.columns if fleet.rules and fleet.rules.where else ()))
    constant = constant_terms(frame, (v.column for v in variables if v.column not in meant))
    return frame, found + account + Findings(notes=constant)


def fit(
    frame: pd.DataFrame, spec: Spec, settings: Candidate, fleet: FleetRecords
) -> Standardisation:
    settings = replace(settings, at=fleet.pseudonyms.in_values(settings.at))
    return summarise(fit_cpue(frame, spec, settings.weights), index_options(settings))


def model_spec(settings: Candidate, records: pd.DataFrame, engine: str) -> Spec:
    formula = settings.formula or main_effects(name for name in _DEFAULT_TERMS if name in records)
    reml, smoothing = read_method(settings.method, settings.select, settings.gamma)
    spec = Spec(
        settings.family,
        formula,
        settings.presence_formula,
        settings.tweedie_power,
        settings.correlation,
        reml,
        smoothing=smoothing,
        roles=declared_roles(settings),
        link=settings.link,
        zero=settings.zi_formula,
        dispersion=settings.dispersion_formula,
        hurdle_effort=settings.hurdle_effort,
    )
    spec = with_years(spec, records)
    beyond = engine == "statsmodels" and any(map(spec.needs_laplace, spec.formulas.values()))
    return spec if beyond else replace(spec, engine=engine)


def notes_on_engine(spec: Spec, job: Job) -> Iterator[str]:
    if spec.engine != job.engine:
        yield "statsmodels cannot fit this model, so it was fitted by the engine laplace."
