"""A penalised fit's terms and variances as settings for R. See r_reference/penalised/terms.R."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

from ...arrays import Array
from ...expressions.lineage import TIME_COLUMNS
from ...models.design.variables import numbers_of
from ...models.families import DISPERSION, NUMBER
from ...models.families.base import Shaped
from ...models.formula.terms import Variable, involves
from ...models.model import Model
from ...models.solvers.laplace.coupled import CoupledFit
from ...models.solvers.laplace.result import PenalisedFit
from ...models.terms.autoregressive import Autoregressive
from ...models.terms.penalised import PenalisedTerm
from ...models.terms.random import RandomEffects
from ...models.terms.smooths.basis import SmoothBasis
from ...models.terms.smooths.cubic import cycle_start
from ...models.terms.smooths.term import SmoothTerm
from ..case import BeyondR, Writer, literals, r_list, write_columns, write_table
from ..translate import Translation

# R gives each series of an ar1() term an effect at every time.
_MAX_TIMES = 100
_Table = TypeVar("_Table")


def beyond_reference(fit: PenalisedFit) -> str:
    """What mgcv cannot express of a REML fit, or glmmTMB of an ML one; or nothing."""
    terms = fit.mode.problem.terms
    random = [term for term in terms if isinstance(term, RandomEffects)]
    lacks = {
        "variances that are fixed in advance": any(
            term.label in fit.settings.known for term in random
        )
    }
    if fit.reml:
        lacks["correlated slopes"] = any(term.correlated for term in random)
        lacks["ar1()"] = any(term.term.serial for term in random)
    else:
        lacks["these smooths"] = len(random) < len(terms)
    if isinstance(fit, CoupledFit):
        spread = fit.components.get(DISPERSION)
        has_weights = np.any(fit.response.weights != 1)
        lacks["the Poisson link"] = NUMBER in fit.components
        lacks["this dispersion formula"] = bool(spread and (spread.terms or has_weights))
    weighted = bool(np.ptp(fit.response.weights))
    of_family = fit.mode.laplace.likelihood.given.beyond_r(fit.reml, weighted)
    return next((what for what, lacking in lacks.items() if lacking), of_family)


class PenalisedTranslation:
    """One for a model and any subset of it, so that both use the same aliases."""

    def __init__(
        self, translation: Translation, folder: Path, write: Writer = write_columns
    ) -> None:
        self.translation, self.folder, self.write = translation, folder, write
        self.aliases: dict[str, str] = {}  # by the label of a term
        self.names: dict[str, tuple[str, str]] = {}
        self._tables = 0

    def parts(self, model: Model, errors: bool, refit: bool) -> str:
        """`errors` asks for ML's, which are slow; `refit` for the reference's own search."""
        fits = model.laplace_fits.items()
        return r_list({name or "whole": self._part(fit, errors, refit) for name, fit in fits})

    def _part(self, fit: PenalisedFit, errors: bool, refit: bool) -> str:
        bases: dict[SmoothBasis, str] = {}
        for term in fit.penalised:
            if isinstance(term, SmoothTerm) and term.basis not in bases:
                bases[term.basis] = self._table(_probe(term.basis, fit.frame), write_table)
        terms = {self._alias(term): self._term(fit, term, bases) for term in fit.penalised}
        settings = family_settings(fit) | {
            "reml": fit.reml,
            "gcv": fit.settings.gcv,
            "gamma": fit.settings.gamma,
            "errors": errors,
            "refit": refit and not (beyond_reference(fit) or isinstance(fit, CoupledFit)),
            "reference": refit and isinstance(fit, CoupledFit) and not beyond_reference(fit),
            "fixed": None if fit.reml else self._table(_fixed_predictor(fit), self.write),
        }
        described = {name: self._basis(basis, fit.frame) for basis, name in bases.items()}
        return r_list(literals(settings) | {"terms": r_list(terms), "bases": r_list(described)})

    def _table(self, table: _Table, write: Callable[[Path, str, _Table], None]) -> str:
        self._tables += 1
        write(self.folder, name := f"python_{self._tables}", table)
        return name

    def _alias(self, term: PenalisedTerm) -> str:
        alias = self.aliases.setdefault(term.label, f"t{len(self.aliases) + 1}")
        self.names[alias] = term.label, ""
        if isinstance(term, RandomEffects):
            for i, effect in enumerate(term.slopes.names, 1):
                self.names[f"{alias}_{i}"] = term.label, effect
        return alias

    def _term(self, fit: PenalisedFit, term: PenalisedTerm, bases: dict[SmoothBasis, str]) -> str:
        span = fit.parameter_span(term)
        x, held = fit.mode.x[span], bool(np.all(fit.bounds[0][span] == fit.bounds[1][span]))
        if isinstance(term, SmoothTerm):
            levels = [level + 1 for level in term.levels]
            settings = {"basis": bases[term.basis], "levels": levels, "x": x, "held": held}
            by = self._formula([term.smooth.by]) if term.smooth.by else "NULL"
            return r_list(literals(settings) | {"by": by})
        assert isinstance(term, RandomEffects)
        slopes, groups = term.term.slopes, term.variables[len(term.term.slopes) :]
        settings = {
            "roles": ["area" if v.column in term.term.places else _role(v) for v in groups],
            "correlated": term.term.correlated,
            "covariance": _covariance(term, x).ravel(),
            "trends": [i for i, slope in enumerate(slopes, 1) if involves((slope,), TIME_COLUMNS)],
            "held": held,
            "random_year": term.term.is_random_year,
        }
        if isinstance(term, Autoregressive):
            if len(term.times) > _MAX_TIMES:
                raise BeyondR(
                    f"{term.label} has over {_MAX_TIMES} time steps, which is too many for the "
                    "check"
                )
            settings["rho"] = term.components(x)[1]
        formulas = {
            "groups": self._formula(groups),
            "slopes": self._formula(slopes, term.term.intercept),
        }
        return r_list(literals(settings) | formulas)

    def _basis(self, basis: SmoothBasis, frame: pd.DataFrame) -> str:
        smooth = basis.smooth
        periods = [p for p, d in zip(smooth.period, smooth.d, strict=True) for _ in range(d)]
        starts = [
            np.nan if period is None else cycle_start(numbers_of(variable, frame), period)
            for variable, period in zip(smooth.variables, periods, strict=True)
        ]
        settings = {
            **{"kind": smooth.kind, "bs": smooth.bs, "k": basis.k, "d": smooth.d},
            "m": [m or [np.nan] for m in smooth.m],
            **{"centred": basis.centred, "select": basis.select},
            **{"starts": starts, "periods": [period or np.nan for period in periods]},
            "penalties": basis.penalties.ravel(),
        }
        return r_list(literals(settings) | {"variables": self._formula(smooth.variables)})

    def _formula(self, variables: Iterable[Variable], intercept: bool = True) -> str:
        return f"~ {' + '.join([str(int(intercept)), *map(self.translation.variable, variables)])}"


def _role(variable: Variable) -> str:
    if variable.column in ("year", "vessel", "trip"):
        return variable.column
    return "time" if involves((variable,), TIME_COLUMNS) else "other"


def _covariance(term: RandomEffects, parameters: Array) -> Array:
    """From the variances and correlations that are reported, so that those are what R checks."""
    variances, correlations = np.split(term.components(parameters), [term.width])
    lower = np.zeros((term.width, term.width))
    lower[np.tril(term.linked, -1)] = correlations if term.correlated else 0
    return (lower + lower.T + np.eye(term.width)) * np.sqrt(np.outer(variances, variances))


def family_settings(fit: PenalisedFit) -> dict[str, object]:
    laplace, x, (lower, upper) = fit.mode.laplace, fit.mode.x, fit.bounds
    dispersed = laplace.likelihood.dispersed
    # The shape is the last of the family's parameters, if it is one of them.
    last, has_shape = laplace.family_span.stop - 1, len(fit.mode.nuisance) > dispersed
    family = laplace.likelihood.family(fit.mode.nuisance)
    return {
        "dispersed": dispersed,
        "dispersion": fit.dispersion if dispersed else 1.0,
        "fletcher": fit.settings.fletcher,
        "shape": family.shape if isinstance(family, Shaped) else 1.0,
        "free_shape": has_shape and lower[last] < x[last] < upper[last],
    }


def _fixed_predictor(fit: PenalisedFit) -> Mapping[str, Array]:
    problem = fit.mode.problem
    eta = problem.columns.times(fit.mode.coefficients * problem.fixed)
    return {"eta": fit.unstacked(eta)}


def _probe(basis: SmoothBasis, frame: pd.DataFrame) -> pd.DataFrame:
    """Points that are spread as the knots are, and the basis at them."""
    rng, n = np.random.default_rng(1), 4 * basis.penalties.shape[1] + 100
    points = {}
    for variable in basis.smooth.variables:
        shares = rng.permutation(np.linspace(0, 1, n))
        points[variable.column] = np.quantile(np.unique(frame[variable.column]), shares)
    at = pd.DataFrame(points)
    numbers = [numbers_of(variable, at) for variable in basis.smooth.variables]
    return pd.DataFrame(np.column_stack([*numbers, basis.at(at)]))
