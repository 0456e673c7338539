"""What [model] says about the index's population: roles, chosen values and the kind of average."""

from collections.abc import Iterator
from typing import get_args

import pandas as pd

from ...errors import InputError, listing, suggest
from ...models.covariates import Roles, covariates_of
from ...models.formula.response import rate_of
from ...models.spec import Spec
from ...roles import ROLES
from ..columns import Wanted
from .places import MARGINAL_MEANS, IndexOptions
from .settings import Average, Candidate, MainModel

_NAMING = ("density", "catchability", "density_by_year", "at")
AVERAGES = get_args(Average)


def declared_roles(settings: Candidate) -> Roles:
    """A region is a place, so it is density without being listed."""
    regions = settings.regions if isinstance(settings, MainModel) else None
    density = (*settings.density, *filter(None, [regions]))
    return Roles(density, settings.catchability, settings.density_by_year, regions=regions)


def index_options(settings: Candidate) -> IndexOptions:
    at = {str(name): value for name, value in (settings.at or {}).items()}
    return IndexOptions(settings.area_weights, settings.cluster, settings.average, at)


def location_columns(settings: Candidate) -> Wanted:
    """A covariate without a role of its own is compared with where and when the records were."""
    names = {name for formula in settings.formulas for name in formula.columns}
    evidence = ("lat", "lon", "rectangle", "month")
    return Wanted() if names <= set(ROLES) else Wanted(optional=evidence)


def check_population(
    settings: Candidate,
    spec: Spec,
    records: pd.DataFrame,
    has_grid: bool = False,
    parent: MainModel | None = None,
) -> None:
    """A named model may lack a covariate that it only inherited from its `parent`."""
    for key in (key for key in _NAMING if getattr(settings, key)):
        covariates = covariates_of(spec.formulas.values(), records)
        known = list(dict.fromkeys(name for c in covariates for name in c.names))
        inherited = getattr(parent, key, None) or ()
        for name in getattr(settings, key):
            if name not in known and name not in inherited:
                raise InputError(
                    f"{key} has {name}, which is not a covariate in the formula. "
                    + suggest(name, known)
                )
    density = {*spec.roles.density, *(settings.density_by_year or ())}
    if both := listing(name for name in settings.catchability if name in density):
        raise InputError(f"{both} cannot be both density and catchability. Keep one.")
    if clash := next(_clashes(settings, has_grid), None):
        raise InputError(clash)
    held = listing(name for name in settings.at or () if name in _effort_columns(spec))
    if held and spec.is_hurdle and not spec.hurdle_effort:
        raise InputError(
            f"at holds {held} only in the formula's terms, and a hurdle model also depends on the "
            "effort in its offset. Set hurdle_effort to the same effort."
        )


def _effort_columns(spec: Spec) -> tuple[str, ...]:
    rate = rate_of(spec.formula)
    return rate.exposure.columns if rate and rate.exposure else ("effort",)


def _clashes(settings: Candidate, has_grid: bool) -> Iterator[str]:
    if has_grid and settings.at:
        yield (
            "at cannot be set together with [space], whose index is a sum over the grid. Remove "
            "it. To hold a covariate at one value, give it as a column of the grid."
        )
    if settings.average not in AVERAGES:
        yield f"average cannot be '{settings.average}'. {suggest(settings.average, AVERAGES)}"
    if settings.average == MARGINAL_MEANS:
        others = {
            "[space]": has_grid,
            "area_weights": settings.area_weights,
            "density_by_year": settings.density_by_year,
        }
        if names := listing(name for name, is_set in others.items() if is_set):
            yield (
                f'average = "{MARGINAL_MEANS}" gives all levels the same weight and holds numeric '
                f"covariates at their means, so it cannot be set together with {names}. Remove "
                "one of them."
            )
