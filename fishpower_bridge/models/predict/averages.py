"""Mean predictions over a fixed population, with their gradients.

A scenario moves every record to the same level of a few columns, such as one year and one area.
Terms without those columns are evaluated once, so nothing of size records x scenarios is built.
"""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import count

import numpy as np
import pandas as pd
from scipy.special import expit

from ...arrays import Array, first_rows, group_codes
from ..design.block import Block, Cells
from ..design.variables import Encoded, Factor
from ..families.distributions import Bernoulli
from ..fit import Fit
from ..formula.terms import involves
from ..model import Model
from .empty_cells import Filler, is_filled
from .penalised import PenalisedPredictor, penalised_part
from .scenarios import Groups, Scenario, following_year, scenario_table

_MAX_UNDETERMINED = 0.1


@dataclass(frozen=True)
class Averages:
    """One row for each group of scenarios. `gradients` are those of the log mean, by part."""

    means: Array
    gradients: dict[str, Array]


def average_predictions(model: Model, groups: Groups) -> Averages:
    """For each group, the weighted sum over its scenarios of the mean predicted rate."""
    groups = following_year(model, groups)
    population, shares = _population(model, set(groups[0][0][1]))
    averages, undetermined = _average(model, groups, population, shares)
    # Separation can leave a level with neither a coefficient nor a limit. Its few records are
    # left out of every scenario alike; if they are many, the means stay NaN.
    if undetermined.any() and shares[undetermined].sum() < _MAX_UNDETERMINED:
        return _average(model, groups, population[~undetermined], shares[~undetermined])[0]
    return averages


def _average(
    model: Model, groups: Groups, population: pd.DataFrame, shares: Array
) -> tuple[Averages, Array]:
    table, rows = scenario_table(groups), count()
    predictors = {name: _Predictor(fit, population, table) for name, fit in model.fits.items()}
    means, undetermined = np.zeros(len(groups)), np.zeros(len(population), dtype=bool)
    gradients = {name: np.zeros((len(groups), f.width)) for name, f in model.fits.items()}
    for i, scenarios in enumerate(groups):
        for (weight, scenario), row in zip(scenarios, rows, strict=False):
            predicted = {name: p.move_to(scenario, row) for name, p in predictors.items()}
            mass = weight * shares * _product(list(predicted.values()))
            means[i] += mass.sum()
            undetermined |= np.isnan(mass)
            for name, predictor in predictors.items():
                predictor.accumulate(row, mass, predicted[name])
        for name, predictor in predictors.items():
            gradients[name][i] = predictor.collect_gradient() / (means[i] or 1)
    return Averages(means, gradients), undetermined


def linear_predictions(fit: Fit, frame: pd.DataFrame) -> Array:
    """The linear predictor at other records; NaN where the fit does not determine it."""
    known = np.ones(len(frame), dtype=bool)
    for encoded in fit.design.variables.values():
        known &= encoded.covers(frame)
    rows = fit.design.matrix(frame[known])
    estimable = ~fit.design.aliasing.offenders(rows).any(axis=1)
    eta = np.full(len(frame), np.nan)
    eta[known] = np.where(estimable, rows @ fit.beta + penalised_part(fit, frame[known]), np.nan)
    return eta


def _product(predictions: list[Array]) -> Array:
    """Zero from one part settles the matter, even where another has no prediction."""
    if len(predictions) == 1:
        return predictions[0]
    presence, positive = predictions
    return np.where((presence == 0) | (positive == 0), 0, presence * positive)


def _population(model: Model, moving: Collection[str]) -> tuple[pd.DataFrame, Array]:
    """The distinct records and their shares, less any that several terms separate together."""
    frame = model.data.frame
    columns = {v.column for term in model.predictive_terms for v in term} - set(moving)
    usable = np.ones(len(frame))
    for part in model.parts.values():
        usable[np.flatnonzero(part.rows)[part.fit.boundary.joint]] = 0
    codes = group_codes(frame, sorted(columns))
    population, counts = frame[sorted(columns)].iloc[first_rows(codes)], np.bincount(codes, usable)
    return population[counts > 0], counts[counts > 0] / len(frame)


class _Predictor:
    """One part's predictions in a scenario, and the running gradient of their weighted sum."""

    def __init__(self, fit: Fit, population: pd.DataFrame, scenarios: pd.DataFrame) -> None:
        self.fit, self.population, self.n = fit, population, len(population)
        self.is_presence = isinstance(fit.family, Bernoulli)
        self.scenario: Scenario = {}
        self.encodings: dict[tuple[int, object], Array] = {}
        blocks, moving = fit.design.blocks, set(scenarios.columns)
        self.fillers = {i: Filler(b, fit) for i, b in enumerate(blocks) if is_filled(b, moving)}
        self.tables = [block.table(fit.beta[span]) for block, span in fit.design]
        for i, filler in self.fillers.items():
            self.tables[i] = filler.fill(self.tables[i])
        self.moving = [i for i, block in enumerate(blocks) if involves(block.term, moving)]
        self.cells = {i: self.locate(b) for i, b in enumerate(blocks) if i not in self.moving}
        self.penalised = PenalisedPredictor(fit, population, scenarios)
        self.fixed = np.zeros(self.n) + self.penalised.fixed
        self.fixed += sum(self.contribution(i) for i in self.cells)
        self.mass = np.zeros(self.n)
        self.totals = [np.zeros(block.shape) for block in blocks]

    def locate(self, block: Block) -> Cells:
        """A column that the scenario sets has length 1 here, and broadcasts."""
        return block.cells_at([self.encode(variable) for variable in block.variables])

    def encode(self, encoded: Encoded) -> Array:
        column = encoded.variable.column
        moves = column not in self.population
        if moves and isinstance(encoded, Factor):
            return encoded.code_of(self.scenario[column])
        key = id(encoded), self.scenario[column] if moves else None
        if key not in self.encodings:
            records = pd.DataFrame([self.scenario]) if moves else self.population
            self.encodings[key] = encoded.at(records)
        return self.encodings[key]

    def contribution(self, i: int) -> Array:
        # Code -1, a level without finite records, picks the added row.
        table, cells = self.tables[i], self.cells[i]
        padded = np.vstack([table, np.full(table.shape[1], np.nan)])
        return _broadcast(cells).times(padded)

    def move_to(self, scenario: Scenario, row: int) -> Array:
        """`row` is its place among all the scenarios."""
        self.scenario, eta = scenario, self.fixed + self.penalised.move_to(row)
        for i in self.moving:
            self.cells[i] = self.locate(self.fit.design.blocks[i])
            eta += self.contribution(i)
        for limit in reversed(self.fit.boundary.limits):
            eta = limit.imposed(eta, self.locate(limit.block))
        # Under a log link, a level without a coefficient is one that never caught anything.
        return expit(eta) if self.is_presence else np.fmax(np.exp(eta), 0)

    def accumulate(self, row: int, mass: Array, predicted: Array) -> None:
        if self.is_presence:
            mass = np.fmax(mass * (1 - predicted), 0)  # zero for NaN
        self.mass += mass
        self.penalised.accumulate(row, mass)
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
        pieces += self.penalised.collect_gradient(self.mass)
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
