"""The results of a mixed model, other than its index (Mikkonen et al. 2008)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import InputError, ModelError, count, listing
from ...models.model import Model
from ...models.solvers.arma.correlation import autocorrelation
from ...models.solvers.arma.estimate import MixedFit, fit_mixed
from ...models.solvers.arma.optimise import CORRELATIONS
from ...models.solvers.laplace.components import predicted_effects, variance_components
from ...models.solvers.laplace.result import PenalisedFit
from ...models.terms.smooths.description import curve
from ...models.terms.smooths.term import SmoothTerm
from ...threads import single_thread
from ..fitting.observations import in_sequence, sequence_columns
from ..index.standardise import Standardisation, by_part
from ..result import Result

_LAGS = 20
_TAKEN = ("effect", "estimate")  # names of the columns other than the group's


@dataclass(frozen=True, kw_only=True, eq=False)
class PenalisedDetails(Result):
    variance_components: pd.DataFrame | None
    random_effects: pd.DataFrame | None
    smooths: pd.DataFrame | None
    smooth_curves: pd.DataFrame | None


@dataclass(frozen=True, kw_only=True, eq=False)
class MixedDetails(Result):
    variance_components: pd.DataFrame
    random_effects: pd.DataFrame
    correlation_structures: pd.DataFrame
    autocorrelation: pd.DataFrame


def mixed_details(standardisation: Standardisation) -> MixedDetails | PenalisedDetails:
    """Describe the random effects and smooths of a GLMM or GAM.

    Args:
        standardisation: The result of `standardise`, with a random term or a smooth.

    Returns:
        An object with `warnings` and the tables `variance_components`, `random_effects`, `smooths`
        and `smooth_curves`. A lognormal model with one grouping has `correlation_structures` and
        `autocorrelation` in place of the last two.
    """
    model = standardisation.model
    if model.penalised:
        return penalised_details(model)
    if not (fit := model.main.mixed):
        raise InputError(
            "The model has no random term or smooth. Add one to its formula, such as (1 | vessel) "
            "for a column vessel."
        )
    notes = _notes(model, fit)
    group = fit.effects.group.variable.column
    order = in_sequence(model.data.frame, [group])
    groups = fit.effects.group.codes[order]
    scaled = (fit.residuals * np.sqrt(fit.response.weights))[order]
    effects = fit.predicted_effects().rename_axis("level" if group in _TAKEN else group)
    with single_thread():
        structures = _structures(model, fit, notes)
    return MixedDetails(
        variance_components=fit.components,
        random_effects=effects.melt(
            var_name="effect", value_name="estimate", ignore_index=False
        ).reset_index(),
        correlation_structures=structures,
        autocorrelation=pd.DataFrame(
            {
                "lag": np.arange(1, _LAGS + 1),
                "before": autocorrelation(scaled, groups, _LAGS),
                "after": autocorrelation(fit.normalised_residuals[order], groups, _LAGS),
            }
        ),
        warnings=tuple(notes),
    )


def _structures(model: Model, fitted: MixedFit, notes: list[str]) -> pd.DataFrame:
    """The fixed effects are the same in all three, so their REML likelihoods do compare."""
    rows = []
    for name in CORRELATIONS:
        chosen = name == model.spec.correlation
        try:
            fit = (
                fitted
                if chosen
                else fit_mixed(
                    fitted.design, fitted.response, fitted.effects, name, model.spec.reml
                )
            )
        except ModelError:
            notes.append(
                f"The comparison leaves out correlation '{name}', because that model did not "
                "converge."
            )
            continue
        y = fit.response.y
        rows.append(
            {
                "correlation": name,
                "parameters": fit.n_parameters,
                "loglik": fit.loglik,
                "aic": fit.aic,
                "bic": fit.bic,
                "phi": fit.arma.phi,
                "theta": fit.arma.theta,
                "r2_fixed": 1 - np.mean((y - fit.fixed_predictor) ** 2) / np.var(y),
                "r2": 1 - np.mean(fit.residuals**2) / np.var(y),
                "chosen": chosen,
                "r_adjusted": adjusted_r(y, fit.mu, fit.rank),
            }
        )
    return pd.DataFrame(rows)


def _notes(model: Model, fit: MixedFit) -> list[str]:
    notes = []
    if fit.singular:
        at_edge = fit.components[fit.components["boundary"]]
        names = (
            listing(at_edge["parameter"] + " of " + at_edge["effect"]) or "a singular covariance"
        )
        notes.append(
            f"The mixed model is a singular fit ({names}): a variance or correlation is at its "
            "bound. A simpler model fits equally well."
        )
    if fit.shortfall > 1e-3:
        notes.append(
            f"statsmodels' MixedLM stopped {fit.shortfall:.3g} below the maximum log-likelihood. "
            "The fit was continued to the optimum, so no action is needed."
        )
    frame, keys = model.data.frame, sequence_columns(model.data.frame)
    ties = int(frame.duplicated([fit.effects.group.variable.column, *keys]).sum())
    if ties and model.spec.correlation != "none":
        notes.append(
            f"The order of hauls has ties: {count(ties, 'record')} with the same {keys[-1]} as an "
            "earlier one. The order in the file was used. To set the order, name an order column."
        )
    return notes


def adjusted_r(observed: Array, fitted: Array, fixed_effects: int) -> float:
    """Lin's concordance with the line of equality, adjusted as R squared is."""
    n = len(observed)
    unrelated = np.var(observed) + np.var(fitted) + (observed.mean() - fitted.mean()) ** 2
    discord = np.mean((observed - fitted) ** 2) / unrelated
    return float(1 - discord * n / (n - fixed_effects))


def penalised_details(model: Model) -> PenalisedDetails:
    def table(pieces: Callable[[PenalisedFit], Iterator[pd.DataFrame]]) -> pd.DataFrame | None:
        found = {name: list(pieces(fit)) for name, fit in model.laplace_fits.items()}
        parts = {
            name: pd.concat(frames, ignore_index=True) for name, frames in found.items() if frames
        }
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
