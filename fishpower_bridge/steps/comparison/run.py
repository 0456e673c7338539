"""[models.NAME] and [model] cross_validate: choosing between alternative models."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from ...arrays import stacked
from ...config.analysis import Analysis
from ...errors import blaming, reworded
from ...rbridge.model import ModelCase
from ..columns import Wanted
from ..context import FleetRun
from ..diagnostics.diagnose import check_rival
from ..findings import Findings
from ..index.declared import check_population
from ..index.guards.model import notes_on_method
from ..index.run import fit, model_spec, notes_on_engine, records_to_fit
from ..index.settings import Candidate, MainModel
from ..index.standardise import Standardisation
from .cross_validation import assign_folds, cross_validate
from .method import compare_models, sensitivity

MAIN = "model"


def columns(settings: MainModel, analysis: Analysis) -> Wanted:
    return Wanted(optional=("vessel", "trip") if settings.cross_validate else ())


def run(settings: MainModel, context: FleetRun) -> Findings:
    if not (context.analysis.models or settings.cross_validate):
        return Findings()
    models, found, notes = {MAIN: context.main}, Findings(), list[str]()
    for name, candidate in context.analysis.models.items():
        result, more = _fit_rival(name, candidate, f"models_{len(models)}", context)
        models[f"models.{name}" if name == MAIN else name] = result
        found += more
    context.job.progress("Comparing the models")
    table, indices = compare_models(models, notes)
    if settings.cross_validate:
        fitted = {name: result.model for name, result in models.items()}
        folds = assign_folds(context.records.frame, settings.cross_validate, fitted)
        table = table.join(cross_validate(fitted, folds, notes, context.job.progress), on="model")
        found += Findings(facts={"cv_unit": folds.unit}, unverified=["cross-validation"])
    tables = {"models": table}
    if len(models) > 1:
        tables["model_indices"] = indices
        found += Findings(unverified=["the models' AIC and BIC"])
        if context.main.series:
            tables["model_sensitivity"] = sensitivity(indices)
        if settings.diagnostics:
            tables |= _diagnostics(models)
    return found + Findings(tables=tables, notes=notes)


def _fit_rival(
    name: str, settings: Candidate, section: str, context: FleetRun
) -> tuple[Standardisation, Findings]:
    records, job, about = context.records, context.job, f"Model '{name}'"
    job.progress(f"Fitting the model '{name}'")
    with blaming(f"[models.{name}]"):
        spec = model_spec(settings, records.frame, job.engine)
        check_population(settings, spec, records.frame, parent=context.model)
        fleet, last = replace(context.fleet, title=about), context.model.drop_last_years
        frame, found = records_to_fit(fleet, records, spec, settings, last, section)
        result = fit(frame, spec, settings, fleet)
    notes = [*result.warnings, *notes_on_engine(spec, job)]
    main = context.main.model.spec
    if (spec.reml, spec.smoothing) != (main.reml, main.smoothing):  # otherwise they were inherited
        notes += notes_on_method(result.model)
    notes = [reworded(note, f"{about}: {note}") for note in notes]
    return result, found + Findings(notes=notes, cases={f"model '{name}'": ModelCase.of(result)})


def _diagnostics(models: Mapping[str, Standardisation]) -> dict[str, pd.DataFrame]:
    """The alternative models' checks and residuals. The main model's are among the diagnostics."""
    found = {name: check_rival(result) for name, result in models.items() if name != MAIN}
    return {
        "model_checks": stacked({name: one.checks for name, one in found.items()}, "model"),
        "model_residuals": stacked({name: one.residuals for name, one in found.items()}, "model"),
    }
