"""The question for a GLMM or GAM: a fit at Python's variances, and an unconstrained fit."""

from pathlib import Path

import pandas as pd

from ...models.model import Model
from ...models.series import LogSeries
from ...steps.index.places import IndexOptions
from ..case import Question, r_list
from ..subset import can_refit_all
from ..translate import Translation
from .compare import penalised_values
from .sample import fit_sample, is_quick
from .translate import PenalisedTranslation, beyond_reference


def ask_penalised(
    folder: Path,
    model: Model,
    series: LogSeries | None,
    options: IndexOptions | None,
    may_subset: bool,
) -> Question:
    fits = model.laplace_fits.values()
    reml, lacks = all(fit.reml for fit in fits), [beyond_reference(fit) for fit in fits]
    reference, whole = "mgcv" if reml else "glmmTMB", not may_subset or is_quick(model)
    translation = Translation(model, options, is_sparse=not (whole or can_refit_all(model)))
    terms = PenalisedTranslation(translation, folder)
    settings = {"parts": terms.parts(model, errors=whole, refit=whole)}
    tables = [penalised_values(model, series, "", free=False, errors=whole)]
    caveat = (
        f"R fitted all {len(model.data.amount):,} records with the variances fixed at Python's "
        "estimates, and tested that those are an optimum."
    )

    label, is_free = reference, whole
    # Under ML a sample also serves to check the errors, which needs no reference.
    if not whole and not (reml and all(lacks)) and (sample := fit_sample(model, options)):
        _, model, series = sample
        parts = terms.parts(model, errors=True, refit=True)
        settings["subset"] = r_list(translation.write_subset(folder, sample) | {"parts": parts})
        tables.append(penalised_values(model, series, "subset", free=False))
        label, is_free = f"{reference} on subset", True
        caveat += f" Python and R also both fitted {sample.described(options)}."
    if lacking := next(filter(None, lacks), ""):
        caveat += f" {reference} cannot fit {lacking}."
    elif not is_free:
        caveat += (
            f" No subset is small enough for {reference} to estimate the variances independently."
        )
    # Of a coupled model, only the likelihood is compared with that of the reference's search.
    is_free &= not model.spec.is_coupled
    free = penalised_values(model, series, label, free=True) if is_free else tables[0][:0]
    translation.write(folder, {**settings, "reference": f'"{label}"'})

    has_errors = reml or whole
    checked = ["the fit", "the index", "its standard errors"] if options else ["the fit"]
    return Question(
        "penalised.R",
        pd.concat([*tables, free], ignore_index=True),
        checked=checked if has_errors else checked[:2],
        unverified=[] if has_errors else ["the standard errors under ML, except on a subset"],
        caveat=caveat,
        names=translation.coefficient_names() | terms.names,
        optional=set(free["part"]),
    )
