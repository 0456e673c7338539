"""A fitted model and its index, which R fits independently."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from ..models.model import Model
from ..models.series import LogSeries
from ..steps.index.places import IndexOptions
from ..steps.index.standardise import Standardisation
from .case import Question, expected, r_list
from .compare import MIXED_TOLERANCE, python_values
from .fields import ask_fields
from .penalised.question import ask_penalised
from .subset import can_refit_all, can_verify_all, subset_to_refit, subset_to_verify
from .translate import Translation


@dataclass(frozen=True)
class ModelCase:
    model: Model
    series: LogSeries | None = None
    options: IndexOptions | None = None

    @classmethod
    def of(cls, result: Standardisation) -> "ModelCase":
        return cls(result.model, result.series, result.options if result.series else None)

    def ask(self, folder: Path, may_subset: bool) -> Question:
        model, series, options, subset = self.model, self.series, self.options, ""
        if model.fields:
            return ask_fields(folder, model, series, may_subset)
        if may_subset and not can_verify_all(model):
            _, model, series = subset_to_verify(model, options)
            options = options if series else None
            subset = f"{len(model.data.amount):,} of {len(self.model.data.amount):,} records"
            if self.options and not options:
                subset += ", without the index"
        ask = ask_penalised if model.laplace_fits else _ask_unpenalised
        return replace(ask(folder, model, series, options, may_subset), subset=subset)


def _ask_unpenalised(
    folder: Path,
    model: Model,
    series: LogSeries | None,
    options: IndexOptions | None,
    may_subset: bool,
) -> Question:
    is_sparse = may_subset and not can_refit_all(model)
    translation = Translation(model, options, is_sparse)
    tables, settings, caveat = [python_values(model, series, options)], {}, ""
    if is_sparse:
        reference, n = "lme" if model.main.mixed else "glm", f"{len(model.data.amount):,}"
        caveat = f"R verified the optimum on all {n} records by sparse algebra. "
        if model.main.mixed:
            tables.append(expected("gain", 0, absolute=MIXED_TOLERANCE))
        if subset := subset_to_refit(model, options):
            settings["subset"] = r_list(translation.write_subset(folder, subset))
            tables.append(_on_subset(python_values(subset.model, subset.series, options)))
            caveat += f"Its {reference} refitted {subset.described(options)}."
        else:
            caveat += f"No subset is small enough for {reference} to refit."
    translation.write(folder, settings)
    return Question(
        "model.R",
        pd.concat(tables, ignore_index=True),
        checked=["the fit", "the index", "its standard errors"] if options else ["the fit"],
        caveat=caveat,
        names=translation.coefficient_names(),
    )


def _on_subset(values: pd.DataFrame) -> pd.DataFrame:
    """The roles come from all the records, so they are compared once."""
    values = values[values["quantity"] != "role"]
    return values.assign(part=(values["part"] + " subset").str.strip())
