"""The population that the index averages over: its places, their shares, and what is held."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Real

import numpy as np
import pandas as pd

from ...arrays import Array, encode, first_rows, group_codes, label
from ...errors import InputError, quoted
from ...models.covariates import Role, covariates_of, yearly_changes
from ...models.families.links import LOG
from ...models.formula.terms import Term, involves
from ...models.model import Model
from ...models.predict.pooling import NODES, has_nodes
from ...models.predict.population import Population
from ...reading.labels import fold
from .held import held_values

MARGINAL_MEANS = "marginal-means"
# Beyond so many places, or so many predictions in a year, neighbouring places are merged.
_MOST_PLACES, _MOST_PREDICTIONS = 5_000, 2_000_000
_COST_OF_INTERACTION = 20  # in predictions, where a term has both density and catchability
_PANELS = 10  # the conditions of fishing seldom span more units of log odds


@dataclass(frozen=True)
class IndexOptions:
    """How a fitted model becomes an index."""

    area_weights: Mapping[str, float] | None = None
    cluster: str | None = None
    average: str = "records"
    at: Mapping[str, float | str] = field(default_factory=dict)


def population(
    model: Model,
    options: IndexOptions,
    regions: str | None = None,
    roles: Mapping[str, Role] | None = None,
) -> Population:
    """`regions` names a column for the places to have. `roles` replaces the model's own."""
    if model.fields:
        return Population.of_grid(model.fields)
    held, roles = held_values(model, options.at), roles or model.roles
    everywhere = Population(pd.DataFrame(held, index=[0])) if held else Population()
    if options.average == MARGINAL_MEANS:
        return replace(everywhere, is_marginal=True)
    density = density_columns(model, roles)
    chosen = [name for name in held if density.get(name)]
    by_year = [name for name in density if roles[name].by_year and name not in held]
    if not (regions or chosen or by_year or _crossing_year(model, density)):
        return everywhere  # every place then has the same trend

    frame = model.data.frame
    changes = yearly_changes(model.spec.formulas.values(), by_year, frame, model.spec.roles)
    lasting = [name for name in density if name not in by_year]
    factors = list(dict.fromkeys([*filter(density.get, lasting), *filter(None, [regions])]))
    bases = {name: change.base for change in changes for name in change.columns}
    numbers = [bases.get(n, n) for n in density if n not in factors and n not in held]
    records = frame[list(dict.fromkeys([*factors, *numbers]))]
    records = records.assign(**{change.base: change.lasting for change in changes})
    for name in chosen:
        records = records[records[name] == held[name]]
    if records.empty:
        raise InputError(
            f"at: no record is in {quoted(map(label, map(held.get, chosen)))} at once."
        )
    cells = summed_over(model, roles, regions)
    shares = _within(np.ones(len(records)), group_codes(records, [*cells]))
    if options.area_weights is not None and (column := sized_column(model, roles, regions)):
        areas, levels = encode(records[column])
        shares = _within(shares, areas) * _sizes_of(levels, column, options.area_weights)[areas]
    places, shares = _merged(
        records[shares > 0], shares[shares > 0], factors, most_places(model, roles)
    )
    yearly: dict[str, pd.DataFrame] = {}
    for change in changes:
        yearly |= change.at(places[change.base].to_numpy())
    places = places.assign(
        **held, **{name: table.iloc[0].to_numpy() for name, table in yearly.items()}
    )
    return Population(places, shares / shares.sum(), yearly)


def density_columns(model: Model, roles: Mapping[str, Role]) -> dict[str, bool]:
    """The density covariates that predictions use, and whether each is a factor."""
    variables = [variable for term in model.predictive_terms for variable in term]
    used = {variable.column for variable in variables}
    factors = {variable.column for variable in variables if variable.is_factor}
    return {
        name: name in factors for name, role in roles.items() if role.is_density and name in used
    }


def _crossing_year(model: Model, density: Mapping[str, bool]) -> list[Term]:
    return [t for t in model.predictive_terms if involves(t, ["year"]) and involves(t, density)]


def _has_local_trends(model: Model, roles: Mapping[str, Role]) -> bool:
    density = density_columns(model, roles)
    return bool(_crossing_year(model, density)) or any(roles[name].by_year for name in density)


def summed_over(
    model: Model, roles: Mapping[str, Role] | None = None, regions: str | None = None
) -> tuple[str, ...]:
    """The factors whose levels count equally: the finest places that have trends of their own."""
    roles = roles or model.roles
    if model.fields:
        return ()
    density = density_columns(model, roles)
    factors = [name for name, is_factor in density.items() if is_factor and not roles[name].by_year]
    terms = _crossing_year(model, density)
    found = [names for t in terms if (names := tuple(n for n in factors if involves(t, [n])))]
    if not found and regions:
        return ("area",) if "area" in factors else (regions,)
    if len(found) < 2:
        return found[0] if found else ()
    return max(found, key=lambda names: group_codes(model.data.frame, [*names]).max())


def sized_column(
    model: Model, roles: Mapping[str, Role] | None = None, regions: str | None = None
) -> str | None:
    """The one whose levels `area_weights` names."""
    density = density_columns(model, roles := roles or model.roles)
    if not (regions or _has_local_trends(model, roles)):
        return None
    if density.get("area"):
        return "area"
    cells = summed_over(model, roles, regions)
    return cells[0] if len(cells) == 1 else None


def moves_with_year(model: Model, options: IndexOptions) -> list[str]:
    """The columns that the index sets in every record, in place of the record's own."""
    return ["year", *population(model, options).places.columns]


def role_table(model: Model) -> pd.DataFrame:
    rows = {}
    for covariate in covariates_of(model.spec.formulas.values(), model.spec.roles.records):
        role = model.roles[covariate.column]
        if model.fields and role.is_density and covariate.column not in model.fields.grid:
            role = Role(False, "The grid does not have it, so it is held at its average.")
        rows[covariate.label, role.name] = role.reason
    table = [(*key, reason) for key, reason in rows.items()]
    return pd.DataFrame(table, columns=["variable", "role", "reason"])


def most_places(model: Model, roles: Mapping[str, Role]) -> int:
    """Every place is predicted under all the records' conditions, so many of those allow fewer."""
    density, terms = density_columns(model, roles), model.predictive_terms

    def conditions(terms: list[Term]) -> int:
        variables = (v for term in terms for v in term if not involves((v,), ["year", *density]))
        return group_codes(model.data.frame, sorted({v.column for v in variables})).max() + 1

    strata = conditions([term for term in terms if involves(term, ["year", *density])])
    cost = _COST_OF_INTERACTION * strata
    if [fit.family.rate_link for fit in model.fits.values()] != [LOG]:
        most = _PANELS * NODES * strata if has_nodes(model) else np.inf
        cost = max(cost, int(min(conditions(list(terms)), most)))
    return int(min(_MOST_PLACES, _MOST_PREDICTIONS // cost))


def _merged(
    records: pd.DataFrame, shares: Array, factors: list[str], most: int
) -> tuple[pd.DataFrame, Array]:
    """The distinct places. If they are too many, they are halved at the median of each number in
    turn, and each group stands at its medians."""
    codes, numbers = group_codes(records, list(records)), [c for c in records if c not in factors]
    if numbers and codes.max() >= most:
        codes = group_codes(records, factors)
        for i in range(max(2, int(np.log2(max(most / (codes.max() + 1), 1))))):
            values = records[numbers[i % len(numbers)]]
            codes = 2 * codes + (values > values.groupby(codes).transform("median")).to_numpy()
        codes = pd.factorize(codes)[0]
        records = records.assign(**records[numbers].groupby(codes).transform("median"))
    return records.iloc[first_rows(codes)].reset_index(drop=True), np.bincount(codes, shares)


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
