"""A trend in log catchability, with each year and not each cell as the unit of evidence."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...models.series import t95

MIN_YEARS = 5
_MAX_AUTOCORRELATION = 0.8


@dataclass(frozen=True)
class Trend:
    slope: float
    variance: float
    df: float
    autocorrelation: float

    def with_limits(self, name: str) -> dict[str, float]:
        margin = t95(self.df) * np.sqrt(self.variance)
        return {name: self.slope, "lower": self.slope - margin, "upper": self.slope + margin}

    def widened(self, variance: float, df: float) -> "Trend":
        """By an independent error. The degrees of freedom are Satterthwaite's."""
        total = self.variance + variance
        spread = self.variance**2 / self.df + variance**2 / df
        return replace(self, variance=total, df=total**2 / spread if spread else self.df)


def year_effects(log_q: pd.DataFrame) -> pd.Series:
    """From log q = age + year, so that an age missing in some years does not make a trend."""
    log_q = log_q.loc[:, log_q.count() > 1].dropna(how="all")
    year, age = np.nonzero(log_q.notna().to_numpy())
    design = np.column_stack([np.eye(len(log_q))[year], np.eye(log_q.shape[1])[age]])
    effects = np.linalg.lstsq(design, log_q.to_numpy()[year, age], rcond=None)[0]
    return pd.Series(effects[: len(log_q)], log_q.index)


def fit_trend(values: pd.Series) -> Trend:
    """Least squares on year. The variance allows for autocorrelation between years, as an AR(1)."""
    years, n = values.index.to_numpy(), len(values)
    time, centred = years - years.mean(), values.to_numpy() - values.mean()
    contrast = time / (time @ time)
    slope = contrast @ centred
    residual = centred - slope * time
    squares, pairs = residual @ residual, np.diff(years) == 1
    lag_one = (residual[1:] * residual[:-1])[pairs].sum() / squares if squares else 0.0
    # Residuals from a line understate the correlation, by about (2 + 5 rho) / n.
    rho = float(np.clip(lag_one + (2 + 5 * lag_one) / n, 0, _MAX_AUTOCORRELATION))
    correlation = rho ** np.abs(years[:, None] - years)
    left = (np.eye(n) - 1 / n - np.outer(time, contrast)) @ correlation
    variance = squares / np.trace(left) * contrast @ correlation @ contrast
    return Trend(slope, variance, np.trace(left) ** 2 / np.trace(left @ left), rho)
