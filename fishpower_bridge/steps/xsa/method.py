"""XSA (Shepherd 1999; Darby and Flatman 1994): survivors and catchability in turn."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import ModelError
from .catchability import Calibration, TuningData, taper
from .cohorts import Cohorts, baranov, with_plus_group
from .settings import Control
from .stock import Index, Stock


@dataclass(frozen=True, kw_only=True, eq=False)
class Assessment:
    stock: Stock
    indices: Sequence[Index]
    control: Control
    cohorts: Cohorts
    tuning: TuningData
    calibration: Calibration
    survivors: Array  # by cohort
    weights: Array  # in the survivors: each fleet and then SHRINKAGE, by cohort
    n: Array
    f: Array
    iterations: int
    converged: bool

    def summary(self) -> pd.DataFrame:
        """Recruits that nothing informs are missing, and not zero."""
        table = self.stock.summary(self.n, self.f)
        known = self.weights.any(axis=0) | (self.cohorts.total(self.cohorts.catch) > 0)
        return table.assign(recruits=table["recruits"].where(known[self.cohorts.of_cell[:, 0]]))


def fit_xsa(
    stock: Stock,
    indices: Sequence[Index],
    control: Control,
    start: Array | None = None,
    tolerance: float = 1e-10,
) -> Assessment:
    """It has converged once no log survivors change by more than `tolerance`."""
    cohorts, tuning = Cohorts(stock), TuningData(stock, indices, control)
    if not tuning.usable.any():
        raise ModelError(
            "no fleet has two years of data at a true age of the stock, within tsrange of its "
            "last year. Check fleets, years and tsrange."
        )
    last_catch = cohorts.catch[cohorts.ends]
    untuned = cohorts.total(tuning.taper.sum(axis=0)) == 0
    # Even without shrinkage, a cohort that no fleet saw can only be estimated from the mean F.
    f_weight = (last_catch > 0) * (control.shk_f | untuned) / control.fse**2
    young = np.flatnonzero(tuning.is_young & control.shk_n)
    # XSA can have several solutions, and working groups get the one that this start leads to.
    survivors = np.maximum(last_catch, 1.0) if start is None else start.copy()
    # A cohort that nothing informs has none. One fish would make its last F huge, and the mean F.
    survivors[np.setdiff1d(np.flatnonzero(untuned & (last_catch == 0)), young)] = 0
    year_weights, iterations, change = taper(stock, control), 0, np.inf
    previous = np.zeros(len(survivors))
    with np.errstate(all="ignore"):
        while change > tolerance and iterations < control.maxit:
            n, f = cohorts.back_calculate(survivors, control.vpa)
            log_n, log_s = np.log(n), np.log(survivors)
            calibration = tuning.calibrate(log_n, f + cohorts.m)
            f_to_end = log_n - log_s[cohorts.of_cell] - cohorts.m_to_end
            by_cell = np.where(calibration.weight > 0, calibration.weight * np.exp(-f_to_end), 0)
            # Each source pulls log survivors towards its own estimate, by its weight.
            pull = cohorts.total((by_cell * calibration.residual).sum(axis=0))
            weights = [cohorts.total(fleet) for fleet in by_cell]
            for target, weight in (
                (_at_mean_f(cohorts, f, survivors, control), f_weight),
                _population_mean(log_n, year_weights, young),
            ):
                weights.append(np.where(np.isfinite(target), weight, 0))
                pull += np.where(weights[-1] > 0, weight * (target - log_s), 0)
            total = np.sum(weights, axis=0)
            step = pull / np.where(total == 0, 1, total)
            survivors = survivors * np.exp(step * _steps_left(step, previous))
            previous, change, iterations = step, np.abs(step).max(), iterations + 1
        n, f = with_plus_group(stock, *cohorts.back_calculate(survivors, control.vpa))
    if not (np.isfinite(n).all() and np.isfinite(f).all()):
        raise ModelError(
            f"XSA did not converge: its numbers diverged by iteration {iterations}. Try stronger "
            "shrinkage (a lower fse), a lower rage or a lower plus_group."
        )
    return Assessment(
        stock=stock,
        indices=indices,
        control=control,
        cohorts=cohorts,
        tuning=tuning,
        calibration=calibration,
        survivors=survivors,
        weights=np.array(weights),
        n=n,
        f=f,
        iterations=iterations,
        converged=bool(change <= tolerance),
    )


def _steps_left(step: Array, previous: Array) -> float:
    """Near the solution each step is a fixed share of the last, so the rest can be summed.

    Only short jumps are made, so as to stay with the solution that plain steps are nearing.
    """
    share = step @ previous / (previous @ previous)
    size, stray = np.abs(step).max(), np.abs(step - share * previous).max()
    is_steady = 0 < share < 1 and stray < 0.1 * (1 - share) * size
    return 1 / (1 - share) if is_steady and size < 0.05 * (1 - share) else 1


def _at_mean_f(cohorts: Cohorts, f: Array, survivors: Array, control: Control) -> Array:
    """The log survivors of each cohort, had its last catch been taken at the mean F."""
    earlier, younger = f[-1 - control.shk_yrs : -1, :-1], np.s_[::-1, -1 - control.shk_ages : -1]
    over_years = earlier.sum(axis=0) / (earlier > 0).sum(axis=0)
    # In a cohort without survivors, an F of 0 stands for one that is unknown.
    is_known = (f > 0) | (survivors[cohorts.of_cell] > 0)
    over_ages = f[younger].sum(axis=1) / is_known[younger].sum(axis=1)
    mean_f = np.concatenate([over_years, over_ages])
    m = cohorts.m[cohorts.ends]
    return np.log(cohorts.catch[cohorts.ends] / baranov(mean_f, m)) - mean_f - m


def _population_mean(log_n: Array, year_weights: Array, young: Array) -> tuple[Array, Array]:
    """For the last year's `young` ages: the mean log N one age older, and its weight."""
    target, weight = np.zeros((2, sum(log_n.shape) - 1))
    by_cell = year_weights[:, None] * np.isfinite(log_n[:, young + 1])
    older, total = np.where(by_cell > 0, log_n[:, young + 1], 0), by_cell.sum(axis=0)
    target[young] = (by_cell * older).sum(axis=0) / total
    weight[young] = (total - 1) / (by_cell * (older - target[young]) ** 2).sum(axis=0)
    return target, weight
