"""One index from series with different scales, spans and precisions.

The log of series s in year t is scale[s] + index[t] + error. Each series' errors have its own
covariance, plus a variance that all series share and that measures how far they disagree.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg
from scipy.sparse.csgraph import connected_components
from scipy.special import chdtrc

from ...arrays import Array
from ...errors import InputError, quoted
from ...models.series import LogSeries, all_years, t95
from ..result import Result

_TINY = 1e-24  # the variance of a series that has no error


@dataclass(frozen=True, kw_only=True, eq=False)
class Combined(Result):
    combined: pd.DataFrame
    combined_series: pd.DataFrame
    series: LogSeries
    extra_sd: float
    df: int
    p_value: float  # of the test that the series differ by no more than their errors


def combine(
    series: Mapping[str, LogSeries], weights: Mapping[str, float] | None = None
) -> Combined:
    """Weighted least squares. Without `weights`, each value has the inverse of its variance."""
    rows = pd.concat(
        pd.DataFrame({"series": name, "year": one.labels, "log": one.log})
        for name, one in series.items()
    ).reset_index(drop=True)
    _require_overlap(rows)
    years, design = _design(rows)
    log, n = rows["log"].to_numpy(), len(years)
    # A series' level is arbitrary, so the variance of its level can be given any value.
    covariance = linalg.block_diag(*(one.centred().covariance for one in series.values()))
    # An error in the assumed rate of creep is the same in every fleet.
    drift = np.concatenate([one.yearly_drift for one in series.values()])
    apart = _disagreement(log, design, covariance + np.outer(drift, drift))
    extra = apart.variance
    variance = np.concatenate([_variance_by_year(one) for one in series.values()]) + extra
    weight = 1 / variance if weights is None else rows["series"].map(weights).to_numpy(float)
    root = np.sqrt(weight / weight.max())
    estimator = np.linalg.pinv(design * root[:, None]) * root
    estimates = estimator @ log
    by_year = estimator[:n] - estimator[:n].mean(axis=0)
    errors = by_year @ (covariance + extra * np.eye(len(log))) @ by_year.T
    own = max(one.critical for one in series.values())
    critical = apart.critical(np.trace(errors) / np.sum(by_year**2), own)
    shared = by_year @ drift
    shared -= shared[years.get_loc(_base_year(series, years))]
    index = LogSeries(years, estimates[:n], errors, critical, shared).centred()
    scales = np.append(0, estimates[n:]) + estimates[:n].mean()
    parts = rows.assign(
        index=np.exp(rows.pop("log") - rows["series"].map(dict(zip(series, scales, strict=True)))),
        se_log=np.concatenate([one.centred().se for one in series.values()]),
        weight=weight / pd.Series(weight).groupby(rows["year"]).transform("sum"),
    )
    return Combined(
        combined=index.table("index").reindex(all_years(years)).rename_axis("year").reset_index(),
        combined_series=parts[["series", "year", "index", "se_log", "weight"]],
        series=index,
        extra_sd=float(np.sqrt(extra)),
        df=apart.df,
        p_value=apart.p_value,
    )


def equal_scales(logs: pd.DataFrame) -> pd.Series:
    """The log scale of each column, with years down. Groups that never overlap centre on 0."""
    rows = logs.stack().dropna()
    years, names = (pd.get_dummies(rows.index.get_level_values(i), dtype=float) for i in (0, 1))
    # A slight pull on the years puts each group's level into its scales.
    pull = np.eye(years.shape[1], years.shape[1] + names.shape[1]) * 1e-4
    design, values = np.vstack([np.hstack([years, names]), pull]), np.pad(rows, (0, len(pull)))
    return pd.Series(np.linalg.lstsq(design, values)[0][years.shape[1] :], names.columns)


def _require_overlap(rows: pd.DataFrame) -> None:
    present = pd.crosstab(rows["series"], rows["year"])
    n, group = connected_components(present.to_numpy() @ present.to_numpy().T)
    if n > 1:
        raise InputError(
            f"no common year links {quoted(present.index[group == 0])} to "
            f"{quoted(present.index[group != 0])}, so their relative scale cannot be estimated. "
            "Add a series that overlaps both, or remove [combine]."
        )


def _design(rows: pd.DataFrame) -> tuple[pd.Index, Array]:
    """A column for each year, and one for each series but the first."""
    year, years = pd.factorize(rows["year"], sort=True)
    series, names = pd.factorize(rows["series"])
    return years, np.hstack([np.eye(len(years))[year], np.eye(len(names))[series, 1:]])


def _base_year(series: Mapping[str, LogSeries], years: pd.Index) -> int:
    """The earliest base year of the series whose rate of creep is uncertain."""
    drifting = [one for one in series.values() if one.yearly_drift.any()]
    bases = [one.labels[np.abs(one.yearly_drift).argmin()] for one in drifting]
    return int(min(bases, default=years[0]))


def _variance_by_year(series: LogSeries) -> Array:
    """Centring removes one year's worth of variance, which matters in a short series."""
    n = len(series.log)
    return np.maximum(np.diag(series.centred().covariance), _TINY) * n / (n - 1)


@dataclass(frozen=True)
class _Disagreement:
    variance: float  # Paule and Mandel's extra variance
    se: float  # of that variance
    q: float  # Cochran's Q
    df: int

    @property
    def p_value(self) -> float:
        return float(chdtrc(self.df, self.q)) if self.df else np.nan

    def critical(self, total: float, own: float) -> float:
        """Knapp and Hartung's multiplier, for errors of variance `total`. `own` is the series'."""
        if not self.df:
            return own
        df = float(self.df)
        if self.variance:
            # Satterthwaite's are fewer where imprecise series judge a precise one. The last factor
            # lifts that limit smoothly as the extra variance vanishes.
            df = min(df, 2 * (total / self.se) ** 2 * np.sqrt(total / self.variance))
        # A small Q may only show that one series overstates its errors, so `own` is the least.
        return max(np.sqrt(min(self.q / self.df, 1)) * t95(df), own)


def _disagreement(log: Array, design: Array, covariance: Array) -> _Disagreement:
    from scipy.optimize import brentq

    contrasts = linalg.null_space(design.T)
    if not (df := contrasts.shape[1]):
        return _Disagreement(0.0, 0.0, 0.0, 0)
    variances, directions = np.linalg.eigh(contrasts.T @ covariance @ contrasts)
    squares, variances = (log @ contrasts @ directions) ** 2, np.maximum(variances, _TINY)

    def q(extra: float) -> float:
        return float((squares / (variances + extra)).sum())

    most = 2 * squares.mean()
    extra = brentq(lambda v: q(v) - df, 0, most, xtol=1e-18, rtol=1e-12) if q(0) > df else 0.0
    return _Disagreement(extra, np.sqrt(2 * df) / np.sum(1 / (variances + extra)), q(0), df)
