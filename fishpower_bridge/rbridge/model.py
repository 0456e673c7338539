"""A fitted model and its index, which R fits independently."""

from dataclasses import dataclass, replace
from pathlib import Path

from ..models.model import Model
from ..models.series import LogSeries
from ..steps.index.places import IndexOptions
from ..steps.index.standardise import Standardisation
from .case import Question
from .compare import python_values
from .fields import ask_fields
from .penalised.question import ask_penalised
from .subset import fit_subset, is_affordable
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
        if may_subset and not is_affordable(model):
            model, series = fit_subset(model, options)
            options = options if series else None
            subset = f"{len(model.data.amount):,} of {len(self.model.data.amount):,} records"
            if self.options and not options:
                subset += ", without the index"
        if model.laplace_fits:
            return replace(ask_penalised(folder, model, series, options, may_subset), subset=subset)
        translation = Translation(model, options)
        translation.write(folder)
        return Question(
            "model.R",
            python_values(model, series, options),
            checked=["the fit", "the index", "its standard errors"] if options else ["the fit"],
            subset=subset,
            names=translation.coefficient_names(),
        )
