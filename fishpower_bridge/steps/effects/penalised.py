"""What a model with random effects or smooths tells beyond its index."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...models.model import Model
from ...models.solvers.laplace.components import predicted_effects, variance_components
from ...models.solvers.laplace.result import PenalisedFit
from ...models.terms.smooths.description import curve
from ...models.terms.smooths.term import SmoothTerm
from ...threads import single_thread
from ..index.standardise import by_part
from ..result import Result


@dataclass(frozen=True, kw_only=True, eq=False)
class PenalisedDetails(Result):
    variance_components: pd.DataFrame | None
    random_effects: pd.DataFrame | None
    smooths: pd.DataFrame | None
    smooth_curves: pd.DataFrame | None


def penalised_details(model: Model) -> PenalisedDetails:
    fits = {name: fit for name, fit in model.fits.items() if isinstance(fit, PenalisedFit)}

    def table(pieces: Callable[[PenalisedFit], Iterator[pd.DataFrame]]) -> pd.DataFrame | None:
        found = {name: list(pieces(fit)) for name, fit in fits.items()}
        parts = {name: pd.concat(own, ignore_index=True) for name, own in found.items() if own}
        return by_part(parts) if parts else None

    with single_thread():
        return PenalisedDetails(
            variance_components=table(variance_components),
            random_effects=table(predicted_effects),
            smooths=table(_smooths),
            smooth_curves=table(_curves),
        )


def _smooths(fit: PenalisedFit) -> Iterator[pd.DataFrame]:
    for term in fit.penalised:
        if isinstance(term, SmoothTerm):
            spread = np.std(term.design(fit.frame) @ fit.estimates(term))
            row = {"smooth": term.label, "max_df": term.size, "edf": fit.edf(term), "sd": spread}
            yield pd.DataFrame([row])


def _curves(fit: PenalisedFit) -> Iterator[pd.DataFrame]:
    return (curve(fit, term) for term in fit.penalised if isinstance(term, SmoothTerm))
