"""The fleet and its index vessels, compared only where and when both fished.

With a term such as year:area the stock has a trend for each area, and two fleets' indices differ
by where they fish. Their ratio within a cell does not, so power is read from those ratios.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...arrays import Array, encode
from ...errors import ModelError, listing
from ...models.formula.terms import Variable, involves
from ...models.model import Model
from ...models.predict.empty_cells import linked_groups, unlinked
from ...models.predict.population import Population, Scenarios
from ...models.terms.fields.term import POSITION
from ..fitting.formula_columns import require_columns
from ..index.marginal_means import Means, predicted_means, require_estimable

_BINS = 4
_MAX_UNSHARED = 0.25
_MIN_OVERLAP = 0.5
_EXPECTED_RECORDS = 10


def has_yearly_fields(model: Model) -> bool:
    return bool(model.fields and model.fields.is_yearly)


def crossing_year(*models: Model) -> dict[str, bool]:
    """The columns along which any model lets the stock's trend differ, and if each is a factor."""
    return {
        v.column: v.is_factor
        for model in models
        for term in model.predictive_terms
        if involves(term, ["year"])
        for v in term
        if not involves((v,), ["year", *POSITION]) and not _describes_vessels(v, model.data.frame)
    }


def _describes_vessels(variable: Variable, frame: pd.DataFrame) -> bool:
    """A trend that differs by vessel, or by engine power, is fishing power itself."""
    if variable.is_factor or variable.column in ("lat", "lon") or "vessel" not in frame:
        return variable.column == "vessel"
    return bool(frame.groupby("vessel")[variable.column].nunique().max() == 1)


def shared_cells(fleet: Model, reference: Model) -> pd.DataFrame | None:
    """The years and strata in which both caught something; None if no term crosses year.

    A number is cut at the index vessels' quartiles, and stands at their mean in each stratum.
    """
    if not (columns := crossing_year(fleet, reference)):
        return None
    for model in (fleet, reference):
        require_columns(model.data.frame, columns)
    records = reference.data.frame
    ours, theirs = (_strata(model, records, columns) for model in (reference, fleet))
    keys = ["year", "stratum"]
    cells = ours.groupby(keys).agg(n=("caught", "size"), caught=("caught", "any"))
    cells = cells[
        cells["caught"] & cells.index.isin(theirs[theirs["caught"]].set_index(keys).index)
    ]
    if cells.empty:
        names = listing(columns)
        raise ModelError(
            f"The index vessels never fished the same {names} as the fleet in the same year, and "
            f"the model gives each {names} its own trend, so the two cannot be compared. Choose "
            f"index vessels that fish with the fleet, or leave year:{names} out of the formula."
        )
    how = {column: "first" if is_factor else "mean" for column, is_factor in columns.items()}
    places = records.iloc[ours.index].groupby(ours["stratum"].to_numpy()).agg(how)
    cells = cells.reset_index().rename(columns={"stratum": "stratum_id", "n": "index_records"})
    return cells.join(places, on="stratum_id")[["year", *columns, "stratum_id", "index_records"]]


def _strata(model: Model, records: pd.DataFrame, columns: dict[str, bool]) -> pd.DataFrame:
    """By position, the model's records that lie among the index vessels', with their strata."""
    frame = model.data.frame
    stratum, among = np.zeros(len(frame), dtype=np.int64), np.ones(len(frame), dtype=bool)
    for column, is_factor in columns.items():
        if is_factor:
            levels = encode(records[column])[1]
            codes, size = levels.get_indexer(np.asarray(frame[column])), len(levels)
        else:
            edges = records[column].quantile(np.linspace(0, 1, _BINS + 1)).to_numpy()
            x = frame[column].to_numpy(dtype=float)
            inside = (edges[0] <= x) & (x <= edges[-1])
            codes, size = np.where(inside, np.searchsorted(edges[1:-1], x), -1), _BINS
        stratum, among = stratum * size + codes, among & (codes >= 0)
    year, caught = frame["year"].to_numpy(), model.data.amount > 0
    return pd.DataFrame({"year": year, "stratum": stratum, "caught": caught})[among]


def means_in_cells(model: Model, cells: pd.DataFrame) -> Means:
    """The year effects of the model's log predictions in the cells, given their strata."""
    by = Scenarios.each(_with_nested(model, cells.drop(columns=["stratum_id", "index_records"])))
    over = Population.of_grid(model.fields) if model.fields else Population()
    by_cell = predicted_means(model, "year", pd.Index(cells["year"]), over, by)
    means = by_cell.combined(*_year_effects(cells))
    require_estimable(model, "year", means, by_cell)
    return means


def _with_nested(model: Model, cells: pd.DataFrame) -> pd.DataFrame:
    """A quarter cannot be predicted in the months of another. So a factor that is nested in a
    stratum takes its commonest level there."""
    caught = model.data.frame[model.data.amount > 0]
    factors = {v.column for term in model.terms for v in term if v.is_factor} - {"year"}
    for stratum in sorted(factors.intersection(cells)):
        for name in sorted(factors.difference(cells)):
            pairs = caught.groupby([stratum, name], observed=True).size().sort_values(kind="stable")
            levels = pairs.index.to_frame(index=False)
            if levels[name].is_unique:
                cells = cells.merge(levels.drop_duplicates(stratum, keep="last"), "left", stratum)
    return cells


def _year_effects(cells: pd.DataFrame) -> tuple[Array, pd.Index]:
    """Least squares on year and stratum, as weights on the cells.

    Each cell counts as often as the index vessels fished it, since theirs is the larger error.
    """
    (year, years), (stratum, _) = encode(cells["year"]), encode(cells["stratum_id"])
    if (groups := linked_groups(year, stratum)).any():
        columns = listing(cells.columns[1:-2])
        reason = unlinked("year", years, groups, columns)
        raise ModelError(f"Where both the fleet and the index vessels fished: {reason}")
    n = cells["index_records"].to_numpy(dtype=float)
    counts = np.zeros((stratum.max() + 1, len(years)))
    counts[stratum, year] = n
    within = np.eye(len(years))[year] - (counts / counts.sum(axis=1, keepdims=True))[stratum]
    return np.linalg.pinv(within * np.sqrt(n)[:, None], rcond=1e-10) * np.sqrt(n), years


def notes_on_grounds(fleet: Model, reference: Model) -> Iterator[str]:
    """Unless both models let the trend differ by area or season, a difference counts as power."""
    if lone := listing(sorted(crossing_year(fleet).keys() ^ crossing_year(reference).keys())):
        yield (
            f"Only one of the two models lets the trend differ by {lone}, so some of that "
            f"difference may count as fishing power. Put year:{lone} in both formulas."
        )
    strata = list(_notes_on_strata(fleet, reference))
    yield from strata or _notes_on_positions(fleet, reference)


def _notes_on_positions(fleet: Model, reference: Model) -> Iterator[str]:
    """Compare the two fleets' shares of records in a coarse grid over the grounds."""
    frames, axes = (fleet.data.frame, reference.data.frame), ["lat", "lon"]
    trends = {v.column for t in fleet.predictive_terms if involves(t, ["year"]) for v in t}
    if has_yearly_fields(fleet) or trends >= {*axes} or not all({*axes} <= {*f} for f in frames):
        return
    theirs, ours = (frame[axes].dropna().to_numpy(dtype=float) for frame in frames)
    if not (len(theirs) and len(ours)):
        return
    low, high = np.quantile(np.vstack([theirs, ours]), [0.01, 0.99], axis=0)
    edges = np.linspace(low, high, _BINS + 1)[1:-1]

    def shares(points: Array) -> Array:
        cells = (points[:, None] > edges).sum(axis=1) @ [_BINS, 1]
        return np.bincount(cells, minlength=_BINS**2) / len(cells)

    of_fleet, of_vessels = shares(theirs), shares(ours)
    overlap = np.minimum(of_fleet, of_vessels).sum()
    # Chance leaves some cells empty where the index vessels have few records.
    avoided = (of_vessels == 0) & (of_fleet * len(ours) > _EXPECTED_RECORDS)
    if overlap < _MIN_OVERLAP or of_fleet[avoided].sum() > _MAX_UNSHARED:
        yield (
            "The index vessels fish on different grounds from the fleet: their positions overlap "
            f"by only {overlap:.0%}. Any difference between the trends on those grounds counts as "
            "fishing power. Keep only the shared grounds with [data] where, or add [space]."
        )


def _notes_on_strata(fleet: Model, reference: Model) -> Iterator[str]:
    for column in _unmatched_strata(fleet, reference):
        for model, other, whose, who in [
            (fleet, reference, "fleet's", "index vessels"),
            (reference, fleet, "index vessels'", "fleet"),
        ]:
            apart = 1 - model.data.frame[column].dropna().isin(other.data.frame[column]).mean()
            if apart > _MAX_UNSHARED:
                yield (
                    f"{apart:.0%} of the {whose} records are in {column}s that the {who} never "
                    f"fished, so any difference between the {column}s' trends counts as fishing "
                    f"power. Put year * {column} in the formula, to compare them where both fished."
                )


def _unmatched_strata(fleet: Model, reference: Model) -> list[str]:
    """Places and seasons, and whatever a random term lets vary by year, unless compared within."""
    random = [term.groups for term in fleet.spec.formula.random if len(term.groups) == 2]
    yearly = [column for groups in random if "year" in groups for column in groups]
    matched = {"year", "vessel", "trip", "date", *crossing_year(fleet, reference)}
    if has_yearly_fields(fleet) or matched & {"lat", "lon"}:
        matched.add("area")
    if matched & {"quarter", "week"}:
        matched.add("month")
    known = set(fleet.data.frame) & set(reference.data.frame) - matched
    return [column for column in dict.fromkeys(["area", "month", *yearly]) if column in known]
