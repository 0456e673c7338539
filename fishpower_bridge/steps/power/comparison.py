"""The fleet's series against that of abundance, like with like, with every source of error."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...arrays import Array, group_codes
from ...errors import blaming
from ...models.formula.terms import Formula, Term, involves
from ...models.series import LogSeries
from ..fitting.observations import main_effects
from ..index.clusters import usable_cluster
from ..index.marginal_means import Means, covariance_of, level_means, level_series
from ..index.standardise import Standardisation, summarise
from .cells import has_yearly_fields, means_in_cells, shared_cells
from .places import counted, fleet_residuals, means_at_places, shared_places

Reference = Standardisation | LogSeries


@dataclass(frozen=True)
class Comparison:
    """Two series over the same years and the same population."""

    index: LogSeries  # the fleet's own, over all its years and grounds
    fleet: LogSeries
    stock: LogSeries
    shared: Array  # the covariance of `index` with `fleet`
    cells: pd.DataFrame | None = None
    inflation: float = 1.0  # of the index vessels' variance, for clusters

    @property
    def power(self) -> LogSeries:
        return self.fleet.minus(self.stock)

    @property
    def abundance(self) -> LogSeries:
        """The index less power: the reference, carried to all of the fleet's grounds."""
        if self.cells is None:
            return self.stock
        power = self.power
        index = self.index.only(power.labels)
        shared = self.shared[self.index.labels.get_indexer(power.labels)]
        covariance = index.covariance + power.covariance - shared - shared.T
        return replace(power, log=index.log - power.log, covariance=covariance)


def compare(fleet: Standardisation, reference: Reference) -> Comparison:
    index = fleet.require_series()
    if isinstance(reference, LogSeries):
        return _over_common_years(index, reference)
    models = fleet.model, reference.model
    if all(map(has_yearly_fields, models)):
        places = shared_places(*models)
        found = _within_cells(fleet, counted(places), *means_at_places(*models, places))
        found = replace(found, fleet=found.fleet.plus(fleet_residuals(*models, places)))
    elif (cells := shared_cells(*models)) is not None:
        of_fleet, theirs = (means_in_cells(model, cells) for model in models)
        stock = theirs.series(reference.model, reference.options.cluster)
        found = _within_cells(fleet, cells, of_fleet, stock)
    else:
        found = _over_common_years(index, reference.require_series())
    if not fleet.options.cluster or reference.options.cluster:
        return found
    inflation = _borrowed_inflation(fleet, reference, fleet.options.cluster)
    stock = replace(
        found.stock, covariance=inflation * found.stock.covariance, critical=index.critical
    )
    return replace(found, stock=stock, inflation=inflation)


def _over_common_years(index: LogSeries, reference: LogSeries) -> Comparison:
    common = index.labels.intersection(reference.labels)
    shared = index.covariance[:, index.labels.get_indexer(common)]
    return Comparison(index, index.only(common), reference.only(common), shared)


def _within_cells(
    fleet: Standardisation, cells: pd.DataFrame, matched: Means, stock: LogSeries
) -> Comparison:
    model, index = fleet.model, fleet.require_series()
    whole = level_means(model, "year", fleet.options).contrasts
    both = {
        name: np.vstack([whole[name], of_cells]) for name, of_cells in matched.contrasts.items()
    }
    joint, critical = covariance_of(model, both, fleet.options.cluster)
    n = len(index.labels)
    of_cells = LogSeries(matched.labels, matched.log, joint[n:, n:], critical)
    return Comparison(index, of_cells, stock, joint[:n, n:], cells)


def design_effect(result: Standardisation) -> float:
    """How many times larger the clusters make the variance of the index."""
    if not result.options.cluster:
        return 1.0
    independent = level_series(result.model, "year", replace(result.options, cluster=None))
    return max(1.0, np.trace(result.require_series().covariance) / np.trace(independent.covariance))


def _borrowed_inflation(fleet: Standardisation, reference: Standardisation, cluster: str) -> float:
    """A few vessels cannot be clusters, so their records are given the correlation of the fleet's.

    The design effect grows with the records in a cluster (Kish), so busier vessels get more.
    """

    def size(frame: pd.DataFrame) -> float:
        counts = np.bincount(group_codes(frame, ["year", cluster]))
        return float(counts @ counts / counts.sum())

    records = reference.model.data.frame
    busier = size(records) / size(fleet.model.data.frame) if cluster in records else 1.0
    return 1 + (design_effect(fleet) - 1) * max(1.0, busier)


def has_year_curve(result: Reference) -> bool:
    """Whether year enters as a number, so that the years' estimates are tied to each other."""
    if isinstance(result, LogSeries):
        return False
    dated = [v for v in result.model.spec.all_variables if involves((v,), ["year"])]
    return any(not v.is_factor or v.column != "year" for v in dated)


def with_free_years(result: Standardisation) -> Standardisation:
    """A curve hides the scatter between years, by which a trend has to be judged."""
    if not has_year_curve(result):
        return result

    def is_curve(variables: Term) -> bool:
        return all(involves((variable,), ["year"]) for variable in variables)

    def freed(formula: Formula) -> Formula:
        kept = [term for term in formula.written if not is_curve(term)]
        smooths = tuple(s for s in formula.smooths if not is_curve(s.all_variables))
        return replace(formula, written=(*main_effects(["year"]).written, *kept), smooths=smooths)

    with blaming("Creep needs a separate effect for each year"):
        model = result.model.refit(formulas=freed)
        cluster = usable_cluster(model, result.options.cluster)
        return summarise(model, replace(result.options, cluster=cluster))
