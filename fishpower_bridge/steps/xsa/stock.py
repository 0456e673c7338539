"""What XSA is given: a stock, and the fleets that tune it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...arrays import Array


@dataclass(frozen=True, kw_only=True, eq=False)
class Stock:
    """Each array has years down and ages across. The oldest age is the plus group."""

    years: range
    ages: range
    fbar: range
    catch: Array
    weight: Array
    m: Array
    maturity: Array
    f_before_spawning: Array
    m_before_spawning: Array

    @property
    def true_ages(self) -> range:
        return self.ages[:-1]

    def until(self, year: int) -> "Stock":
        n = self.years.index(year) + 1
        arrays = {k: v[:n] for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, years=self.years[:n], **arrays)  # type: ignore[arg-type]

    def summary(self, n: Array, f: Array) -> pd.DataFrame:
        alive = n * np.exp(-f * self.f_before_spawning - self.m * self.m_before_spawning)
        return pd.DataFrame(
            {
                "year": self.years,
                "ssb": (alive * self.weight * self.maturity).sum(axis=1),
                "fbar": f[:, np.isin(self.ages, self.fbar)].mean(axis=1),
                "recruits": n[:, 0],
            }
        )


@dataclass(frozen=True, eq=False)
class Index:
    """A tuning fleet. Only CPUE above zero is data."""

    name: str
    timing: tuple[float, float]
    cpue: pd.DataFrame  # years down and ages across

    def log_cpue(self, stock: Stock) -> Array:
        """At the stock's years and true ages."""
        cpue = self.cpue.reindex(index=stock.years, columns=stock.true_ages).to_numpy(dtype=float)
        return np.log(np.where(cpue > 0, cpue, np.nan))

    def with_creep(self, rate: float) -> "Index":
        years = self.cpue.index.to_numpy()
        return replace(self, cpue=self.cpue.div((1 + rate) ** (years - years[0]), axis=0))
