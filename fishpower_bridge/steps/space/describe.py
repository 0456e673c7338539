"""The results of a spatial model other than its index, and the check of its mesh."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...errors import ModelError, listing, year_spans
from ...models.model import Model
from ...models.predict.averages import Averages
from ...models.predict.grid_totals import field_terms, grid_averages
from ...models.series import all_years, with_limits
from ...models.solvers.laplace.components import with_errors
from ...models.terms.fields.term import Fields, positions
from ..index.marginal_means import covariance_of
from ..index.standardise import Standardisation, by_part, year_means
from ..result import Result
from .distribution import distribution
from .domain import Domain
from .habitat import extrapolation, notes_on_extrapolation
from .maps import map_cells
from .preference import Preference, preference

# Fields whose estimates vary less than this hardly touch the index, whatever their range.
_NO_FIELD = 0.2
_SIDES_PER_RANGE = 1.5
_MAX_MESH_CHANGE = 0.1
_MAX_FAR_SHARE = 1 / 3
# Over a nearly even stock the exponent can be anything, and costs nothing.
_MAX_PREFERENCE, _LEAST_GAIN = 1.5, 0.15


@dataclass(frozen=True, kw_only=True, eq=False)
class SpaceDetails(Result):
    field_parameters: pd.DataFrame
    grid_totals: pd.DataFrame
    stock_distribution: pd.DataFrame
    map_cells: pd.DataFrame | None
    mesh_check: pd.DataFrame | None
    extrapolation: pd.DataFrame | None
    facts: dict[str, object]


def describe(
    result: Standardisation, domain: Domain, check_mesh: bool, anonymise: bool
) -> SpaceDetails:
    model, fields, years = result.model, domain.fields, result.require_series().labels
    averages = grid_averages(model, fields, years)
    parameters = field_parameters(model)
    spacing = fields.mesh.spacing(positions(model.data.frame))
    far = _far(parameters, domain)
    by_year, shift = distribution(model, domain, averages.densities, years, far)
    notes = [*_notes_on_range(model, domain, spacing), *_notes_on_reach(by_year, far)]
    outside = extrapolation(model, averages.densities, years)
    notes += notes_on_extrapolation(outside)
    following = preference(model.data.frame, fields, averages.densities, years)
    notes += _notes_on_preference(following)
    check = _mesh_check(result, domain, notes) if check_mesh else None
    cells = map_cells(model, domain, averages.densities, years, anonymise, notes)
    return SpaceDetails(
        field_parameters=parameters,
        grid_totals=_totals(model, fields, averages, years),
        stock_distribution=by_year,
        map_cells=cells,
        mesh_check=check,
        extrapolation=outside,
        warnings=tuple(notes),
        facts={
            "vertices": fields.mesh.size,
            "cutoff_km": domain.cutoff,
            "spacing_km": spacing,
            "cells": len(fields.grid),
            "area": fields.area,
            "far_km": far,
            "shift": shift,
            "preference": following.exponent,
            "projection_centre": domain.lattice.plane.centre,
            "map_steps": domain.lattice.steps.tolist(),
            "habitat": [name for name in model.spec.columns if name in fields.grid],
        },
    )


def field_parameters(model: Model) -> pd.DataFrame:
    tables = {}
    for name, (fit, term) in field_terms(model).items():
        span = fit.parameter_span(term)
        estimate, se = with_errors(fit, span, term.natural)
        se = np.where(fit.uncertainty.interior[span], se, np.nan)
        tables[name] = pd.DataFrame({"parameter": term.names, "estimate": estimate, "se": se})
    return by_part(tables)


def _totals(model: Model, fields: Fields, averages: Averages, years: pd.Index) -> pd.DataFrame:
    """Unlike the index's, these errors include that of the general level."""
    variances = np.diag(covariance_of(model, averages.gradients, None)[0])
    table = with_limits("total", np.log(averages.means * fields.area), np.sqrt(variances))
    table["uncorrected"] = averages.uncorrected * fields.area
    return table.set_axis(years).reindex(all_years(years)).reset_index()


def _far(parameters: pd.DataFrame, domain: Domain) -> float:
    """Half the range, but no more than a tenth of the grid's diagonal or less than a cell's."""
    reach = parameters["estimate"][parameters["parameter"].str.endswith("range_km")].min() / 2
    extent = np.hypot(*np.ptp(positions(domain.fields.grid), axis=0))
    return float(max(min(reach, extent / 10), np.hypot(*domain.lattice.sides)))


def _notes_on_reach(by_year: pd.DataFrame, far: float) -> Iterator[str]:
    if len(thin := by_year[by_year["far_share"] > _MAX_FAR_SHARE]):
        yield (
            f"In {year_spans(thin['year'])}, up to {thin['far_share'].max():.0%} of the index "
            f"comes from cells over {far:.0f} km from any of that year's records, where the model "
            "can only assume that the stock changed as it did elsewhere. Compare spatiotemporal = "
            '"rw" with "iid", or give a grid of the grounds that are still fished.'
        )


def _notes_on_preference(found: Preference) -> Iterator[str]:
    if found.exponent > _MAX_PREFERENCE and found.gain > _LEAST_GAIN:
        yield (
            "The fleet fishes mostly on the best grounds (preferential sampling): the number of "
            f"records is proportional to predicted density to the power {found.exponent:.1f}. The "
            "poor grounds have few records, so the index may understate a decline by more than "
            'its confidence intervals allow. Try spatiotemporal = "rw", and compare the index '
            "with a survey."
        )


def _notes_on_range(model: Model, domain: Domain, spacing: float) -> Iterator[str]:
    if domain.is_finest(model.data.frame):
        return
    for part, (fit, term) in field_terms(model).items():
        reach = term.natural(fit.parameters[term.label])[term.ranges].min()
        spread = np.std(term.design(fit.frame) @ fit.estimates(term))
        if spread > _NO_FIELD and reach < _SIDES_PER_RANGE * spacing:
            yield (
                f"The fields' range{f' in the {part} component' if part else ''}, {reach:.3g} km, "
                f"is too short for a mesh whose sides are {spacing:.3g} km, so the range, the SDs "
                f"and the index depend on the mesh. Try cutoff_km = {domain.cutoff / 1.5:.2g}."
            )


def _mesh_check(result: Standardisation, domain: Domain, notes: list[str]) -> pd.DataFrame | None:
    model, series = result.model, result.require_series()
    try:
        coarser = model.refit(fields=domain.coarser(model.data.frame))
        log = year_means(coarser, result.options).log
    except ModelError as error:
        notes.append(f"The index could not be checked on a coarser mesh. {error}")
        return None
    table = pd.DataFrame({"index": series.log, "coarser": log - log.mean()}, series.labels)
    table = np.exp(table).assign(relative_change=lambda t: t["coarser"] / t["index"] - 1)
    change = table["relative_change"]
    moved = change[change.abs() > _MAX_MESH_CHANGE]
    if len(moved) and not domain.is_finest(model.data.frame):
        changes = listing(f"{by:+.0%} in {year}" for year, by in moved.items())
        notes.append(
            f"The index depends on the mesh: a coarser one moves it by {changes}. Lower cutoff_km "
            f"from {domain.cutoff:g} until the index stops changing. See mesh_check.csv."
        )
    return table.reindex(all_years(series.labels)).reset_index()
