"""An index for each quarter or month of each year."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...arrays import Array, encode, group_codes
from ...errors import InputError, ModelError, count, listing
from ...expressions.lineage import TIMELESS
from ...models.formula.terms import Formula, Variable
from ...models.model import Model
from ...models.predict.empty_cells import linked_groups
from ...models.predict.population import Scenarios
from ...models.series import LogSeries, all_years, with_limits
from ..fitting.formula_columns import require_columns
from ..index.marginal_means import predicted_means, require_estimable
from ..index.places import population
from ..index.standardise import Standardisation
from ..result import Result

Moment = dict[str, Any]  # the value of each column that gives the time of year

_MONTHS_IN = {"quarter": 3, "month": 1}
_SEASONAL = {"quarter", "month", "week", "day", "time", TIMELESS}
_FEW_CATCHES = 5
_BULK = 0.5


@dataclass(frozen=True, kw_only=True, eq=False)
class PeriodIndex(Result):
    index_by_period: pd.DataFrame
    model: Model


def index_by_period(
    annual: Standardisation, period: str, corrected: LogSeries | None = None, year_starts: int = 1
) -> PeriodIndex:
    """The annual model, refitted with a free effect for each period of each year.

    Every record is predicted in every period that had a catch, so the index keeps the season.
    `corrected` is the annual index after [power].
    """
    index, records = annual.require_series(), annual.model.data.frame
    require_columns(records, [period])
    time = _calendar(all_years(records["year"]), period, year_starts)
    dated = records[period].notna().to_numpy()
    apart = _unlinked(annual.model, period)
    model = annual.model.refit(rows=dated & ~apart, formulas=lambda formula: _free(formula, period))
    caught = pd.Series(model.data.amount > 0).groupby(
        [model.data.frame[name].to_numpy(dtype=int) for name in ("year", period)]
    )
    catches = caught.sum()[lambda n: n > 0]
    over = population(model, annual.options)
    names = _names(catches.index)
    means = predicted_means(model, period, names, over, _scenarios(model, catches.index, period))
    require_estimable(model, f"year:{period}", means)
    series = replace(means.series(model, annual.options.cluster), labels=catches.index)
    columns = [
        caught.size().reindex(time.index, fill_value=0).rename("n"),
        series.table("index").reindex(time.index),
        _corrected(series, index, corrected or index).reindex(time.index),
    ]
    gaps = _names(records[apart].groupby(["year", period]).size().index)
    return PeriodIndex(
        index_by_period=pd.concat([*columns, time], axis=1).reset_index(),
        model=model,
        warnings=tuple(_notes(period, int((~dated).sum()), gaps, names[catches < _FEW_CATCHES])),
    )


def _calendar(years: pd.Index, period: str, year_starts: int) -> pd.Series:
    """Each year's periods in the order they come, with their middles as decimal years."""
    months = _MONTHS_IN[period]
    if (year_starts - 1) % months:
        raise InputError(
            f"a year that starts in month {year_starts} splits a quarter between two years. Set "
            'period = "month".'
        )
    elapsed = np.arange(0, 12, months)
    levels = (year_starts - 1 + elapsed) % 12 // months + 1
    index = pd.MultiIndex.from_product([years, levels], names=["year", "period"])
    return pd.Series(
        np.add.outer(years.to_numpy(), (elapsed + months / 2) / 12).ravel(), index, name="time"
    )


def _names(cells: pd.Index) -> pd.Index:
    return pd.Index([f"{level:.0f} of {year}" for year, level in cells])


def _unlinked(model: Model, period: str) -> Array:
    """The records of periods that no vessel, or other factor, ties to the bulk of the records."""
    frame = model.data.frame
    cells = group_codes(frame, ["year", period])
    dated = frame[period].notna().to_numpy()
    caught, apart = dated & (model.data.amount > 0), np.zeros(len(frame), dtype=bool)
    calendar = {"year", *_season_columns(model, period)}
    for variable, *others in filter(None, model.terms):
        if variable.is_factor and not others and variable.column not in calendar and caught.any():
            groups = linked_groups(cells[caught], encode(frame[variable.column])[0][caught])
            sizes = np.bincount(linked := groups[cells[caught]])
            if sizes.max() < _BULK * len(linked):
                raise ModelError(
                    f"no {variable.label} links most {period}s with each other, so a change in "
                    f"{variable.label} is confounded with a change in the stock. Leave it out of "
                    "the formula, or remove period."
                )
            apart |= np.isin(cells, cells[caught][linked != sizes.argmax()])
    return apart


def _free(formula: Formula, period: str) -> Formula:
    """With year * period, and without the penalised terms that those effects make redundant."""
    year, within = (Variable(name, is_factor=True) for name in ("year", period))
    crossed = [{v.column for v in term} for term in formula.terms if all(v.is_factor for v in term)]
    # Months already determine the quarters.
    is_free = {"year", period} in crossed or {"year", "month"} in crossed
    added = [] if is_free else [(year,), (within,), (year, within)]

    def is_redundant(variables: tuple[Variable, ...]) -> bool:
        return {v.column for v in variables} <= {"year", "quarter", period}

    return replace(
        formula,
        written=(*formula.written, *added),
        random=tuple(term for term in formula.random if not is_redundant(term.variables)),
        smooths=tuple(term for term in formula.smooths if not is_redundant(term.all_variables)),
    )


def _scenarios(model: Model, cells: pd.Index, period: str) -> Scenarios:
    moments = _moments(model, period)
    rows = [
        (i, weight, moment | {"year": year})
        for i, (year, level) in enumerate(cells)
        for weight, moment in moments[level]
    ]
    groups, weights, values = zip(*rows, strict=True)
    frame = pd.DataFrame(values)
    if "time" in frame:
        frame["time"] += frame["year"]
    return Scenarios(frame, np.array(groups), np.array(weights))


def _moments(model: Model, period: str) -> dict[int, list[tuple[float, Moment]]]:
    """For each period, the times of year that stand for it in every year, with their weights.

    Its months count equally. A model that resolves less than a month gets a moment for each week,
    weighted by that week's share of the month's records.
    """
    frame = model.data.frame
    columns = _season_columns(model, period)
    if "time" in columns:
        frame = frame.assign(time=frame["time"] - frame["year"])
    has_months = period == "quarter" and "month" in frame and columns != [period]
    months = [period, "month"] if has_months else [period]
    is_finer = frame.groupby(months)[columns].nunique().max(axis=None) > 1
    weeks = ["week"] if is_finer and "week" in frame else []
    rows = frame[list(dict.fromkeys([*months, *weeks, *columns]))].dropna()
    rows = rows.sort_values(list(rows)).reset_index(drop=True)
    slices = rows.groupby([*months, *weeks])
    size = slices[period].transform("size")
    weight = size / rows.groupby(months)[period].transform("size")
    middles = rows[slices.cumcount() == size // 2]
    return {
        int(level): list(
            zip(
                weight[middle.index] / weight[middle.index].sum(),
                middle[columns].to_dict("records"),
                strict=True,
            )
        )
        for level, middle in middles.groupby(period)
    }


def _season_columns(model: Model, period: str) -> list[str]:
    """Those of the model that give the time of year, under any name."""
    frame = model.data.frame
    by_month = frame.groupby("month" if "month" in frame else period)

    def is_seasonal(variable: Variable) -> bool:
        name = variable.column
        if (variable.sources or {name}) <= _SEASONAL:
            return True
        return name != "year" and frame[name].nunique() > 1 and by_month[name].nunique().max() == 1

    return list(dict.fromkeys(v.column for v in model.spec.all_variables if is_seasonal(v)))


def _corrected(series: LogSeries, index: LogSeries, corrected: LogSeries) -> pd.DataFrame:
    """Each period over its year's power, with the variance that this adds to that year's index."""
    series = series.only(series.labels[series.labels.isin(corrected.labels, level=0)]).centred()
    years = series.labels.get_level_values(0)
    before, after = (
        annual.only(corrected.labels).centred().table("value").loc[years]
        for annual in (index, corrected)
    )
    log = series.log + np.log(after["value"] / before["value"]).to_numpy()
    added = (after["se_log"] ** 2 - before["se_log"] ** 2).to_numpy()
    se = np.sqrt(series.se**2 + np.maximum(added, 0))
    table = with_limits("", log - log.mean(), se, max(series.critical, corrected.critical))
    return table.set_axis(series.labels).rename(columns=lambda c: f"corrected_{c}".rstrip("_"))


def _notes(period: str, undated: int, gaps: pd.Index, thin: pd.Index) -> list[str]:
    notes = []
    if undated:
        notes.append(
            f"The index by {period} leaves out {count(undated, 'record')} without a {period}, "
            "unlike the annual index. Fill in the dates."
        )
    if len(gaps):
        notes.append(
            f"The index by {period} has a gap in {period} {listing(gaps)}: no vessel, or level of "
            "another factor, links that to the other periods. To fill the gap, make that factor a "
            "random effect."
        )
    if len(thin):
        notes.append(
            f"The index by {period} is based on fewer than {_FEW_CATCHES} catches in {period} "
            f"{listing(thin)}, so its confidence intervals there are unreliable. Leave those "
            "periods out of an assessment."
        )
    return notes
