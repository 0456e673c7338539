"""The tables that a reviewer asks for together with an index."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from ...arrays import sample_rows
from ...models.model import Model
from ...threads import single_thread
from ..index.standardise import Standardisation, by_part
from ..result import Result
from .area_trends import area_trends
from .by_year import implied_trends, vessel_tables
from .checks import check_fit
from .influence import influence_tables
from .proportionality import proportionality
from .refits import refit_tables
from .spread import spread_by_year
from .unmodelled_correlation import unmodelled_correlation
from .verdicts import Check
from .working import Working

_MAX_RESIDUALS = 20_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Diagnostics(Result):
    checks: pd.DataFrame
    residuals: pd.DataFrame
    steps: pd.DataFrame | None = None
    influence: pd.DataFrame | None = None
    influence_summary: pd.DataFrame | None = None
    effects: pd.DataFrame | None = None
    distribution: pd.DataFrame | None = None
    implied_trends: pd.DataFrame | None = None
    vessel_coverage: pd.DataFrame | None = None
    vessel_overlap: pd.DataFrame | None = None
    retrospective: pd.DataFrame | None = None
    mohns_rho: pd.DataFrame | None = None


def diagnose(
    standardisation: Standardisation, progress: Callable[[str], None] = lambda refit: None
) -> Diagnostics:
    """Check a fitted model, and show why its index differs from nominal CPUE.

    Args:
        standardisation: The result of `standardise`.
        progress: Called with the name of each refit as it starts.

    Returns:
        An object with `warnings` and the tables `checks`, `residuals`, `steps`, `influence`,
        `retrospective` and others. See docs/diagnostics.md.
    """
    model, notes = standardisation.model, list[str]()
    frame = model.data.frame
    tables: dict[str, pd.DataFrame | None] = dict(influence_tables(model))
    if "vessel" in frame:
        tables |= vessel_tables(frame)
    # Before the refits, since the memory that those free does not suit arrays of every record.
    assumptions = check_assumptions(standardisation)
    if standardisation.index is not None:
        tables["implied_trends"] = implied_trends(model, standardisation.index)
        tables |= refit_tables(standardisation, notes, progress)
    residuals = _residuals(model)
    checks = check_fit(
        standardisation,
        residuals,
        tables.get("vessel_overlap"),
        tables.get("mohns_rho"),
        [*assumptions, *_spread(standardisation, residuals)],
    )
    return Diagnostics(checks=checks, residuals=residuals, warnings=tuple(notes), **tables)


def check_rival(result: Standardisation) -> Diagnostics:
    """The checks and residuals that need no refit."""
    residuals = _residuals(result.model)
    checks = check_fit(
        result, residuals, None, None, [*check_assumptions(result), *_spread(result, residuals)]
    )
    return Diagnostics(checks=checks, residuals=residuals)


def _spread(result: Standardisation, residuals: pd.DataFrame) -> list[Check]:
    can_vary = result.model.spec.distribution.takes_dispersion_formula
    if result.index is None or result.model.main.is_exact or not can_vary:
        return []
    return [spread_by_year(result.model, residuals)]


def _residuals(model: Model) -> pd.DataFrame:
    tables = {}
    for name, part in model.observed_parts.items():
        fit, rows = part.fit, sample_rows(part.fit.design.n, _MAX_RESIDUALS)
        eta = fit.fixed_predictor if fit.mixed else fit.etas[0]
        tables[name] = pd.DataFrame(
            {
                "year": model.data.frame["year"].to_numpy()[part.finite_rows[rows]],
                "linear_predictor": eta[rows],
                "residual": fit.quantile_residuals(rows),
            }
        )
    return by_part(tables)


def check_assumptions(result: Standardisation) -> list[Check]:
    model = result.model
    parts = Working.of(model)
    # An exact fit leaves no residuals to judge by.
    if result.index is None or list(model.parts)[-1] not in parts:
        return []
    with single_thread():
        return [
            unmodelled_correlation(model, parts, result.options.cluster),
            area_trends(model, parts),
            proportionality(model, parts),
        ]
