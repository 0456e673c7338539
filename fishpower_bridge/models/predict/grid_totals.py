"""Predictions summed over the grid, with their gradients and their correction for bias."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import expit

from ...arrays import Array, first_rows, group_codes
from ...errors import ModelError, listing
from ..formula.terms import involves
from ..model import Model
from ..solvers.laplace.result import PenalisedFit
from ..terms.fields.term import AREA, Fields, FieldTerm, positions
from .averages import Averages
from .on_grid import Places, Predictor, held_limits, with_limits
from .scenarios import Groups, following_year

_MAX_PLACES = 3_000_000
# A number with more values than this is cut into as many bands, where it has to be a stratum.
_BANDS = 12


@dataclass(frozen=True)
class Prediction:
    """The catch rate at each place, and by part its design and the slope of its log."""

    rates: Array
    designs: dict[str, sparse.csr_array]
    slopes: dict[str, Array]


class Surface:
    """A model at `cells`. They are repeated for each level of any other column that shares a term
    with theirs or with the `scenario`'s, as month does in year:month. Records whose catchability
    separation settled are strata too, since no average of effects can hold an infinite one."""

    def __init__(
        self,
        model: Model,
        cells: pd.DataFrame,
        interpolation: sparse.csr_array,
        scenario: Collection[str] = (),
    ) -> None:
        self.model, self.moving = model, {*cells.columns, *scenario}
        shared = (v for t in model.predictive_terms if involves(t, self.moving) for v in t)
        crossed = {v.column: v.is_factor for v in shared if v.column not in self.moving}
        records = model.data.frame
        limits = {name: held_limits(fit, records, self.moving) for name, fit in model.fits.items()}
        of_records, strata = _strata(records, crossed, limits.values())
        if len(cells) * len(strata) > _MAX_PLACES:
            raise ModelError(
                f"Each of the grid's {len(cells):,} cells would be predicted at {len(strata):,} "
                f"levels of {listing(crossed)}. Use fewer cells, or a simpler interaction."
            )
        self.cell, stratum = np.divmod(np.arange(len(cells) * len(strata)), len(strata))
        self.shares = np.bincount(of_records)[stratum] / len(of_records)
        frame = cells.iloc[self.cell].reset_index(drop=True)
        frame = frame.join(strata.iloc[stratum].reset_index(drop=True))
        self.places = Places(frame, interpolation[self.cell], stratum, of_records, self.moving)
        self.limits = {name: own[first_rows(of_records)] for name, own in limits.items()}
        self.predictors = {
            name: Predictor(part, self.places, self.limits[name])
            for name, part in model.parts.items()
            if isinstance(part.fit, PenalisedFit)
        }

    def predict(self, scenario: Mapping[str, object]) -> Prediction:
        rates, designs, slopes = np.ones(len(self.cell)), {}, {}
        for name, fit in self.model.fits.items():
            if name in self.predictors:
                eta, designs[name] = self.predictors[name].at(scenario)
            else:  # separation settled every record's presence
                frame = self.places.frame.assign(**scenario)
                held = np.where(self.limits[name] < 0, -np.inf, np.inf)[self.places.strata]
                eta = with_limits(held, fit, frame, self.moving)
            if name == "presence":
                rates, slopes[name] = expit(eta), np.nan_to_num(expit(-eta))
            else:
                # Under a log link, a level without a coefficient is one that never caught anything.
                mean, slopes[name] = np.nan_to_num(np.exp(eta)), np.ones(len(eta))
                rates = np.where(mean > 0, rates * mean, 0)
        for name, predictor in self.predictors.items():
            predictor.require_links(rates * slopes[name])
        return Prediction(rates, designs, slopes)

    def zeros(self, rows: int) -> dict[str, Array]:
        return {name: np.zeros((rows, fit.width)) for name, fit in self.model.fits.items()}

    def gradients(self, found: Prediction, mass: Array) -> dict[str, Array]:
        """Of the sum of `mass` times the log rates."""
        return {
            name: predictor.in_index((mass * found.slopes[name]) @ found.designs[name])
            for name, predictor in self.predictors.items()
        }

    def correction(self, found: Prediction, mass: Array) -> float:
        """Of the sum of `mass`. The parts are independent, so their corrections add."""
        total = 0.0
        for name, predictor in self.predictors.items():
            slope = found.slopes[name]
            # With slope = 1 - p, this is p''/p for a probability, and 1 under a log link.
            bend = slope * (2 * slope - 1)
            total += predictor.correction(found.designs[name], mass * slope, mass * bend)
        return total


def _strata(
    records: pd.DataFrame, columns: Mapping[str, bool], limits: Iterable[Array]
) -> tuple[Array, pd.DataFrame]:
    """Each record's stratum, and the strata. `columns` says which are factors."""
    values = records[list(columns)].copy()
    for name, is_factor in columns.items():
        if not is_factor and values[name].nunique() > _BANDS:
            bands = pd.qcut(values[name], _BANDS, labels=False, duplicates="drop")
            values[name] = values[name].groupby(bands.to_numpy()).transform("mean")
    signs = {f"(limit {i})": np.sign(own) for i, own in enumerate(limits)}
    codes = group_codes(values.assign(**signs), [*columns, *signs])
    return codes, values.iloc[first_rows(codes)]


@dataclass(frozen=True)
class GridAverages(Averages):
    """`means` are over the grid's area, so a total is a mean times that area."""

    uncorrected: Array
    densities: Array  # groups by cells, uncorrected


def each_year(years: Iterable[object]) -> Groups:
    return [[(1.0, {"year": year})] for year in years]


def on_grid(model: Model, fields: Fields, groups: Groups) -> tuple[Surface, Groups, Array]:
    """The surface, the groups with all that follows from year, and each place's weight."""
    groups = following_year(model, groups)
    surface = Surface(model, fields.grid, fields.at_grid, groups[0][0][1])
    areas = fields.grid[AREA].to_numpy()[surface.cell]
    return surface, groups, surface.shares * areas / fields.area


def grid_averages(model: Model, fields: Fields, groups: Groups) -> GridAverages:
    """The gradients are those of the uncorrected means, as in TMB."""
    surface, groups, weights = on_grid(model, fields, groups)
    plain, corrections = np.zeros((2, len(groups)))
    densities, gradients = np.zeros((len(groups), len(fields.grid))), surface.zeros(len(groups))
    for i, scenarios in enumerate(groups):
        for weight, scenario in scenarios:
            found = surface.predict(scenario)
            mass = weight * weights * found.rates
            plain[i] += mass.sum()
            densities[i] += np.bincount(surface.cell, weight * surface.shares * found.rates)
            for name, gradient in surface.gradients(found, mass).items():
                gradients[name][i] += gradient
            if fields.bias_correction:
                corrections[i] += surface.correction(found, mass)
    scaled = {name: g / np.where(plain > 0, plain, 1)[:, None] for name, g in gradients.items()}
    return GridAverages(plain + corrections, scaled, plain, densities)


def density_gradients(
    model: Model, fields: Fields, years: pd.Index, slopes: Array
) -> dict[str, Array]:
    """Of functions of each year's densities, one year's below another's.

    `slopes` are years by functions by cells: each function's derivative along each density.
    """
    surface, groups, _ = on_grid(model, fields, each_year(years))
    rows = []
    for ((_, scenario),), own in zip(groups, slopes, strict=True):
        found = surface.predict(scenario)
        masses = surface.shares * found.rates * own[:, surface.cell]
        rows += [surface.gradients(found, mass) for mass in masses]
    stacked = {name: np.array([row[name] for row in rows]) for name in surface.predictors}
    return surface.zeros(len(rows)) | stacked


def field_terms(model: Model) -> dict[str, tuple[PenalisedFit, FieldTerm]]:
    """By part. A part whose records separation settled has none."""
    fits = {name: fit for name, fit in model.fits.items() if isinstance(fit, PenalisedFit)}
    return {n: (f, t) for n, f in fits.items() for t in f.penalised if isinstance(t, FieldTerm)}


def with_fields_as_offset(model: Model) -> Model:
    """For quick side fits of the catch rate, which take the main part's fields as known."""
    if not model.fields:
        return model
    data, (*_, (fit, term)) = model.data, field_terms(model).values()
    effects = np.exp(term.design(data.frame) @ fit.estimates(term))
    data = replace(data, exposure=data.exposure * effects)
    return replace(model, data=data, spec=replace(model.spec, fields=None))


def mean_logs(
    model: Model, fields: Fields, places: pd.DataFrame, groups: Array, weights: Array
) -> tuple[Array, dict[str, Array]]:
    """The mean log prediction over each group's `places`, which have years, and its gradient."""
    surface = Surface(model, places, fields.mesh.interpolation(positions(places)))
    found, members = surface.predict({}), groups[surface.cell]
    rates = np.bincount(surface.cell, surface.shares * found.rates)
    weights = weights / np.bincount(groups, weights)[groups]
    gradients = surface.zeros(groups.max() + 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        mass = surface.shares * found.rates * (weights / rates)[surface.cell]
        for i in range(groups.max() + 1):
            for name, gradient in surface.gradients(found, mass * (members == i)).items():
                gradients[name][i] = gradient
        return np.bincount(groups, weights * np.log(rates)), gradients
