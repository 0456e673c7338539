"""Warnings where the index depends on a choice about its population that the user did not make."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ....arrays import Array, first_rows, group_codes, label, sample_rows
from ....errors import ONCE, ModelError, Note, count, listing, quoted
from ....models.covariates import Role, covariates_of, yearly_changes
from ....models.formula.terms import Variable
from ....models.locations import Locations
from ....models.model import Model
from ....models.predict.linear import LinearTerms, pieces_of
from ....models.predict.population import Population, Scenarios
from ....models.predict.reference_grid import marginal_terms
from ....models.series import LogSeries
from ....models.terms.fields.term import positions
from ....models.terms.random import RandomEffects
from ..held import held_values
from ..marginal_means import Means, predicted_means
from ..places import MARGINAL_MEANS, IndexOptions, population, summed_over

# A change in some year's log index counts if it is above this, and above its standard error.
_LEAST_CHANGE = 0.03
_RARE = 0.05  # of the records that a place has, on average over the records
_WIDER = 1.25  # standard errors
_SAMPLED_PLACES = 400


def notes_on_population(model: Model, options: IndexOptions, index: LogSeries | None) -> list[str]:
    if index is None:
        return []
    if options.average == MARGINAL_MEANS:
        return [*_idle_values(model, options), *_held_habitat(model, options)]
    return [
        *_idle_values(model, options),
        *_held_habitat(model, options),
        *_changing_classes(model, options, index),
        *_uncertain_roles(model, options, index),
        *_uneven_changes(model, options, index),
        *_uncertain_groups(model),
        *_rare_places(model, options, index),
    ]


def _idle_values(model: Model, options: IndexOptions) -> Iterator[str]:
    def names(variables: Iterable[Variable]) -> set[str]:
        return {name for v in variables for name in (v.column, *v.sources)}

    if not options.at:
        return
    groups = (
        group for f in model.spec.formulas.values() for t in f.random for group in t.variables
    )
    used = marginal_terms(model) if options.average == MARGINAL_MEANS else model.predictive_terms
    idle = names(groups) - names(v for term in used for v in term)
    if found := listing(name for name in options.at if name in idle):
        yield (
            f"at has no effect for {found}, which is only in random effects that the index sets "
            "to zero. Remove it, or add it to the formula as a fixed effect."
        )


def _held_habitat(model: Model, options: IndexOptions) -> Iterator[str]:
    """A setting that holds a covariate at one value overrules its change from year to year."""
    if not any(role.by_year for role in model.roles.values()):
        return
    is_marginal, held = options.average == MARGINAL_MEANS, held_values(model, options.at)
    covariates = covariates_of(model.spec.formulas.values(), model.data.frame)
    yearly = (c for c in covariates if model.roles[c.column].by_year)
    for name in dict.fromkeys(c.base for c in yearly if is_marginal or c.column in held):
        key = "average" if is_marginal else "at"
        text = (
            f"{name} is habitat that changes from year to year, but {key} holds it at one value, "
            f"so the index leaves out that change. Remove {key}, or confirm this with "
            "density_by_year = []."
        )
        yield Note(text, f"{ONCE}role of {name}")


def _changing_classes(model: Model, options: IndexOptions, index: LogSeries) -> Iterator[str]:
    """Classes of habitat, such as bands of temperature, cannot be shifted from year to year."""
    roles, frame, fit = model.spec.roles, model.data.frame, model.main
    if not roles.density or roles.by_year is not None or roles.in_grid is not None:
        return
    for covariate in covariates_of(model.spec.formulas.values(), frame):
        name, is_listed = covariate.column, roles.declared(covariate) == "density"
        if not (is_listed and covariate.is_factor) or roles.is_position(covariate):
            continue
        if name in options.at or not (locations := Locations.of(frame, roles.axes)).are_fine:
            continue
        own = {term for term in model.predictive_terms if [v.column for v in term] == [name]}
        effects = LinearTerms(fit, list(pieces_of(fit)), own.__contains__, frame).eta / fit.unit
        change = locations.variation(np.nan_to_num(effects))
        if change.yearly_share and (size := _size(change.year_effects, index)):
            text = (
                f"At the same positions, the class of {covariate.label} changes from year to year. "
                f"The index holds it constant, and leaves out a change of up to {size:.0%}. If the "
                "habitat did change, put the number behind the classes in the formula and in "
                "density_by_year. Otherwise, confirm this with density_by_year = []."
            )
            yield Note(text, f"{ONCE}role of {covariate.label}", size)


def _means(model: Model, over: Population, years: pd.Index) -> Means:
    over, by = replace(over, bias_correction=False), Scenarios.levels("year", years)
    return predicted_means(model, "year", years, over, by, relative=not model.data.constant)


def _change(means: Means, other: Means, index: LogSeries) -> float:
    return _size(other.log - means.log, index)


def _size(logs: Array, index: LogSeries) -> float:
    """The largest relative change in a year's index, or 0 if it is too small to matter."""
    change = logs - logs.mean()
    matters = np.abs(change).max() > max(_LEAST_CHANGE, float(np.median(index.se)))
    return float(np.abs(np.expm1(change)).max()) if matters else 0.0


def _uncertain_roles(model: Model, options: IndexOptions, index: LogSeries) -> Iterator[str]:
    if not any(role.alternatives for role in model.roles.values()):
        return
    by_base: dict[str, list[str]] = {}
    for covariate in covariates_of(model.spec.formulas.values(), model.data.frame):
        if model.roles[covariate.column].alternatives and covariate.column not in options.at:
            by_base.setdefault(covariate.base, []).append(covariate.column)
    if not by_base or model.spec.roles.in_grid is not None:
        return
    means = _means(model, population(model, options), index.labels)
    for name, columns in by_base.items():
        role, changes = model.roles[columns[0]], {}
        for other in role.alternatives:
            try:
                over = _population_if(model, options, dict.fromkeys(columns, other))
                changes[other] = _change(means, _means(model, over, index.labels), index)
            except (ModelError, ValueError):  # the other role gives no index to compare with
                continue
        if any(changes.values()):
            other = max(changes, key=changes.__getitem__)
            text = (
                f"The records do not show whether {name} describes {_meaning(role)} or "
                f"{_meaning(other)}, and the index differs by up to {changes[other]:.0%} between "
                "the two. The first was assumed. Under [model], confirm it with "
                f"{_setting(name, role, other)}, or else set {_setting(name, other, role)}."
            )
            yield Note(text, f"{ONCE}role of {name}", changes[other])


def _meaning(role: Role) -> str:
    if role.by_year:
        return "habitat that changes from year to year"
    return "habitat that stays the same" if role.is_density else "catchability"


def _setting(name: str, role: Role, other: Role) -> str:
    if role.by_year:
        return f'density_by_year = ["{name}"]'
    return f'{role.name} = ["{name}"]' + " and density_by_year = []" * (
        role.is_density and other.by_year
    )


def _population_if(model: Model, options: IndexOptions, changed: Mapping[str, Role]) -> Population:
    if not model.fields:
        return population(model, options, roles={**model.roles, **changed})
    from scipy.spatial import KDTree

    over, frame, (role, *_) = population(model, options), model.data.frame, changed.values()
    places = over.places.drop(columns=list(changed), errors="ignore")
    by_year = {name: table for name, table in over.by_year.items() if name not in changed}
    if role.is_density:  # each cell takes the value of its nearest record
        nearest = KDTree(positions(frame)).query(positions(places))[1]
        places = places.assign(**{name: frame[name].array[nearest] for name in changed})
        formulas, roles = model.spec.formulas.values(), model.spec.roles
        for change in yearly_changes(formulas, [*changed] * role.by_year, frame, roles):
            by_year |= change.at(change.lasting[nearest])
    return replace(over, places=places, by_year=by_year)


def _uneven_changes(model: Model, options: IndexOptions, index: LogSeries) -> Iterator[str]:
    """Without a grid by year, habitat is taken to change by the same amount everywhere."""
    roles, frame = model.spec.roles, model.data.frame
    yearly = [name for name, role in model.roles.items() if role.by_year]
    if not yearly or roles.in_grid is not None or not set(roles.axes) <= set(frame):
        return
    locations, over = Locations.of(frame, roles.axes), population(model, options)
    if not (locations.are_fine and over.by_year):
        return
    # Some of the records stand for the places, since only those have both habitat and a position.
    located = np.flatnonzero(locations.cells[0] >= 0)
    rows = located[sample_rows(len(located), _SAMPLED_PLACES)]
    places = over.places.iloc[np.zeros(len(rows), dtype=int)].reset_index(drop=True)
    own = [name for name in places if name in frame and name not in options.at]
    places = places.assign(**{name: frame[name].array[rows] for name in own})
    changes = yearly_changes(model.spec.formulas.values(), yearly, frame, roles)
    even = {name: table for c in changes for name, table in c.at(c.lasting[rows]).items()}
    over = replace(over, places=places, shares=np.full(len(rows), 1 / len(rows)), by_year=even)
    means = _means(model, over, index.labels)
    for change in (change for change in changes if not set(change.columns) & set(options.at)):
        local = locations.around(locations.variation(change.values).residuals, rows)
        uneven = replace(over, by_year=even | change.at(change.lasting[rows] + local))
        if size := _change(means, _means(model, uneven, index.labels), index):
            text = (
                f"{change.base} changed more in some areas than in others. The index assumes that "
                f"the change is the same everywhere, and may be off by up to {size:.0%}. Give "
                f"{change.base} for each cell and year, in a [space] grid with a year column."
            )
            yield Note(text, f"{ONCE}change in {change.base}", size)


def _uncertain_groups(model: Model) -> Iterator[str]:
    """Whether (1 | year:x) is in the index at all depends on the role of x."""
    for fit in list(model.laplace_fits.values())[-1:]:
        for term in fit.penalised:
            if (
                not isinstance(term, RandomEffects)
                or term.in_index
                or "year" not in term.term.groups
            ):
                continue
            roles = {g: model.roles[g] for g in term.term.groups if g in model.roles}
            unsure = [
                name for name, role in roles.items() if role.alternatives and not role.is_density
            ]
            is_open = all(role.is_density or role.alternatives for role in roles.values())
            if unsure and is_open and fit.edf(term) > 1:
                yield (
                    f"The records do not show whether {unsure[0]} is a spatial stratum. "
                    f"{term.label} was treated as variation in catchability, and is left out of "
                    f'the index. Under [model], confirm that with catchability = ["{unsure[0]}"], '
                    f'or else set density = ["{unsure[0]}"].'
                )


def _rare_places(model: Model, options: IndexOptions, index: LogSeries) -> Iterator[str]:
    """Places count equally, so a mistyped code counts as much as a whole area."""
    if not (cells := list(summed_over(model))):
        return
    frame = model.data.frame
    codes = group_codes(frame, cells)
    n = np.bincount(codes)
    is_rare = (n < len(index.labels)) & (n < _RARE * n[codes].mean())
    if not is_rare.any():
        return
    rare, over = frame[cells].iloc[first_rows(codes)[is_rare]], population(model, options)
    among: Array = pd.MultiIndex.from_frame(over.places[cells]).isin(pd.MultiIndex.from_frame(rare))
    if among.all() or not among.any():
        return
    without = _means(model, over.only(~among), index.labels)
    change = _change(Means(index.labels, index.log, {}), without, without.series(model, None))
    wider = index.se.mean() / without.series(model, options.cluster).se.mean()
    if change or wider > _WIDER:
        names = quoted(":".join(map(label, row)) for row in rare.itertuples(index=False))
        effects = [f"change it by up to {change:.0%}"] * bool(change)
        effects += [f"make its standard errors {wider:.1f} times as large"] * bool(wider > _WIDER)
        yield (
            f"The records have {count(len(rare), 'level')} of {':'.join(cells)} with only "
            f"{count(int(n[is_rare].sum()), 'record')} in all: {names}. These carry "
            f"{over.shares[among].sum():.0%} of the weight in the index, and {listing(effects)}. "
            "Correct any mistyped codes, or give the size of each stratum as area_weights, where "
            "0 leaves one out."
        )
