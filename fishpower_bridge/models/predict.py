"""Mean predictions over a fixed population, with their gradients.

A scenario moves every record to the same level of a few columns, such as one year and one area.
Terms without those columns are evaluated once, so nothing of size records x scenarios is built.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from ..arrays import Array, first_rows, group_codes, label
from .block import Block, Cells
from .families import Bernoulli
from .fit import Fit
from .formula import involves
from .model import Model
from .variables import Encoded, Factor, cell_levels

Scenario = Mapping[str, object]


@dataclass(frozen=True)
class Averages:
    """One row for each group of scenarios. `gradients` are those of the log mean, by part."""

    means: Array
    gradients: dict[str, Array]


def average_predictions(
    model: Model, groups: Sequence[Sequence[tuple[float, Scenario]]]
) -> Averages:
    """For each group, the weighted sum over its scenarios of the mean predicted rate."""
    moving = set(groups[0][0][1])
    population, counts = _population(model, moving)
    predictors = {name: _Predictor(fit, population, moving) for name, fit in model.fits.items()}
    means = np.zeros(len(groups))
    gradients = {
        name: np.zeros((len(groups), fit.design.width)) for name, fit in model.fits.items()
    }
    for i, scenarios in enumerate(groups):
        for weight, scenario in scenarios:
            predicted = {name: p.move_to(scenario) for name, p in predictors.items()}
            mass = weight * counts * _product(list(predicted.values()))
            means[i] += mass.sum()
            for name, predictor in predictors.items():
                predictor.accumulate(mass, predicted[name])
        for name, predictor in predictors.items():
            gradients[name][i] = predictor.collect_gradient() / (means[i] or 1)
    return Averages(means, gradients)


def linear_predictions(fit: Fit, frame: pd.DataFrame) -> Array:
    """The linear predictor at other records; NaN where the fit does not determine it."""
    known = np.ones(len(frame), dtype=bool)
    for encoded in fit.design.variables.values():
        if isinstance(encoded, Factor):
            known &= encoded.at(frame) >= 0
    rows = fit.design.matrix(frame[known])
    estimable = ~fit.design.aliasing.offenders(rows).any(axis=1)
    eta = np.full(len(frame), np.nan)
    eta[known] = np.where(estimable, rows @ fit.beta, np.nan)
    return eta


def empty_cells(model: Model, moving: Collection[str]) -> pd.DataFrame:
    """The cells that `average_predictions` has to fill in."""
    rows = []
    for name, fit in model.fits.items():
        for block in fit.design.blocks:
            if _is_filled(block, moving):
                cells = np.flatnonzero(~_observed(block, fit))
                decided = _cells_at_boundary(model, block)
                rows += [
                    (name, block.label, ":".join(map(label, levels)))
                    for levels in cell_levels(block.factors, cells)
                    if levels not in decided[name]
                ]
    return pd.DataFrame(rows, columns=["part", "term", "level"])


def _cells_at_boundary(model: Model, block: Block) -> dict[str, set[tuple[object, ...]]]:
    """By part: cells with a limit of their own, or that another part says never catch."""
    decided: dict[str, set[tuple[object, ...]]] = {name: set() for name in model.fits}
    for owner, fit in model.fits.items():
        for limit in fit.boundary.limits:
            if limit.block.term == block.term:
                for name, cells in decided.items():
                    chosen = limit.signs != 0 if name == owner else limit.signs < 0
                    cells.update(cell_levels(limit.block.factors, np.flatnonzero(chosen)))
    return decided


def _product(predictions: list[Array]) -> Array:
    """Zero from one part settles the matter, even where another has no prediction."""
    if len(predictions) == 1:
        return predictions[0]
    presence, positive = predictions
    return np.where((presence == 0) | (positive == 0), 0, presence * positive)


def _population(model: Model, moving: Collection[str]) -> tuple[pd.DataFrame, Array]:
    """The distinct records that can be predicted in every scenario, with their shares."""
    frame = model.data.frame
    columns = {v.column for term in model.terms for v in term} - set(moving)
    usable = np.ones(len(frame))
    for part in model.parts.values():
        usable[np.flatnonzero(part.rows)[part.fit.boundary.joint]] = 0
    codes = group_codes(frame, sorted(columns))
    population, counts = frame[sorted(columns)].iloc[first_rows(codes)], np.bincount(codes, usable)
    for fit in model.fits.values():
        counts[_undetermined(fit, population)] = 0
    return population[counts > 0], counts[counts > 0] / len(frame)


def _undetermined(fit: Fit, population: pd.DataFrame) -> Array:
    """Records at a level with neither a coefficient nor a limit of its own."""
    unknown = np.zeros(len(population), dtype=bool)
    for variable, encoded in fit.design.variables.items():
        if isinstance(encoded, Factor) and variable.column in population:
            lost = encoded.at(population) < 0
            for limit in fit.boundary.limits:
                if limit.block.term in ((), (variable,)):
                    cells = limit.block.cells_at([f.at(population) for f in limit.block.factors])
                    lost &= cells.times(limit.signs[:, None]) == 0
            unknown |= lost
    return unknown


class _Predictor:
    """One part's predictions in a scenario, and the running gradient of their weighted sum."""

    def __init__(self, fit: Fit, population: pd.DataFrame, moving: Collection[str]) -> None:
        self.fit, self.population, self.n = fit, population, len(population)
        self.is_presence = isinstance(fit.family, Bernoulli)
        self.scenario = pd.DataFrame()
        self.encodings: dict[int, Array] = {}
        blocks = fit.design.blocks
        self.fillers = {i: _Filler(b, fit) for i, b in enumerate(blocks) if _is_filled(b, moving)}
        self.tables = [block.table(fit.beta[span]) for block, span in fit.design]
        for i, filler in self.fillers.items():
            self.tables[i] = filler.fill(self.tables[i])
        self.moving = [i for i, block in enumerate(blocks) if involves(block.term, moving)]
        self.cells = {i: self.locate(b) for i, b in enumerate(blocks) if i not in self.moving}
        self.fixed = np.zeros(self.n) + sum(self.contribution(i) for i in self.cells)
        self.mass = np.zeros(self.n)
        self.totals = [np.zeros(block.shape) for block in blocks]

    def locate(self, block: Block) -> Cells:
        """A column that the scenario sets has length 1 here, and broadcasts."""
        return block.cells_at([self.encode(variable) for variable in block.variables])

    def encode(self, encoded: Encoded) -> Array:
        if encoded.variable.column not in self.population:
            return encoded.at(self.scenario)
        if id(encoded) not in self.encodings:
            self.encodings[id(encoded)] = encoded.at(self.population)
        return self.encodings[id(encoded)]

    def contribution(self, i: int) -> Array:
        # Code -1, a level without finite records, picks the added row.
        table, cells = self.tables[i], self.cells[i]
        padded = np.vstack([table, np.full(table.shape[1], np.nan)])
        return _broadcast(cells).times(padded)

    def move_to(self, scenario: Scenario) -> Array:
        self.scenario = pd.DataFrame([scenario])
        eta = self.fixed.copy()
        for i in self.moving:
            self.cells[i] = self.locate(self.fit.design.blocks[i])
            eta += self.contribution(i)
        for limit in reversed(self.fit.boundary.limits):
            signs = self.locate(limit.block).times(np.append(limit.signs, 0)[:, None])
            eta = np.where(signs == 0, eta, np.copysign(np.inf, signs))
        # Under a log link, a level without a coefficient is one that never caught anything.
        return expit(eta) if self.is_presence else np.nan_to_num(np.exp(eta), nan=0.0)

    def accumulate(self, mass: Array, predicted: Array) -> None:
        if self.is_presence:
            mass = np.nan_to_num(mass * (1 - predicted))
        self.mass += mass
        for i in self.moving:
            self.totals[i] += _totals(self.cells[i], mass)

    def collect_gradient(self) -> Array:
        pieces = []
        for i, block in enumerate(self.fit.design.blocks):
            totals = self.totals[i] if i in self.moving else _totals(self.cells[i], self.mass)
            if i in self.fillers:
                totals = self.fillers[i].transposed(totals)
            pieces.append(totals.ravel()[block.slots])
            self.totals[i] = np.zeros(block.shape)
        self.mass = np.zeros(self.n)
        return np.concatenate(pieces)


def _broadcast(cells: Cells) -> Cells:
    if cells.codes is None or cells.values is None:
        return cells
    n = max(len(cells.codes), len(cells.values))
    values = np.broadcast_to(cells.values, (n, cells.values.shape[1]))
    return Cells(cells.size, np.broadcast_to(cells.codes, n), values)


def _totals(cells: Cells, mass: Array) -> Array:
    """Records at an unknown level have no mass, so their totals can go to a spare cell."""
    cells = _broadcast(cells)
    length = next((len(a) for a in (cells.codes, cells.values) if a is not None), len(mass))
    weights = mass if length == len(mass) else mass.sum(keepdims=True)
    if cells.codes is None:
        return cells.totals(weights)
    return Cells(cells.size + 1, cells.codes + 1, cells.values).totals(weights)[1:]


def _is_filled(block: Block, moving: Collection[str]) -> bool:
    two_factors = len(block.factors) == len(block.term) == 2
    return two_factors and involves(block.term, moving) and block.cells.size > 0


def _observed(block: Block, fit: Fit) -> Array:
    return block.cells.totals(np.ones(fit.design.n)).ravel() > 0


class _Filler:
    """Gives each empty cell of a two-way term the row plus column effect of the observed cells."""

    def __init__(self, block: Block, fit: Fit) -> None:
        self.observed = _observed(block, fit)
        first, second = (len(factor.levels) for factor in block.factors)
        additive = np.hstack(
            [np.tile(np.eye(first), (second, 1)), np.repeat(np.eye(second), first, axis=0)]
        )
        self.empty_rows = additive[~self.observed]
        self.least_squares = np.linalg.pinv(additive[self.observed], rcond=1e-10)

    def fill(self, table: Array) -> Array:
        filled = table.copy()
        filled[~self.observed] = self.empty_rows @ (self.least_squares @ table[self.observed])
        return filled

    def transposed(self, totals: Array) -> Array:
        moved = np.where(self.observed[:, None], totals, 0)
        moved[self.observed] += self.least_squares.T @ (self.empty_rows.T @ totals[~self.observed])
        return moved
