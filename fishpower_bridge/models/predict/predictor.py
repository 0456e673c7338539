"""The expected catch rate at sites, averaged over the conditions of fishing in the records.

A site is a place in a scenario, such as one area in one year. A term depends on the site alone,
on the conditions alone (vessel), or on both (year:month). Each kind is evaluated only where it
varies. Conditions that agree in the columns of the third kind form a stratum.
"""

from collections.abc import Callable, Collection, Mapping
from functools import cached_property, reduce
from math import prod

import numpy as np
import pandas as pd
from scipy import sparse

from ...arrays import Array, first_rows, group_codes
from ..families import Support
from ..families.links import LOG
from ..formula.terms import Term, involves
from ..model import Model
from .bias_correction import Epsilon
from .linear import LinearTerms, indicators, pieces_of
from .pooling import MAX_POOLED, PooledTerms, at_nodes, has_nodes
from .population import side_by_side

# On a grid, a number that defines strata is cut into this many bands.
_BANDS = 12
_STEP = 1e-5  # of the linear predictor, for second derivatives


class Predictor:
    """Predicts at sites that have `columns`. The other columns come from the model's records.

    If only ratios are wanted (`relative`), a factor that is common to all sites may be left out.
    """

    def __init__(
        self, model: Model, columns: Collection[str], on_grid: bool, relative: bool = False
    ) -> None:
        self.model, terms = model, model.predictive_terms
        self.moving = {*columns, *_annual(model, columns)}
        self.pieces = {name: list(pieces_of(fit, self.moving)) for name, fit in model.fits.items()}
        mixed = [v for term in terms if self.is_mixed(term) for v in term]
        self.mixed_columns = list({v.column for v in mixed} & self.moving)
        crossed = {v.column: v.is_factor for v in mixed if v.column not in self.moving}

        records, usable = model.data.frame, np.ones(len(model.data.frame))
        is_log_linear = [fit.family.rate_link for fit in model.fits.values()] == [LOG]
        cancels = relative and is_log_linear and not crossed
        held_columns = set() if cancels else {v.column for t in terms for v in t} - self.moving
        codes = group_codes(records, sorted(held_columns))
        first = first_rows(codes)
        conditions = records[sorted(held_columns)].iloc[first]
        held = self.terms(lambda term: not (cancels or involves(term, self.moving)), conditions)
        # No average can hold an infinite effect, so records with such effects are strata too.
        signs = {f"(limit {name})": np.sign(terms.limits) for name, terms in held.items()}
        strata = _banded(records, crossed if on_grid else dict.fromkeys(crossed, True))
        strata = strata.iloc[first].assign(**signs)
        self.stratum = group_codes(strata, list(strata))
        self.strata = strata[list(crossed)].iloc[first_rows(self.stratum)]
        for part in () if on_grid else model.parts.values():
            usable[np.flatnonzero(part.rows)[part.fit.boundary.joint]] = 0
        self.shares: Array = np.bincount(codes, usable) / len(records)
        self.held: Mapping[str, LinearTerms | PooledTerms] = held
        # Under one log link, to average the catchability first changes nothing and saves time.
        if on_grid or (is_log_linear and len(self.strata) * model.main.width < MAX_POOLED):
            self.held = {
                name: self._pooled(name, held[name], codes, on_grid) for name in model.fits
            }
            self.shares = np.bincount(self.stratum, self.shares)
            self.stratum = np.arange(len(self.strata))
        elif has_nodes(model) and (pooled := at_nodes(model, held, self.shares, self.stratum)):
            self.held, self.shares, self.stratum = pooled

    def _pooled(self, name: str, held: LinearTerms, codes: Array, on_grid: bool) -> PooledTerms:
        """Under a log link, the log of the mean effect in each stratum. Else the mean effect."""
        fit, stratum, counts = self.model.fits[name], self.stratum, self.shares
        if on_grid:
            counts = np.bincount(codes[self.model.parts[name].finite_rows], minlength=len(stratum))
        is_log = fit.family.rate_link is LOG
        mass = counts * (np.fmax(np.exp(held.eta), 0) if is_log else 1.0)
        records, total = (np.bincount(stratum, amounts) for amounts in (counts, mass))
        means = indicators(stratum, len(total), mass / np.where(total > 0, total, 1)[stratum]).T
        with np.errstate(divide="ignore", invalid="ignore"):
            eta = np.log(total / records) if is_log else means @ np.nan_to_num(held.eta)
        if on_grid and fit.family.is_logged:  # from the median of a lognormal to its mean
            eta += fit.dispersion / fit.response.weights.mean() / 2
        # Complete separation removed every record of an empty stratum: all were zero, or all
        # positive.
        empty = np.where(records > 0, 0, 0.5 if fit.family.support is Support.BINARY else -0.5)
        limits = held.limits[first_rows(stratum)]
        return PooledTerms(eta, np.where(limits == 0, empty, limits), held.totals(means))

    def is_mixed(self, term: Term) -> bool:
        return involves(term, self.moving) and any(v.column not in self.moving for v in term)

    def terms(self, chosen: Callable[[Term], bool], frame: pd.DataFrame) -> dict[str, LinearTerms]:
        fits = self.model.fits
        return {name: LinearTerms(fits[name], self.pieces[name], chosen, frame) for name in fits}

    def at(self, sites: pd.DataFrame) -> "Prediction":
        return Prediction(self, with_annual(self.model, sites))

    @cached_property
    def epsilon(self) -> dict[str, Epsilon]:
        """For a grid. A component that separation fits exactly has no random effects."""
        return {
            name: Epsilon(fit, held.gradients, self.moving)
            for name, fit in self.model.laplace_fits.items()
            if isinstance(held := self.held[name], PooledTerms)
        }


class Prediction:
    """`rates` has each site's expected catch rate. `pairs` has it under each of the conditions."""

    def __init__(self, predictor: Predictor, sites: pd.DataFrame) -> None:
        self.predictor, self.size = predictor, len(predictor.strata)
        is_mixed, moving = predictor.is_mixed, predictor.moving
        site, stratum = np.divmod(np.arange(len(sites) * self.size), self.size)
        crossed = side_by_side(sites[predictor.mixed_columns], site, predictor.strata, stratum)
        self.at_sites = predictor.terms(lambda t: involves(t, moving) and not is_mixed(t), sites)
        self.mixed = predictor.terms(is_mixed, crossed)
        self.etas = {name: self._eta(name) for name in predictor.held}
        self.pairs, self.slopes = expected_rate(predictor.model, self.etas)
        self.pairs[:, predictor.shares == 0] = 0
        self.rates = self.pairs @ predictor.shares

    @property
    def is_negative(self) -> Array:
        """By site: whether a family of positive catches has a mean below zero in any condition."""
        if (
            self.predictor.model.spec.multiplies
            or self.predictor.model.spec.support is Support.REAL
        ):
            return np.zeros(len(self.rates), dtype=bool)
        return np.asarray((self.pairs < 0).any(axis=1))

    def _eta(self, name: str) -> Array:
        site, mixed, held = self.at_sites[name], self.mixed[name], self.predictor.held[name]
        stratum = self.predictor.stratum if self.size > 1 else [0]
        eta = (site.eta[:, None] + mixed.eta.reshape(-1, self.size)).take(stratum, 1) + held.eta
        if site.limits.any() or mixed.limits.any() or held.limits.any():
            crossed = mixed.limits.reshape(-1, self.size).take(stratum, 1)
            each = site.limits[:, None], crossed, held.limits
            limits = reduce(lambda a, b: np.where(np.abs(a) > np.abs(b), a, b), each)
            eta = np.where(limits == 0, eta, np.copysign(np.inf, limits))
        return eta

    def gradients(self, weights: Array, groups: Array) -> dict[str, Array]:
        """By component: the gradient of each group's weighted sum of `rates`."""
        size, gradients = groups.max() + 1, {}
        members, stratum = indicators(groups, size, weights).T, self.predictor.stratum
        for name, slopes in self.slopes.items():
            by_stratum = pulls = slopes * self.predictor.shares
            if self.size == 1:
                by_stratum = pulls.sum(axis=1, keepdims=True)
            elif self.size < len(stratum):
                by_stratum = pulls @ indicators(stratum, self.size)
            at_sites = indicators(groups, size, weights * by_stratum.sum(axis=1)).T
            crossed = indicators(
                groups.repeat(self.size), size, (weights * by_stratum.T).T.ravel()
            ).T
            gradients[name] = (
                self.at_sites[name].totals(at_sites)
                + self.mixed[name].totals(crossed)
                + self.predictor.held[name].totals(members @ pulls)
            )
        return gradients

    def design(self, name: str, sites: Array) -> sparse.csr_array:
        """On a grid: a row for each of `sites` in each stratum.

        After the fit's columns comes one for each stratum, which stands for its `PooledTerms`.
        """
        rows = (sites[:, None] * self.size + np.arange(self.size)).ravel()
        moving = self.at_sites[name].design(rows // self.size) + self.mixed[name].design(rows)
        return sparse.hstack([moving, indicators(rows % self.size, self.size)], format="csr")

    def corrections(self, weights: Array, groups: Array) -> Array:
        """On a grid: what to add to each group's weighted sum, to remove its bias."""
        found, mass = np.zeros(groups.max() + 1), np.outer(weights, self.predictor.shares)
        for name, epsilon in self.predictor.epsilon.items():
            above, below = (
                expected_rate(self.predictor.model, self.etas | {name: self.etas[name] + h})[1]
                for h in (_STEP, -_STEP)
            )
            first, second = mass * self.slopes[name], mass * (above[name] - below[name]) / _STEP / 2
            for group in range(len(found)):
                sites = np.flatnonzero(groups == group)
                design = self.design(name, sites)
                found[group] += epsilon(design, first[sites].ravel(), second[sites].ravel())
        return found


def _annual(model: Model, columns: Collection[str]) -> list[str]:
    """What else a site's year sets, such as I(year^2) or a decade from [derive]."""
    variables = (v for term in model.predictive_terms for v in term if "year" in columns)
    return sorted({v.column for v in variables if v.follows_year and v.column not in columns})


def with_annual(model: Model, sites: pd.DataFrame) -> pd.DataFrame:
    if not (names := _annual(model, sites.columns)):
        return sites
    return sites.join(model.by_year[names], on="year")


def expected_rate(model: Model, etas: Mapping[str, Array]) -> tuple[Array, dict[str, Array]]:
    """The product over the components, and its derivative along each one's linear predictor."""
    factors, slopes = {}, {}
    for name, fit in model.fits.items():
        link = fit.family.rate_link
        # Under a log link, a level without a coefficient is one that never caught anything.
        factors[name] = np.fmax(np.exp(etas[name]), 0) if link is LOG else link.inverse(etas[name])
        slopes[name] = factors[name] if link is LOG else link.slope(etas[name])
    rate = np.asarray(prod(factors.values()))
    slopes = {n: prod((f for m, f in factors.items() if m != n), start=slopes[n]) for n in slopes}
    if (unknown := np.isnan(rate)).any():
        # Zero from one component makes the product zero, even where another has no prediction.
        rate[np.any([factor == 0 for factor in factors.values()], axis=0)] = 0
        slopes = {name: np.where(unknown, 0, slope) for name, slope in slopes.items()}
    return rate, slopes


def _banded(records: pd.DataFrame, columns: Mapping[str, bool]) -> pd.DataFrame:
    """`columns` says which are factors. A number with many values takes the mean of its band."""
    values = records[list(columns)].copy()
    for name, is_factor in columns.items():
        if not is_factor and values[name].nunique() > _BANDS:
            bands = pd.qcut(values[name], _BANDS, labels=False, duplicates="drop")
            values[name] = values[name].groupby(bands.to_numpy()).transform("mean")
    return values
