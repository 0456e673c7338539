"""A fit as the weighted linear model that it is near its optimum, so that tests need no refit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...arrays import Array, encode
from ...models.families import NUMBER
from ...models.fit import Fit
from ...models.model import Model
from ...models.part import Part
from ...models.terms.random import RandomEffects
from ..index.groupings import lies_within

_GROUPS = ("year", "vessel", "area", "month", "trip")


@dataclass(frozen=True)
class Working:
    """One component of a model, over its records that have a finite fit."""

    model: Model
    part: Part

    @classmethod
    def of(cls, model: Model) -> dict[str, "Working"]:
        """The components that have residuals to test.

        Under the Poisson link, the zeros inform only the number of groups, so that is tested too.
        """
        return {
            name: cls(model, part)
            for name, part in model.parts.items()
            if name in (NUMBER, *model.observed_parts)
            if part.fit.residual_df > 0 and not part.fit.is_exact
        }

    @property
    def rows(self) -> Array:
        return self.part.finite_rows

    @cached_property
    def codes(self) -> dict[str, Array]:
        """Of the columns that group the records, where most have a value. A blank is -1.

        Their types are too narrow to compute with.
        """
        frame, rows = self.model.data.frame, self.rows
        found = {name: _codes(frame[name])[rows] for name in _GROUPS if name in frame}
        return {name: codes for name, codes in found.items() if np.mean(codes < 0) < 0.5}

    @property
    def fit(self) -> Fit:
        return self.part.fit

    @property
    def yearly_effects(self) -> Array:
        """What the random intercepts within years add to each linear predictor."""
        total, mixed, fit = np.zeros(len(self.rows)), self.fit.mixed, self.fit.laplace
        if mixed and lies_within(mixed.effects.group.codes, self.codes["year"]) > 0.9:
            return mixed.random_predictor
        for term in self.fit.penalised:
            if fit and isinstance(term, RandomEffects):
                within_years = "year" in term.term.groups or not term.in_index
                if within_years and not term.term.slopes:
                    effects = term.by_level(fit.estimates(term))[:, 0]
                    total += effects[term.grouping.codes[self.rows]]
        return total


def _codes(column: pd.Series) -> Array:
    if column.name == "trip":  # no finding names one, and putting a million names in order is slow
        return pd.factorize(column)[0].astype(np.int32)
    return encode(column, np.int8)[0]
