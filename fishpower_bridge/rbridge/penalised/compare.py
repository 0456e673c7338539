"""What is compared for a GLMM or GAM, and how closely. docs/r-check.md gives the reasons."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...models.model import Model
from ...models.series import LogSeries
from ...models.solvers.laplace.coupled import CoupledFit
from ...models.solvers.laplace.result import PenalisedFit
from ...models.solvers.laplace.uncertainty import ALL_MEASURED
from ...models.terms.random import RandomEffects
from ...models.terms.smooths.term import SmoothTerm
from ..case import expected
from ..compare import fit_values

_REFERENCE_GAIN, _INFINITE_SE = 0.01, 10
_GAIN, _MISFIT, _SD = 1e-4, 1e-5, 0.01


@dataclass(frozen=True)
class Tolerances:
    loglik: float
    estimate: float  # in standard errors
    error: float  # as a share of it
    edf: float


AT_VARIANCES = Tolerances(loglik=1e-4, estimate=1e-3, error=1e-4, edf=1e-3)
FREELY = Tolerances(loglik=1e-3, estimate=0.02, error=0.01, edf=0.02)
# Both sides measure ML's Hessian by differences.
_ML_ERROR = 0.005


def penalised_values(
    model: Model, series: LogSeries | None, label: str, *, free: bool, errors: bool = True
) -> pd.DataFrame:
    """`label` identifies this fit's rows. `free` is for the reference's own estimates."""
    within, tables = FREELY if free else AT_VARIANCES, []
    for name, fit in model.fits.items():
        values_of_fit = _of_fit(fit.laplace, free, errors) if fit.laplace else fit_values(fit)
        tables += [table.assign(part=f"{name} {label}".strip()) for table in values_of_fit]
    if series:
        reml = all(fit.reml for fit in model.laplace_fits.values())
        error = within.error if reml else max(within.error, _ML_ERROR)
        years, index = series.labels.astype(int).astype(str), np.exp(series.log)
        floor = within.estimate * series.se * index
        tables.append(expected("index", index, years, part=label, absolute=floor))
        if errors or reml:
            apart = series.relative_to(series.labels[0]).se[1:]
            tables += [
                expected("se_log", series.se, years, part=label, relative=error),
                expected("se_against_first", apart, years[1:], part=label, relative=error),
                expected("critical_value", series.critical, part=label),
            ]
    return pd.concat(tables, ignore_index=True)


def _smoothness_criterion(fit: PenalisedFit) -> float:
    """What GCV or REML with gamma maximises, in the units of a log-likelihood."""
    mode = fit.mode
    if fit.settings.gcv:
        score = np.log(fit.gcv_score) if mode.laplace.likelihood.dispersed else fit.gcv_score
        return float(-len(mode.eta) * score / 2)
    loglik = mode.kernel + mode.laplace.constant(*mode.nuisance)[0]
    penalised = loglik - mode.coefficients @ mode.shrinkage / 2
    return float(penalised * (1 / fit.settings.gamma - 1) - mode.value)


def _of_fit(fit: PenalisedFit, free: bool, errors: bool) -> Iterator[pd.DataFrame]:
    within, table = FREELY if free else AT_VARIANCES, fit.coefficients()
    # A quasi-likelihood has a criterion, though it reports no log-likelihood.
    loglik = -fit.mode.value if np.isnan(fit.loglik) else fit.loglik
    yield expected("n", fit.n, relative=0)
    if (fit.maximises_likelihood or not free) and not fit.is_auxiliary:
        yield expected("loglik", loglik, relative=1e-10, absolute=within.loglik)
    if not fit.maximises_likelihood:
        criterion = _smoothness_criterion(fit)
        yield expected("smoothness_criterion", criterion, relative=1e-10, absolute=within.loglik)
    items = (table["term"] + " " + table["level"]).str.strip()
    is_coupled = isinstance(fit, CoupledFit)
    # R has no ridge, so it takes an almost infinite coefficient one step further.
    floor = (FREELY if is_coupled else within).estimate * table["se"].fillna(0)
    errors &= not (is_coupled and table["se"].max() > _INFINITE_SE * max(fit.unit, 1))
    if is_coupled and not fit.is_auxiliary:
        yield expected("glmmTMB_gain", 0, absolute=_REFERENCE_GAIN)
    yield expected("coefficient", table["estimate"], items, absolute=floor)
    if fit.reml:
        yield expected("se", table["se"], items, relative=within.error)
    elif errors and fit.mode.laplace.n_tilts <= ALL_MEASURED:
        # With more fixed effects, ML's errors of all but year's are approximate by design.
        yield expected("se", table["se"], items, relative=max(within.error, _ML_ERROR))
    if not free:
        yield expected("gain", 0, absolute=_GAIN)
    elif fit.reml:
        yield expected("dispersion", fit.dispersion, relative=within.error)
    for term in fit.penalised:
        if fit.reml or not free:
            yield expected(
                "edf", fit.edf(term), term.label, relative=within.edf, absolute=within.edf
            )
        if isinstance(term, SmoothTerm) and not free:
            yield expected("basis_misfit", 0, term.label, absolute=_MISFIT)
        if isinstance(term, RandomEffects) and free:
            sd = np.sqrt(term.components(fit.parameters[term.label])[: term.width])
            effects = [f"{term.label} {name}" for name in term.slopes.names]
            floor = _SD * np.linalg.norm(term.slopes.rotation, axis=1)
            yield expected("sd", sd, effects, relative=_SD, absolute=floor)
