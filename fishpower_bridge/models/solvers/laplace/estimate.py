"""Fitting one linear predictor that has penalised terms."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from ....arrays import Array
from ....errors import ModelError
from ...design.matrix import Design
from ...families import Family, Response, Support
from ...fit import Fit
from ...terms.penalised import LOOSEST, PenalisedTerm
from ...terms.random import RandomEffects
from ..glm.estimate import fit_glm, require_residual_df
from ..glm.newton import NotConverged
from .laplace import Laplace, Mode, NoMode
from .likelihood import Likelihood
from .problem import Problem
from .result import PenalisedFit, Settings
from .search import minimise
from .smoothness import by_prediction_error, by_tempered_reml, require_smoothing_parameters

# The log precision of a standard deviation of 20 on the logit scale. Effects of that size put every
# probability at 0 or 1: they separate the records, and the variance then grows without limit.
_SEPARATING = -6.0
_FIRST_TOLERANCE = 1e-6


def fit_penalised(
    design: Design,
    response: Response,
    family: Family,
    terms: Sequence[PenalisedTerm],
    frame: pd.DataFrame,
    settings: Settings,
    eta: Array | None = None,
    wider: tuple[PenalisedFit, Array] | None = None,
    separating: tuple[str, ...] = (),
) -> Fit:
    """`frame` has the records of `design`. If all are completely separated, the fit is a GLM.

    `eta` is a linear predictor to start from, with NaN for a record that has none.
    `wider` is a fit of more records, with a mark on these, whose algebra may serve again.
    `separating` names the random effects that are known to have no finite variance.
    """
    # Penalised effects are always finite, so the fixed terms alone decide what is separated.
    rough, shifted = family.approximation(response)
    plain = fit_glm(design, shifted, rough)
    every, response = response, response.take(plain.boundary.finite)
    if not plain.design.n:
        return replace(plain, family=family)
    require_residual_df(plain)
    likelihood = Likelihood(family, response, settings.estimate_shape)
    if likelihood.dispersed and plain.is_exact:
        raise ModelError("The fixed terms fit every record exactly. Leave the other terms out.")
    finite = plain.boundary.finite
    fitted = frame if finite.all() else frame[finite]
    problem = Problem([(plain.design, terms)], fitted, _among(*wider, finite) if wider else None)
    nuisance = np.reshape(likelihood.parameters(plain.mu), (-1, 3)).T
    if len(warm := settings.nuisance[: nuisance.shape[1]]) == nuisance.shape[1]:
        nuisance[0] = np.clip(warm, *nuisance[1:])
    reml = settings.reml and bool(terms)
    laplace = Laplace(problem, likelihood, response.offset, nuisance.shape[1], reml)

    idle = idle_pieces(problem, terms, settings, family)
    ranges = [_range(term, settings, (*idle, *separating), family, response) for term in terms]
    tilts = np.outer([0, -np.inf, np.inf], np.ones(laplace.n_tilts))
    x, lower, upper = np.hstack([*ranges, nuisance, tilts])
    try:
        mode, distance = _search(_first_mode(laplace, x, plain, eta), lower, upper, settings)
    except NoMode:
        raise NotConverged(family) from None
    if found := _separating_pieces(mode, family, lower < upper):
        held = (*separating, *found)
        return fit_penalised(design, every, family, terms, frame, settings, eta, wider, held)
    mode.lighten()
    return PenalisedFit(
        likelihood.family(mode.nuisance).simplified(),
        plain.design,
        response,
        plain.boundary,
        mode.coefficients[: plain.design.width],
        plain.rank,
        "laplace",
        mode=mode,
        settings=settings,
        frame=frame,
        bounds=(lower, upper),
        idle=idle,
        separating=separating,
        distance=distance,
    )


def _among(wider: PenalisedFit, records: Array, finite: Array) -> tuple[Problem, Array]:
    """Each fit has left out its own separated records."""
    marks = records.copy()
    marks[records] = finite
    return wider.mode.problem, marks[wider.boundary.finite]


def _first_mode(laplace: Laplace, x: Array, plain: Fit, eta: Array | None) -> Mode:
    if eta is not None and np.isfinite(eta := eta[plain.boundary.finite]).all():
        with suppress(NoMode):
            return laplace.mode_near(x, eta, _FIRST_TOLERANCE)
    start = np.pad(plain.beta, (0, laplace.problem.size - len(plain.beta)))
    return laplace.mode(x, start, None, _FIRST_TOLERANCE)


def _can_separate(term: PenalisedTerm, family: Family) -> bool:
    return family.support is Support.BINARY and isinstance(term, RandomEffects)


def _range(
    term: PenalisedTerm, settings: Settings, held: Sequence[str], family: Family, response: Response
) -> Array:
    """A variance that can grow without limit is stopped while its fit is still well defined."""
    limits = parameter_range(term, settings, held, family.unit(response))
    if not _can_separate(term, family):
        return limits
    return np.where(limits[1] == LOOSEST, np.maximum(limits, _SEPARATING), limits)


def _separating_pieces(mode: Mode, family: Family, is_free: Array) -> list[str]:
    return [
        name
        for term, span in zip(mode.problem.terms, mode.laplace.spans, strict=True)
        if _can_separate(term, family)
        and np.any(is_free[span] & (term.lower == LOOSEST) & (mode.x[span] <= _SEPARATING))
        for name in term.pieces
    ]


def _search(mode: Mode, lower: Array, upper: Array, settings: Settings) -> tuple[Mode, float]:
    """The best variances, and the squared length of the step that remains."""
    is_warm, has_known = bool(settings.starts), bool(settings.known)
    if not (mode.problem.terms and (settings.gcv or settings.gamma != 1)):
        return minimise(mode, lower, upper, lazy=is_warm)
    require_smoothing_parameters(mode.laplace)
    if not settings.gcv:
        return by_tempered_reml(mode, lower, upper, settings.gamma)
    return by_prediction_error(mode, lower, upper, settings.gamma, is_warm, has_known), 0.0


def refit_penalised(
    fit: PenalisedFit, design: Design, response: Response, terms: Sequence[PenalisedTerm]
) -> Fit:
    """Other terms on the same records, from the variances in hand and at the family's shape."""
    if not terms and fit.family.is_glm:
        return fit_glm(design, response, fit.family)
    settings = replace(fit.settings, estimate_shape=False, starts=fit.parameters, nuisance=())
    return fit_penalised(design, response, fit.family, terms, fit.frame, settings, fit.eta_start)


def idle_pieces(
    problem: Problem, terms: Sequence[PenalisedTerm], settings: Settings, family: Family | None
) -> tuple[str, ...]:
    """Those that are not identifiable. An auxiliary predictor has no `family`."""
    return tuple(
        name
        for term in terms
        if term.label not in settings.known
        for name in term.pieces
        if (term, name) in problem.redundant or (family and _is_residual(term, family))
    )


def _is_residual(term: PenalisedTerm, family: Family) -> bool:
    """A normal effect for each record, in addition to a normal error."""
    if family.variance_power != 0 or not isinstance(term, RandomEffects) or term.term.slopes:
        return False
    return not term.term.serial and bool(np.bincount(term.grouping.codes).max() == 1)


def parameter_range(
    term: PenalisedTerm, settings: Settings, idle: Sequence[str], unit: float
) -> Array:
    """Rows for the start and the two bounds. `unit` is the size of the linear predictor."""
    if term.label in settings.known:
        return np.array([settings.known[term.label]] * 3)
    if unit != 1 and not term.has_log_precisions:
        raise ModelError(
            f"{term.label} is not available with the identity or inverse link. Choose the log "
            "link, or keep to smooths, random intercepts and uncorrelated slopes, as in (x || g)."
        )
    start, shift = term.start, -2 * np.log(unit)
    if len(warm := settings.starts.get(term.label, np.zeros(0))) == len(start):
        start = np.clip(term.restart(warm - shift), term.lower, term.upper)
    held = [name in idle for name in term.pieces]
    return shift + np.where(held, term.vanishing, [start, term.lower, term.upper])
