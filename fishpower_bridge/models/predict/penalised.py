"""The penalised terms' part in predictions: at their estimates, unless they are noise."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
from scipy import sparse

from ...arrays import Array
from ..design.matrix import Design
from ..fit import Fit
from ..formula.terms import Term, involves
from ..model import Model
from ..solvers.laplace.result import PenalisedFit
from ..terms.penalised import Matrix, PenalisedTerm
from .scenarios import Groups, scenario_table


def in_index(fit: Fit) -> list[tuple[PenalisedTerm, Array]]:
    """The terms that predictions use, with their estimates."""
    if not isinstance(fit, PenalisedFit):
        return []
    return [(term, fit.estimates(term)) for term in fit.penalised if term.in_index]


def penalised_part(fit: Fit, frame: pd.DataFrame) -> Array:
    """What they add to the linear predictor at these records."""
    parts = (term.design_in_index(frame) @ estimates for term, estimates in in_index(fit))
    return sum(parts, np.zeros(len(frame)))


class PenalisedPredictor:
    """The same for a population that moves between scenarios, with a running gradient."""

    def __init__(self, fit: Fit, population: pd.DataFrame, scenarios: pd.DataFrame) -> None:
        self.population, self.scenarios, self.terms = population, scenarios, in_index(fit)
        # A term's design is by record, or by scenario, or else is made afresh for each scenario.
        self.by_record: dict[int, Matrix] = {}
        self.by_scenario: dict[int, Matrix] = {}
        self.afresh: dict[int, Matrix] = {}
        self.totals: dict[int, Array] = {}
        for i, (term, _) in enumerate(self.terms):
            if not involves(term.variables, scenarios.columns):
                self.by_record[i] = term.design_in_index(population)
            elif _within(term.variables, scenarios.columns):
                self.by_scenario[i] = term.design_in_index(scenarios)
            else:
                self.totals[i] = np.zeros(term.size)
        self.fixed = self._effects(self.by_record)
        self.shifts = np.zeros(len(scenarios)) + self._effects(self.by_scenario)
        self.masses = np.zeros(len(scenarios))

    def _effects(self, designs: Mapping[int, Matrix]) -> Array | float:
        return sum(design @ self.terms[i][1] for i, design in designs.items())

    def move_to(self, row: int) -> Array | float:
        """What that one of the scenarios adds to `fixed`."""
        if self.totals:
            frame = self.population.assign(**self.scenarios.iloc[[row]].to_dict("records")[0])
            self.afresh = {i: self.terms[i][0].design_in_index(frame) for i in self.totals}
        return self.shifts[row] + self._effects(self.afresh)

    def accumulate(self, row: int, mass: Array) -> None:
        self.masses[row] = mass.sum()
        for i, design in self.afresh.items():
            self.totals[i] += mass @ design

    def collect_gradient(self, mass: Array) -> list[Array]:
        """`mass` is the sum over the scenarios since the last call."""
        totals, self.totals = self.totals, {i: 0 * own for i, own in self.totals.items()}
        totals |= {i: mass @ design for i, design in self.by_record.items()}
        totals |= {i: self.masses @ design for i, design in self.by_scenario.items()}
        self.masses[:] = 0
        return [totals[i] for i in range(len(self.terms))]


def separable_means(model: Model, groups: Groups) -> tuple[Array, dict[str, Array]] | None:
    """Each group's log mean, up to a constant, and its gradient; or None if it is not so simple.

    Under a log link, terms that no scenario moves are a factor common to all. If the others hold
    only columns that the scenarios set, no record need be predicted.
    """
    fit, moving = model.main, set(groups[0][0][1])
    fixed = [(block, span) for block, span in fit.design if involves(block.term, moving)]
    terms = in_index(fit)
    if (
        model.spec.is_delta
        or not isinstance(fit, PenalisedFit)
        or any(len(block.term) > 1 or block.term[0].column not in moving for block, _ in fixed)
        or any(involves(t.variables, moving) and not _within(t.variables, moving) for t, _ in terms)
        or any(involves(limit.block.term, moving) for limit in fit.boundary.limits)
        or fit.boundary.joint.any()
    ):
        return None
    frame = scenario_table(groups)
    if not all(block.variables[0].covers(frame).all() for block, _ in fixed):
        return None
    pieces = [
        Design([block], len(frame)).matrix(frame)
        if involves(block.term, moving)
        else sparse.csr_array((len(frame), len(block.slots)))
        for block in fit.design.blocks
    ]
    pieces += [
        sparse.csr_array(
            term.design_in_index(frame)
            if involves(term.variables, moving)
            else (len(frame), term.size)
        )
        for term, _ in terms
    ]
    rows = sparse.hstack(pieces, format="csr")
    eta = rows @ np.concatenate([fit.beta, *(estimates for _, estimates in terms)])
    mass = np.array([weight for group in groups for weight, _ in group]) * np.exp(eta - eta.max())
    starts = np.cumsum([0, *map(len, groups)])
    members = sparse.csr_array((mass, np.arange(len(frame)), starts))
    means = members.sum(axis=1)
    return np.log(means), dict.fromkeys(model.fits, (members @ rows).toarray() / means[:, None])


def _within(term: Term, columns: Collection[str]) -> bool:
    return all(variable.column in columns for variable in term)
