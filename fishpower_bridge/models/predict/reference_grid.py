"""Estimated marginal means, as R's emmeans takes them.

Each component's linear predictor is averaged equally over the levels of its factors, with numbers
at their means and random effects at zero. The inverse link comes last.
"""

from collections.abc import Collection, Iterable, Mapping

import numpy as np
import pandas as pd

from ...arrays import Array, encode
from ...expressions.evaluate import evaluate
from ...expressions.functions import uses_all_records
from ..formula.terms import Term, Variable
from ..model import Model
from ..terms.penalised import PenalisedTerm
from ..terms.random import RandomEffects
from .linear import LinearTerms, PenalisedPiece, indicators, pieces_of
from .predictor import expected_rate, with_annual


def inputs_of(variable: Variable, records: pd.DataFrame) -> tuple[str, ...]:
    """The columns that a variable is recomputed from: I(depth^2) is at the mean depth."""
    tree = variable.expression
    if not tree or variable.is_factor or variable.follows_year or uses_all_records(tree):
        return ()
    return tree.columns if all(records[c].dtype.kind in "iuf" for c in tree.columns) else ()


def marginal_means(model: Model, sites: pd.DataFrame) -> tuple[Array, dict[str, Array]]:
    """The rate at each of the sites, and its gradient by component."""
    sites, etas, designs = with_annual(model, sites), {}, {}
    factors = {variable.column for variable in model.spec.all_variables if variable.is_factor}
    for name, part in model.parts.items():
        fit, records = part.fit, model.data.frame
        fitted = records.iloc[part.finite_rows]
        eta, designs[name] = np.zeros(len(sites)), np.zeros((len(sites), fit.width))
        for piece in pieces_of(fit, sites.columns) if len(fitted) else ():
            if not (isinstance(piece, PenalisedPiece) and _is_at_zero(piece.term)):
                grid = _crossed(sites, piece.variables, records[part.rows], fitted, factors)
                terms = LinearTerms(fit, [piece], {piece.variables}.__contains__, grid)
                size = len(grid) // len(sites)
                means = indicators(np.arange(len(grid)) // size, len(sites)).T / size
                eta, designs[name] = eta + means @ terms.eta, designs[name] + terms.totals(means)
        # Completely separated levels are left out of the average, unless a site names them.
        limits = LinearTerms(fit, [], lambda term: _is_set(term, sites.columns), sites).limits
        eta = eta if len(fitted) else np.full(len(sites), np.inf)
        etas[name] = np.where(limits == 0, eta, np.copysign(np.inf, limits))
    rates, slopes = expected_rate(model, etas)
    return rates, {name: slopes[name][:, None] * design for name, design in designs.items()}


def marginal_terms(model: Model) -> tuple[Term, ...]:
    """Those of the model's `predictive_terms` that marginal means use."""
    kept = (term.variables for term in model.penalised if term.in_index and not _is_at_zero(term))
    return (*model.terms, *kept)


def _is_at_zero(term: PenalisedTerm) -> bool:
    """A random effect of the year alone is the index itself, and so is not set to zero."""
    return isinstance(term, RandomEffects) and any(v.column != "year" for v in term.variables)


def _is_set(variables: Iterable[Variable], columns: Collection[str]) -> bool:
    return all(variable.column in columns for variable in variables)


def _crossed(
    sites: pd.DataFrame,
    variables: Iterable[Variable],
    records: pd.DataFrame,
    fitted: pd.DataFrame,
    factors: Collection[str],
) -> pd.DataFrame:
    """Each site with every combination of the values of one term's other variables."""
    free = [variable for variable in variables if variable.column not in sites]
    grid = sites
    for variable in free:
        for name in inputs_of(variable, records) or [variable.column]:
            if name not in grid:
                values = (
                    encode(fitted[name])[1]
                    if name in factors and name == variable.column
                    else _typical(records[name])
                )
                grid = grid.merge(pd.DataFrame({name: values}), how="cross")
    return grid.assign(**computed_from(grid, [v for v in free if v.column not in grid]))


def _typical(numbers: pd.Series) -> Array:
    """The mean; but an indicator keeps both its values, as a factor would."""
    distinct = np.unique(numbers)
    return distinct if len(distinct) == 2 else np.array([numbers.to_numpy(dtype=float).mean()])


def computed_from(frame: pd.DataFrame, variables: Iterable[Variable]) -> Mapping[str, Array]:
    trees = {v.column: v.expression for v in variables if v.expression}
    return {
        name: np.asarray(evaluate(tree, {c: frame[c] for c in tree.columns}, len(frame), []))
        for name, tree in trees.items()
    }
