"""Cells of a two-way term, such as a year in an area, that hold no record."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from ...arrays import Array, label
from ...errors import ModelError, listing, quoted, year_spans
from ..design.block import Block
from ..design.variables import cell_levels
from ..fit import Fit
from ..formula.terms import involves
from ..model import Model


def is_filled(block: Block, moving: Collection[str]) -> bool:
    two_factors = len(block.factors) == len(block.term) == 2
    return two_factors and involves(block.term, moving) and block.cells.size > 0


def _observed(block: Block, fit: Fit) -> Array:
    return block.cells.totals(np.ones(fit.design.n)).ravel() > 0


class Filler:
    """Gives each empty cell of a two-way term the row plus column effect of the observed cells."""

    def __init__(self, block: Block, fit: Fit) -> None:
        self.factors, self.observed = block.factors, _observed(block, fit)
        first, second = (len(factor.levels) for factor in block.factors)
        additive = np.hstack(
            [np.tile(np.eye(first), (second, 1)), np.repeat(np.eye(second), first, axis=0)]
        )
        self.empty_rows = additive[~self.observed]
        self.least_squares = np.linalg.pinv(additive[self.observed], rcond=1e-10)
        # No chain of fished cells leads from such a cell's row to its column.
        lost = self.empty_rows @ self.least_squares @ additive[self.observed] - self.empty_rows
        self.unlinked = np.abs(lost).max(axis=1) > 1e-6

    def fill(self, table: Array) -> Array:
        filled = table.copy()
        filled[~self.observed] = self.empty_rows @ (self.least_squares @ table[self.observed])
        return filled

    def require_links(self, totals: Array) -> None:
        """Raises an error if a cell that nothing links to the rest has any weight."""
        if np.nan_to_num(totals[~self.observed][self.unlinked]).any():
            raise self._refusal()

    def transposed(self, totals: Array) -> Array:
        moved = np.where(self.observed[:, None], totals, 0)
        moved[self.observed] += self.least_squares.T @ (self.empty_rows.T @ totals[~self.observed])
        return moved

    def _refusal(self) -> ModelError:
        sizes = [factor.size for factor in self.factors]
        codes = np.unravel_index(np.flatnonzero(self.observed), sizes, order="F")
        i = int(self.factors[1].variable.column == "year")
        own, other = self.factors[i], self.factors[1 - i]
        groups = linked_groups(codes[i], codes[1 - i])
        return unlinked(own.variable.column, own.levels, groups, other.variable.label)


def linked_groups(first: Array, second: Array) -> Array:
    """For each level of `first`, its component in the graph that the records draw."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(first)), (first, second))).tocsr()
    return connected_components(links @ links.T, directed=False)[1]


def unlinked(column: str, levels: pd.Index, groups: Array, link: str) -> ModelError:
    """The error for levels of `column` that fall into groups with no level of `link` in common."""
    members = [levels[groups == group] for group in range(groups.max() + 1)]
    start = f"The {column} effect cannot be estimated: no {link} links"
    if column == "year":
        return ModelError(
            f"{start} {' with '.join(map(year_spans, members))}, so a change in {link} is "
            "confounded with a change in the stock. Analyse the periods separately, or leave "
            f"{link} out of the formula."
        )
    apart = listing(quoted(map(label, group), 3) for group in sorted(members, key=len)[:-1])
    return ModelError(f"{start} {apart} with the rest. Leave {column}:{link} out of the formula.")


def empty_cells(model: Model, moving: Collection[str]) -> pd.DataFrame | None:
    """The cells that have to be filled in, if any."""
    rows = []
    for name, fit in model.fits.items():
        for block in fit.design.blocks:
            if is_filled(block, moving):
                cells = np.flatnonzero(~_observed(block, fit))
                decided = _cells_at_boundary(model, block)
                rows += [
                    (name, block.label, ":".join(map(label, levels)))
                    for levels in cell_levels(block.factors, cells)
                    if levels not in decided[name]
                ]
    return pd.DataFrame(rows, columns=["part", "term", "level"]) if rows else None


def _cells_at_boundary(model: Model, block: Block) -> dict[str, set[tuple[object, ...]]]:
    """By component: separated cells, or those in which another component predicts no catch."""
    decided: dict[str, set[tuple[object, ...]]] = {name: set() for name in model.fits}
    for owner, fit in model.fits.items():
        for limit in fit.boundary.limits:
            if limit.block.term == block.term:
                for name, cells in decided.items():
                    chosen = limit.signs != 0 if name == owner else limit.signs < 0
                    cells.update(cell_levels(limit.block.factors, np.flatnonzero(chosen)))
    return decided
