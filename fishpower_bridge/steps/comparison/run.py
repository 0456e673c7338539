"""[models.NAME]: other models beside the main one."""

from collections.abc import Mapping

from ...errors import blaming
from ...rbridge.model import ModelCase
from ..context import FleetRun
from ..findings import Findings
from ..index.guards.model import notes_on_method
from ..index.run import fit, model_spec, notes_on_engine, records_to_fit
from ..index.settings import Candidate
from .method import compare_models


def run(candidates: Mapping[str, Candidate], context: FleetRun) -> Findings:
    main, fleet, records, job = context.main, context.fleet, context.records, context.job
    drop_last_years = context.model.drop_last_years
    models, found = {"model": main}, Findings()
    for name, settings in candidates.items():
        job.progress(f"Fitting the model '{name}'")
        with blaming(f"[models.{name}]"):
            spec = model_spec(settings, records.frame, job.engine)
            frame, account = records_to_fit(
                fleet, records, spec, settings, drop_last_years, f"models_{len(models)}"
            )
            result = fit(frame, spec, settings)
        models["models.model" if name == "model" else name] = result
        found += account + Findings(cases={f"model '{name}'": ModelCase.of(result)})
        found += Findings.warnings_of(result, f"Model '{name}'")
        found += Findings(notes=[f"Model '{name}': {n}" for n in notes_on_engine(spec, job)])
        if main.model.spec.reml:  # otherwise the method may only have been inherited
            found += Findings(notes=[f"Model '{name}': {n}" for n in notes_on_method(result.model)])
    table, indices = compare_models(models)
    return found + Findings(tables={"models": table, "model_indices": indices})
