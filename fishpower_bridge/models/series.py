"""A series on the log scale with its full covariance, and a regression through one."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc, fdtrc, ndtri, stdtridf, stdtrit

from ..arrays import Array
from ..errors import InputError, year_spans

Z95 = float(ndtri(0.975))
_ROUNDING = 1e-7  # the least error of a log index, so that rounding is never a change


def t95(df: float) -> float:
    return float(stdtrit(df, 0.975))


@dataclass(frozen=True)
class LogSeries:
    """Only differences between entries carry meaning; the level is arbitrary."""

    labels: pd.Index
    log: Array
    covariance: Array
    # Standard errors from the estimate to each 95% limit.
    critical: float = Z95
    # The effect on each entry of one more error, that of an assumed rate of creep. It is 0 in the
    # base year, and centring does not change that.
    drift: Array | None = None

    @property
    def se(self) -> Array:
        return np.sqrt(np.maximum(np.diag(self.covariance), 0) + self.yearly_drift**2)

    @property
    def yearly_drift(self) -> Array:
        return np.zeros(len(self.log)) if self.drift is None else self.drift

    def centred(self) -> "LogSeries":
        """At geometric mean 1, which is Francis's canonical form."""
        return self._less(np.full(len(self.log), 1 / len(self.log)))

    def relative_to(self, label: object) -> "LogSeries":
        weights = (self.labels == label).astype(float)
        return replace(self._less(weights), drift=self.yearly_drift - weights @ self.yearly_drift)

    def scaled_over(self, labels: pd.Index) -> "LogSeries":
        """At geometric mean 1 over these labels."""
        return self._less(self.labels.isin(labels) / len(labels)) if len(labels) else self

    def only(self, labels: pd.Index) -> "LogSeries":
        at = self.labels.get_indexer(labels)
        covariance = self.covariance[np.ix_(at, at)]
        return LogSeries(labels, self.log[at], covariance, self.critical, self.yearly_drift[at])

    def plus(self, other: "LogSeries") -> "LogSeries":
        """`other` has the same labels, and independent errors."""
        log, drift = self.log + other.log, self.yearly_drift + other.yearly_drift
        return replace(self, log=log, covariance=self.covariance + other.covariance, drift=drift)

    def minus(self, other: "LogSeries") -> "LogSeries":
        """The same for a ratio, whose interval uses the larger of the two multipliers."""
        critical = max(self.critical, other.critical)
        inverse = replace(other, log=-other.log, drift=-other.yearly_drift)
        return replace(self.plus(inverse), critical=critical)

    def table(self, name: str) -> pd.DataFrame:
        return with_limits(name, self.log, self.se, self.critical).set_axis(self.labels)

    def _less(self, weights: Array) -> "LogSeries":
        rows = self.covariance - weights @ self.covariance
        return replace(
            self, log=self.log - weights @ self.log, covariance=rows - (rows @ weights)[:, None]
        )


def with_limits(name: str, log: Array, se: Array, critical: float = Z95) -> pd.DataFrame:
    return pd.DataFrame({name: np.exp(log), "se_log": se} | limits(log, se, critical))


def limits(log: Array, se: Array, critical: float) -> dict[str, Array]:
    with np.errstate(over="ignore"):
        return {"lower": np.exp(log - critical * se), "upper": np.exp(log + critical * se)}


def choose_base_year(years: pd.Index, wanted: int | None) -> int:
    if wanted is not None and wanted not in years:
        raise InputError(f"base_year {wanted} has no estimate. Choose among {year_spans(years)}.")
    return int(years[0] if wanted is None else wanted)


@dataclass(frozen=True)
class Slope:
    estimate: float
    se: float
    df: int
    scatter: float  # the standard deviation of the years about the line, beyond their own errors
    weights: Array  # estimate = weights @ log

    @property
    def limits(self) -> tuple[float, float]:
        return self.estimate - t95(self.df) * self.se, self.estimate + t95(self.df) * self.se

    def as_rate(self) -> dict[str, float]:
        """In % a year."""
        values = 100 * np.expm1([self.estimate, *self.limits])
        return dict(zip(("estimate", "lower", "upper"), values.tolist(), strict=True))


def regress(series: LogSeries, x: Array, others: Array | None = None) -> Slope | None:
    """The slope on x, counting each year as one observation. None with too few years.

    The scatter is the Paule-Mandel estimate, and the interval that of Knapp and Hartung. With
    equal errors in all years this is ordinary least squares with its exact t interval.
    """
    from scipy.optimize import brentq

    n = len(series.log)
    columns = np.column_stack([x] if others is None else [x, others]).astype(float)
    df = n - 1 - columns.shape[1]
    # Orthonormal contrasts remove the arbitrary level, and with it the singular direction.
    contrasts = np.linalg.svd(np.ones((1, n)))[2][1:]
    if df < 1 or np.linalg.matrix_rank(contrasts @ columns) < columns.shape[1]:
        return None
    variances, vectors = np.linalg.eigh(contrasts @ series.covariance @ contrasts.T)
    rotation = vectors.T @ contrasts
    design, y = rotation @ columns, rotation @ series.log
    variances = np.maximum(variances, 1e-24)

    def fit(scatter: float) -> tuple[Array, Array, float]:
        precision = 1 / (variances + scatter)
        covariance = np.linalg.inv(design.T @ (design * precision[:, None]))
        hat = covariance @ (design.T * precision)
        return hat, covariance, float(precision @ (y - design @ (hat @ y)) ** 2) / df

    scatter = 0.0
    if fit(0.0)[2] > 1:
        scatter = brentq(lambda s: fit(s)[2] - 1, 0, 2 * float(y @ y) / df, xtol=1e-14)
    hat, covariance, scale = fit(scatter)
    se = float(np.sqrt(scale * covariance[0, 0]))
    return Slope(float(hat[0] @ y), se, df, scatter**0.5, hat[0] @ rotation)


def constancy(series: LogSeries) -> tuple[float, float]:
    """The degrees of freedom and p-value of the squares about the mean (Satterthwaite).

    Wald's test would invert the covariance, which is singular with fewer clusters than years. Where
    that rests on few clusters, the reference is F, as in Greenhouse and Geisser's correction.
    """
    series = series.centred()
    covariance = series.covariance + _ROUNDING**2 * np.eye(len(series.log))
    total = np.trace(covariance)
    df, ratio = total**2 / np.sum(covariance**2), (series.log @ series.log) / total
    if series.critical == Z95:
        return df, chdtrc(df, df * ratio)
    spare = stdtridf(0.975, series.critical)  # the effective clusters, less one
    # The sandwich misses the share of each cluster's error that its year's effect took up.
    return df, fdtrc(df, df * spare, ratio * spare / (spare + 1))


def annual_rate(series: pd.Series) -> float:
    """The relative change a year, from a straight line through the logarithms."""
    years = series.index.to_numpy(dtype=float)
    return float(np.expm1(np.polyfit(years - years.mean(), np.log(series), 1)[0]))


def all_years(years: pd.Series | pd.Index) -> pd.Index:
    return pd.RangeIndex(int(years.min()), int(years.max()) + 1, name="year")
