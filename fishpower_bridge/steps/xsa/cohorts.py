"""From each cohort's survivors back to its numbers and fishing mortality."""

import numpy as np

from ...arrays import Array
from .stock import Stock

_NEWTON_STEPS = 50


class Cohorts:
    """The diagonals of a table of years by true ages, numbered from the youngest."""

    def __init__(self, stock: Stock) -> None:
        self.catch, self.m = stock.catch[:, :-1], stock.m[:, :-1]
        years, ages = self.catch.shape
        self.of_cell = np.arange(years)[::-1, None] + np.arange(ages)
        # Each cohort's last cell: along the last year, then back up the last true age.
        number = np.arange(years + ages - 1)
        age = np.minimum(number, ages - 1)
        self.ends = years - 1 - (number - age), age
        self.m_to_end = self.m.copy()
        for a in reversed(range(ages - 1)):
            self.m_to_end[:-1, a] += self.m_to_end[1:, a + 1]

    def total(self, cells: Array) -> Array:
        return np.bincount(self.of_cell.ravel(), cells.ravel())

    def back_calculate(self, survivors: Array, exact: bool) -> tuple[Array, Array]:
        """N and F, by Pope's approximation or the exact catch equation.

        A catch that leaves no survivors has no finite F, and is given 0.
        """
        years, ages = self.catch.shape
        n = np.empty((years + 1, ages + 1))
        n[self.ends[0] + 1, self.ends[1] + 1] = survivors
        f = np.empty((years, ages))
        for a in reversed(range(ages)):
            catch, m, left = self.catch[:, a], self.m[:, a], n[1:, a + 1]
            per_survivor = catch / np.where(left > 0, left, np.inf)
            f[:, a] = np.log1p(per_survivor * np.exp(-m / 2))
            if exact:
                f[:, a] = _solve_catch_equation(per_survivor, m, f[:, a])
            n[:-1, a] = np.where(left > 0, left * np.exp(f[:, a] + m), catch * np.exp(m / 2))
        return n[:-1, :-1], f


def baranov(f: Array, m: Array) -> Array:
    """The share of the fish alive on 1 January that is caught."""
    return -np.expm1(-f - m) * f / (f + m)


def _solve_catch_equation(catch_per_survivor: Array, m: Array, f: Array) -> Array:
    for _ in range(_NEWTON_STEPS):
        z = f + m
        growth = np.expm1(z) / z
        step = (f * growth - catch_per_survivor) / (growth + f * (np.exp(z) - growth) / z)
        f = f - step
        if not np.abs(step).max() > 1e-9:  # the error left is of the order of its square
            break
    return f


def with_plus_group(stock: Stock, n: Array, f: Array) -> tuple[Array, Array]:
    """The plus group is fished as the oldest true age that was caught."""
    oldest = f.shape[1] - 1 - (f[:, ::-1] > 0).argmax(axis=1)
    plus_f = f[np.arange(len(f)), oldest]
    plus_n = stock.catch[:, -1] / baranov(plus_f, stock.m[:, -2])
    return np.column_stack([n, plus_n]), np.column_stack([f, plus_f])
