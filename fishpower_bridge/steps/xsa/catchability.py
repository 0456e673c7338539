"""What each fleet's CPUE says of the numbers at age. Arrays are by fleet, year and true age."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from .settings import Control
from .stock import Index, Stock

MIN_POINTS, MIN_POWER_POINTS = 2, 5
# With min_nse = 0, a fleet that fits exactly would otherwise have infinite weight.
_LEAST_SE = 1e-8
# In years. FLXSA gives this length to fishing that starts and ends at once, after New Year.
_INSTANT = 1e-5


@dataclass(frozen=True, eq=False)
class Calibration:
    residual: Array  # log N as the fleet sees it, less the assessment's
    weight: Array  # the taper over the variance; 0 where there is no datum
    log_q: Array  # this and the rest have one value for all years
    power: Array  # of CPUE on N
    se: Array


def taper(stock: Stock, control: Control) -> Array:
    back = stock.years[-1] - np.array(stock.years)
    if control.tspower == 0:
        return (back < control.tsrange).astype(float)
    return (1 - np.minimum(back / control.tsrange, 1) ** control.tspower) ** control.tspower


def at_new_year(log_cpue: Array, timing: Array, z: Array) -> Array:
    """Divides by the mean of exp(-Zt) over the time of fishing."""
    start, end = timing[..., 0, None, None], timing[..., 1, None, None]
    spell = np.where((start == end) & (end > 0), _INSTANT, end - start)
    decay = np.maximum(spell * z, 1e-300)
    return log_cpue + start * z - np.log(-np.expm1(-decay) / decay)


class TuningData:
    """The fleets' usable data, and how catchability is shared among ages."""

    def __init__(self, stock: Stock, indices: Sequence[Index], control: Control) -> None:
        ages = np.array(stock.true_ages)
        log_cpue = np.reshape([i.log_cpue(stock) for i in indices], (-1, *stock.m[:, 1:].shape))
        self.timing = np.array([index.timing for index in indices])
        self.min_se = max(control.min_nse, _LEAST_SE)
        self.is_young = ages <= control.rage
        weights = np.isfinite(log_cpue) * taper(stock, control)[:, None]
        points, total = (weights > 0).sum(axis=1), weights.sum(axis=1)
        # The age whose q each age takes. A fleet without data at qage uses that of its next age.
        plateau = ages >= min(control.qage, ages[-1])
        first = ((points >= MIN_POINTS) & plateau).argmax(axis=1)[:, None]
        lender = np.where(plateau, np.maximum(first, plateau.argmax()), np.arange(len(ages)))
        self.lender = lender[:, None]
        self.usable = (points > 0) & (np.take_along_axis(points, lender, axis=1) >= MIN_POINTS)
        self.too_short = (points > 0) & ~self.usable
        self.is_power = self.is_young & (points >= MIN_POWER_POINTS)
        # A variance needs more weight than its parameters take up. Without one, the se is min_nse.
        self.has_se = self.usable & (total > 1 + self.is_power)
        self.taper = weights * self.usable[:, None]
        self.total = np.where(self.usable, total, np.nan)[:, None]
        self.log_cpue = np.nan_to_num(log_cpue)

    def calibrate(self, log_n: Array, z: Array) -> Calibration:
        log_cpue = at_new_year(self.log_cpue, self.timing, z)
        ratio = log_cpue - log_n
        log_q = np.take_along_axis(self._mean(ratio), self.lender, axis=2)
        residual, power = ratio - log_q, np.ones_like(log_q)
        spread = self._mean(residual**2) * self.total / (self.total - 1)
        variance = spread * (1 + 1 / self.total)
        if self.is_power.any():
            pairs = zip(
                self._power_model(log_cpue, log_n),
                (residual, variance, spread, log_q, power),
                strict=True,
            )
            chosen = (np.where(self.is_power[:, None], *pair) for pair in pairs)
            residual, variance, spread, log_q, power = chosen
        variance, spread = (np.where(self.has_se[:, None], v, np.nan) for v in (variance, spread))
        used = self.taper > 0
        weight = np.where(used, self.taper / np.fmax(variance, self.min_se**2), 0)
        return Calibration(np.where(used, residual, 0), weight, log_q, power, np.sqrt(spread))

    def _power_model(self, log_cpue: Array, log_n: Array) -> tuple[Array, ...]:
        """Log CPUE is regressed on log N, and the line is inverted."""
        mean_cpue, mean_n = self._mean(log_cpue), self._mean(log_n)
        cpue, n = log_cpue - mean_cpue, log_n - mean_n
        power = self._mean(cpue * n) / self._mean(n**2)
        residual = cpue / power - n
        spread = self._mean(residual**2) * self.total / (self.total - 2)
        leverage = (1 + cpue**2 / self._mean(cpue**2)) / self.total
        return residual, spread * (1 + leverage), spread, mean_cpue - power * mean_n, power

    def _mean(self, values: Array) -> Array:
        return np.sum(self.taper * values, axis=1, keepdims=True, where=self.taper > 0) / self.total
