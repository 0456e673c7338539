"""The fleet and its index vessels compared under yearly fields, where the stock has no one trend.

Both models predict the index vessels' own records, in the cells that the fleet fished in the same
year. The stock is then the same in both, however differently the two are spread. The index
vessels' model is refitted to those records, or its fields would shrink them towards the others.
"""

import numpy as np
import pandas as pd

from ...arrays import Array, encode
from ...errors import ModelError, blaming, year_spans
from ...models.families import Support
from ...models.formula.terms import involves
from ...models.model import Model
from ...models.predict.grid_totals import mean_logs
from ...models.series import LogSeries
from ...models.solvers.laplace.result import PenalisedFit
from ...models.terms.fields.term import POSITION, positions
from ..fitting.formula_columns import with_computed
from ..index.marginal_means import Means, require_estimable
from .cells import crossing_year

CELL, _WEIGHT = "stratum_id", "(weight)"


def shared_places(fleet: Model, reference: Model) -> pd.DataFrame:
    """Indexed by position among the reference's records.

    A cell is the surroundings of a vertex, within any other factor that crosses year.
    """
    assert fleet.fields
    crossed = crossing_year(fleet, reference)
    variables = [v for m in (fleet, reference) for term in m.predictive_terms for v in term]
    placed = {*crossed, *fleet.fields.grid.columns, "year"}
    variables = [v for v in variables if involves((v,), placed)]
    columns = list(dict.fromkeys([*POSITION, *(v.column for v in variables)]))
    records = with_computed(reference.data.frame, variables, []).reset_index(drop=True)
    records, theirs = (_with_cells(fleet, frame[columns]) for frame in (records, fleet.data.frame))
    keys = _keys(crossed)
    ours, fleets = (_looked_up(frame.groupby(keys).size(), records) for frame in (records, theirs))
    # A cell counts as the precision of its ratio does: little, if either seldom fished it.
    records[_WEIGHT], shared = fleets / (fleets + ours), fleets > 0
    for model, rows in [(fleet, np.array(True)), (reference, shared)]:
        caught = model.data.frame[rows & (model.data.amount > 0)]
        for name in {v.column for v in variables if v.is_factor} & {*model.spec.columns, "year"}:
            shared &= records[name].isin(caught[name].unique()).to_numpy()
    if (places := records[shared].dropna()).empty:
        raise ModelError(
            "The index vessels never fished near the fleet in the same year, and [space] gives "
            "each location its own trend, so the two cannot be compared. Choose index vessels "
            'that fish with the fleet, or set spatiotemporal = "off".'
        )
    return places


def _keys(crossed: dict[str, bool]) -> list[str]:
    return ["year", CELL, *(name for name, is_factor in crossed.items() if is_factor)]


def _looked_up(by_cell: pd.Series, frame: pd.DataFrame) -> Array:
    cells = pd.MultiIndex.from_frame(frame[by_cell.index.names])
    return by_cell.reindex(cells, fill_value=0).to_numpy(float)


def _with_cells(model: Model, frame: pd.DataFrame) -> pd.DataFrame:
    assert model.fields
    return frame.assign(**{CELL: model.fields.mesh.nearest_vertices(positions(frame))})


def counted(places: pd.DataFrame) -> pd.DataFrame:
    """For compared_cells.csv, which reveals no position."""
    return places.groupby(["year", CELL]).size().rename("index_records").reset_index()


def means_at_places(
    fleet: Model, reference: Model, places: pd.DataFrame
) -> tuple[Means, LogSeries]:
    """The fleet's mean prediction, and the index vessels' whole series."""
    with blaming("Where both the fleet and the index vessels fished"):
        refit = reference.refit(rows=places.index.to_numpy())
        of_fleet, stock = _means(fleet, places), _means(refit, places).series(refit, None)
    return of_fleet, stock.plus(mean_residuals(refit, stock.labels, places[_WEIGHT].to_numpy()))


def fleet_residuals(fleet: Model, reference: Model, places: pd.DataFrame) -> LogSeries:
    """A cell's records share the weight that it has among `places`."""
    keys, records = _keys(crossing_year(fleet, reference)), _with_cells(fleet, fleet.data.frame)
    each = places.groupby(keys)[_WEIGHT].sum() / records.groupby(keys).size()
    return mean_residuals(fleet, encode(places["year"])[1], _looked_up(each.dropna(), records))


def _means(model: Model, places: pd.DataFrame) -> Means:
    codes, years = encode(places["year"])
    log, gradients = mean_logs(model, places, codes, places[_WEIGHT].to_numpy())
    if not np.isfinite(log).all():
        raise ModelError(
            f"a model predicts no catch at all in {year_spans(years[~np.isfinite(log)])}, so "
            "fishing power cannot be estimated. Use fewer interactions."
        )
    means = Means(years, log, gradients)
    require_estimable(model, "year", means)
    return means


def mean_residuals(model: Model, years: pd.Index, weights: Array) -> LogSeries:
    """By year, on the log scale. They are uncorrelated with the errors of any prediction."""
    log, covariance = np.zeros(len(years)), np.zeros((len(years), len(years)))
    chosen = np.equal.outer(years.to_numpy(), model.data.frame["year"].to_numpy()) * weights
    for part in model.parts.values():
        if not (fit := part.fit.laplace):
            continue
        loadings = chosen[:, part.finite_rows]
        information = loadings @ fit.information / fit.dispersion
        # From log odds to the log of the probability of a catch.
        is_presence = fit.family.support is Support.BINARY
        slope = loadings @ (1 - fit.mu) / chosen.sum(axis=1) if is_presence else 1
        loadings *= (slope / np.where(information > 0, information, np.inf))[:, None]
        log += loadings @ fit.scores
        covariance += _covariance_of_scores(fit, loadings)
    return LogSeries(years, log, covariance).centred()


def _covariance_of_scores(fit: PenalisedFit, sums: Array) -> Array:
    """That of the records' residual variation, less what the fit has absorbed."""
    mode = fit.mode
    informed = sums * mode.local.curvature
    pulls = np.column_stack([mode.problem.columns.totals(row) for row in informed])
    pulls[mode.problem.aliased] = 0
    return informed @ sums.T - pulls.T @ mode.factor.solve(pulls)
