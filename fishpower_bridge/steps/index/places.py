"""The places that the index sums over, where the model lets the stock's trend differ by place."""

from collections.abc import Mapping
from numbers import Real

import numpy as np
import pandas as pd

from ...arrays import Array, encode, first_rows, group_codes, label
from ...errors import InputError, quoted
from ...models.formula.terms import Variable, involves
from ...models.model import Model
from ...models.predict.population import Population
from ...models.terms.random import RandomEffects
from ...reading.labels import fold
from ...roles import KEY_ROLES
from .groupings import lies_within


def summed_over(model: Model) -> tuple[str, ...]:
    """The columns of the finest places that cross year. Under random fields, the grid is summed."""
    found = set(_random_places(model))
    if any(involves(t, ["year"]) and involves(t, ["area"]) for t in model.predictive_terms):
        found.add(("area",))
    if model.fields or not found:
        return ()
    if len(found) == 1:
        return found.pop()
    return max(sorted(found), key=lambda names: group_codes(model.data.frame, [*names]).max())


def moves_with_year(model: Model) -> list[str]:
    """The columns that the index sets in every record, in place of the record's own."""
    return ["year", *_place_columns(model)]


def sized_column(model: Model) -> str | None:
    """The one whose levels `area_weights` names."""
    cells = summed_over(model)
    return "area" if "area" in _place_columns(model) else cells[0] if len(cells) == 1 else None


def population(model: Model, sizes: Mapping[str, float] | None) -> Population:
    """The grid, or else each place with its share of the index.

    The places count equally, within their area if it has a size. One that straddles the levels of
    another column is divided as its records are, and a position is the mean of theirs.
    """
    if model.fields:
        return Population.of_grid(model.fields)
    if not (columns := _place_columns(model)):
        return Population()
    frame = model.data.frame
    codes = group_codes(frame, [name for name, is_factor in columns.items() if is_factor])
    places, n = frame[list(columns)].iloc[first_rows(codes)], np.bincount(codes)
    numbers = (name for name, is_factor in columns.items() if not is_factor)
    places = places.assign(**{name: np.bincount(codes, frame[name]) / n for name in numbers})
    shares = _within(n, group_codes(places, [*summed_over(model)]))
    if sizes is not None and (column := sized_column(model)):
        areas, levels = encode(places[column])
        shares = _within(shares, areas) * _sizes_of(levels, column, sizes)[areas]
    return Population(places[shares > 0], shares[shares > 0] / shares.sum())


def _random_places(model: Model) -> list[tuple[str, ...]]:
    terms = (term for term in model.penalised if isinstance(term, RandomEffects))
    return [t.term.places for t in terms if t.of_places and involves(t.variables, ["year"])]


def _place_columns(model: Model) -> dict[str, bool]:
    """With whether each is a factor.

    A place weighs by its catch rate, which may lie in other terms, such as area or s(lon, lat), so
    those go with it.
    """
    cells = summed_over(model)
    columns = dict.fromkeys(cells, True)
    if cells and (groupings := _random_places(model)):
        columns |= {name: True for names in groupings for name in names}
        for variable in dict.fromkeys(v for term in model.predictive_terms for v in term):
            if _goes_with(variable, cells, model.data.frame):
                columns[variable.column] = variable.is_factor or columns.get(variable.column, False)
    return columns


def _goes_with(variable: Variable, cells: tuple[str, ...], frame: pd.DataFrame) -> bool:
    """Another place, or what never changes within these, such as the type of seabed."""
    if cells == ("area",):  # too large for one position or depth to stand for it
        return variable.is_place and variable.is_factor
    if variable.is_place or variable.column in KEY_ROLES:
        return variable.is_place
    return lies_within(group_codes(frame, [*cells]), frame[variable.column].to_numpy()) == 1


def _within(amounts: Array, groups: Array) -> Array:
    return amounts / np.bincount(groups, amounts)[groups]


def _sizes_of(levels: pd.Index, column: str, sizes: Mapping[str, float]) -> Array:
    given: dict[str, float] = {}
    for level, size in sizes.items():
        if not (isinstance(size, Real) and 0 <= size < np.inf):
            raise InputError(f"area_weights needs a size of 0 or more for {quoted([level])}.")
        if given.setdefault(fold(level), size) != size:
            raise InputError(f"area_weights has two sizes for {quoted([level])}. Keep one.")
    if unsized := [label(level) for level in levels if fold(level) not in given]:
        raise InputError(
            f"area_weights has no size for {column} {quoted(unsized)}. Add it; 0 leaves it out."
        )
    found = np.array([given[fold(level)] for level in levels], dtype=float)
    if not found.sum() > 0:
        raise InputError(
            f"area_weights gives every fished {column} a size of 0. Give some a size above 0."
        )
    return found
