"""Random effects that follow one another in time: glmmTMB's `ar1(0 + year | vessel)`."""

import numpy as np
import pandas as pd
from scipy.linalg import solveh_banded

from ...arrays import Array, encode, group_codes
from ...errors import ModelError
from ..formula.terms import RandomTerm
from .penalised import LOOSEST, START, TIGHTEST, WARM_LIMIT, Precision
from .random import GroupLevels, RandomEffects

# Limits to the inverse tanh of the correlation: in a fit, and at the start of one.
_LIMIT, _START_LIMIT = 6.0, 2.0
_MIN_TIMES = 3


class Autoregressive(RandomEffects):
    """A stationary AR(1) series of effects for each level of the groups.

    The parameters are the log precision of an effect, and the inverse tanh of the correlation
    between neighbouring times. As in glmmTMB, each level of the time is one step after the last.
    A series that skips some times takes one longer step, which is exact and needs no effects there.
    """

    def __init__(self, term: RandomTerm, frame: pd.DataFrame) -> None:
        super().__init__(term, frame)
        time, *series = term.groups
        if self.in_index:  # which may predict a series at a time when it has no record
            self.grouping = GroupLevels.at_every(time, term.groups, frame)
            self.size = self.grouping.size
        levels = self.grouping.levels
        steps, self.times = encode(levels[time])
        if len(self.times) < _MIN_TIMES:
            raise ModelError(
                f"{term.label} needs at least {_MIN_TIMES} values of {time}. Use "
                f"(1 | {term.group}), whose effects are independent."
            )
        codes = group_codes(levels, series) if series else np.zeros(self.size, dtype=np.intp)
        self.order = np.lexsort((steps, codes))
        # Links join the effects at these places in `order` to the next.
        self.links = np.flatnonzero(np.diff(codes[self.order]) == 0)
        self.gaps = np.diff(steps[self.order].astype(np.intp))[self.links]
        if not len(self.links):
            raise ModelError(
                f"In {term.label}, every {':'.join(series)} has one {time}, so there is no "
                f"correlation to estimate. Use (1 | {':'.join(series)})."
            )
        self.start = np.array([START, 0.4])
        self.lower, self.upper = np.array([[LOOSEST, -_LIMIT], [TIGHTEST, _LIMIT]])

    @property
    def pattern(self) -> tuple[Array, Array]:
        every, before, after = np.arange(self.size), *self.order[[self.links, self.links + 1]]
        return np.concatenate([every, before, after]), np.concatenate([every, after, before])

    def precision(self, parameters: Array) -> Precision:
        precision, rho = np.exp(parameters[0]), np.tanh(parameters[1])
        carried = rho**self.gaps
        slope = self.gaps * rho ** (self.gaps - 1) * (1 - rho**2)
        fresh = 1 - carried**2
        values = self._entries(1, carried**2 / fresh, -carried / fresh) * precision
        by_rho = self._entries(
            0, 2 * carried * slope / fresh**2, -(1 + carried**2) * slope / fresh**2
        )

        def solve(right: Array) -> Array:
            bands, solution = np.zeros((2, self.size)), np.empty_like(right)
            bands[0], bands[1, self.links] = values[self.order], values[-len(self.links) :]
            solution[self.order] = solveh_banded(bands, right[self.order], lower=True)
            return solution

        return Precision(
            values,
            np.array([values, by_rho * precision]),
            float(self.size * parameters[0] - np.log(fresh).sum()),
            np.array([self.size, np.sum(2 * carried * slope / fresh)]),
            solve,
        )

    def _entries(self, alone: float, at_ends: Array, between: Array) -> Array:
        """A matrix at `pattern`, given what each link adds at its two ends and between them."""
        ends = self.order[np.append(self.links, self.links + 1)]
        diagonal = alone + np.bincount(ends, np.tile(at_ends, 2), self.size)
        return np.concatenate([diagonal, between, between])

    def at_new_levels(
        self, frame: pd.DataFrame, parameters: Array, estimates: Array
    ) -> tuple[Array, Array]:
        """A series that was fitted at other times is interpolated from the nearest on each side."""
        rho, levels = np.tanh(parameters[1]), self.grouping.levels
        groups = GroupLevels(self.term.groups[1:], levels)
        (series, steps), (wanted_series, wanted_steps) = (
            (groups.at(rows).astype(np.intp), self.grouping.factors[0].at(rows).astype(np.intp))
            for rows in (levels, frame)
        )
        order = np.lexsort((steps, series))
        series, steps, effects = series[order], steps[order], estimates[order]
        n = len(self.times)
        place = np.searchsorted(series * n + steps, wanted_series * n + wanted_steps)

        def neighbour(at: Array, side: int) -> tuple[Array, Array]:
            """Its correlation with the wanted effect, or 0 if there is none, and its estimate."""
            at = np.clip(at, 0, self.size - 1)
            gap = side * (steps[at] - wanted_steps)
            exists = (series[at] == wanted_series) & (wanted_steps >= 0) & (gap > 0)
            return exists * rho ** np.abs(gap), effects[at]

        (a, before), (b, after) = neighbour(place - 1, -1), neighbour(place, 1)
        shared = 1 - (a * b) ** 2
        mean = (a * (1 - b**2) * before + b * (1 - a**2) * after) / shared
        return mean, np.exp(-parameters[0]) * (1 - a**2) * (1 - b**2) / shared

    @property
    def vanishing(self) -> Array:
        return np.array([TIGHTEST, 0.0])

    def restart(self, parameters: Array) -> Array:
        return np.clip(parameters, [LOOSEST, -_START_LIMIT], [WARM_LIMIT, _START_LIMIT])

    @property
    def correlations(self) -> dict[str, tuple[int, int]]:
        return {"lag 1": (0, 0)}

    def components(self, parameters: Array) -> Array:
        return np.array([np.exp(-parameters[0]), np.tanh(parameters[1])])

    def as_intercept(self, parameters: Array) -> Array:
        return parameters
