"""The tables that set the fleets side by side."""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import stdtr

from ...models.series import LogSeries, annual_rate, regress
from ...report.content import Content
from ..context import StockRun

_LEAST_CONFLICT = 0.02  # a year; a smaller difference in trend seldom matters to an assessment
_MIN_YEARS = 4
_SUMMARY = ["fleet", "status", "records", "first_year", "last_year", "trend", "creep"]
_SUMMARY += ["checks_failed", "warnings", "r_check", "folder", "reason"]
_COUNTS = ("records", "first_year", "last_year", "checks_failed", "warnings")


def overview(fleets: Mapping[str, Content], stock: StockRun) -> dict[str, pd.DataFrame]:
    rows, hidden = [_summary(*fleet) for fleet in fleets.items()], stock.analysis.report.anonymise
    rows += [
        {"fleet": one.name, "status": one.status, "reason": one.saved_reason(hidden)}
        for one in stock.absent
    ]
    types = dict.fromkeys(_COUNTS, "Int64") | dict.fromkeys(("r_check", "folder", "reason"), "str")
    tables = {"fleet_summary": pd.DataFrame(rows, columns=_SUMMARY).astype(types)}
    indices = {name: content["index"] for name, content in fleets.items() if "index" in content}
    if indices:
        tables["indices"] = stacked(indices)
    species = {fleet.analysis.name: fleet.analysis._species for fleet in stock.fleets}
    if pairs := list(_pairs({name: _corrected(t) for name, t in indices.items()}, species)):
        tables["fleet_agreement"] = _with_conflicts(pd.DataFrame(pairs))
    return tables


def stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The fleets' tables below each other, with the fleet's name in a first column."""
    table = pd.concat(tables).rename(columns={"fleet": "fleet_in_table"})
    return table.droplevel(1).rename_axis("fleet").reset_index()


def _summary(name: str, content: Content) -> dict[str, object]:
    row = {
        "fleet": name,
        "status": "fitted",
        "records": (content.record["fit"] or {}).get("n"),
        "warnings": len(content.record["warnings"]),
        "r_check": content.r_check["status"],
        "folder": content.folder,
    }
    if "checks" in content:
        row["checks_failed"] = (content["checks"]["status"] == "failed").sum()
    if "index" in content:
        index = content["index"].set_index("year")["corrected"].dropna()
        row |= {"first_year": index.index[0], "last_year": index.index[-1], "trend": _rate(index)}
    if "power" in content:
        row["creep"] = _rate(content["effort"].set_index("year")["power"].dropna())
    return row


def _rate(series: pd.Series) -> float:
    """In percent a year."""
    return 100 * annual_rate(series) if len(series) > 1 else np.nan


def _corrected(table: pd.DataFrame) -> LogSeries:
    known = table.dropna(subset=["corrected", "corrected_se_log"])
    log, se = np.log(known["corrected"].to_numpy()), known["corrected_se_log"].to_numpy()
    return LogSeries(pd.Index(known["year"]), log, np.diag(se**2))


def _pairs(
    series: Mapping[str, LogSeries], species: Mapping[str, str]
) -> Iterator[dict[str, object]]:
    """Different species have no reason to agree, so they are not compared."""
    for (name, one), (other_name, other) in combinations(series.items(), 2):
        years = one.labels.intersection(other.labels)
        if len(years) < _MIN_YEARS or len({species[name], species[other_name]} - {""}) > 1:
            continue
        first, second = one.only(years), other.only(years)
        slope = regress(first.minus(second), years.to_numpy())
        assert slope
        with np.errstate(all="ignore"):  # a series may be flat, and two may be the same
            correlation = np.corrcoef(first.log, second.log)[0, 1]
            t = np.abs(np.divide(slope.estimate, slope.se))
        rate = slope.as_rate()
        yield {
            "fleet": name,
            "other": other_name,
            "years": len(years),
            "correlation": correlation,
            "trend_difference": rate.pop("estimate"),
            **rate,
            "p_value": 2 * stdtr(slope.df, -t),
        }


def _with_conflicts(pairs: pd.DataFrame) -> pd.DataFrame:
    """Bonferroni's correction keeps false conflicts rare, however many pairs there are."""
    is_large = np.abs(np.log1p(pairs["trend_difference"] / 100)) > _LEAST_CONFLICT
    return pairs.assign(conflict=is_large & (pairs["p_value"] < 0.05 / len(pairs)))
