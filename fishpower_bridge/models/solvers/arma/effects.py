"""The random effects' columns, and the parameters of their covariance."""

from dataclasses import dataclass
from itertools import pairwise, starmap

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from ....arrays import Array
from ....errors import ModelError
from ....limits import MAX_RANDOM_EFFECTS
from ...design.variables import Encoded, Factor, encode_variable, kept_columns
from ...formula.terms import Formula, RandomTerm, Term, Variable


@dataclass(frozen=True)
class GroupEffects:
    group: Factor
    names: tuple[str, ...]
    # The columns times `rotation`: unit mean square, and orthogonal within a correlated term.
    # The model is the same, and its likelihood is far better conditioned.
    z: Array
    rotation: Array
    # The entries of the covariance's Cholesky factor that may differ from zero.
    free: Array
    spans: tuple[slice, ...]  # each random term's columns


def random_effects(frame: pd.DataFrame, formula: Formula) -> GroupEffects:
    group = encode_variable(Variable(formula.random[0].group, is_factor=True), frame)
    assert isinstance(group, Factor)
    if len(group.levels) == len(frame):
        raise ModelError(
            f"{formula.random[0].label} needs more than one record for some levels of "
            f"'{group.variable.column}'. Leave the random term out."
        )
    names, columns, rotations, free = [], [], [], []
    for term in formula.random:
        slopes = Slopes(term, frame)
        names += (slope_names := slopes.names)
        rotations.append(slopes.rotation)
        columns.append(slopes.at(frame) @ slopes.rotation)
        free.append(np.tri(len(slope_names)) if term.correlated else np.eye(len(slope_names)))
    # With one group the intercept's variance is zero, and only the correlation is left to fit.
    if len(group.levels) == 1 and names != ["(Intercept)"]:
        raise ModelError(
            f"Random slopes need more than one level of '{group.variable.column}'. Leave them out."
        )
    if len(set(names)) < len(names):
        raise ModelError(
            "Two random terms hold the same effect. Write (0 + x | vessel) for a slope alone."
        )
    pattern = block_diag(*free).astype(bool)
    spans = tuple(starmap(slice, pairwise(np.cumsum([0, *map(len, free)]))))
    return GroupEffects(
        group, tuple(names), np.hstack(columns), block_diag(*rotations), pattern, spans
    )


class Slopes:
    """A random term's effects for one level: its intercept, and the columns of its slopes."""

    def __init__(self, term: RandomTerm, frame: pd.DataFrame) -> None:
        self.intercept = int(term.intercept)
        self.names = ["(Intercept)"] * self.intercept
        self.terms: list[Term] = [()] * self.intercept
        self.encoded: list[tuple[Encoded, Array]] = []  # with the columns that are kept
        # As in R, the first factor keeps all its levels when there is no intercept.
        skipped = self.intercept
        for slope in term.slopes:
            encoded = encode_variable(slope, frame)
            if len(self.names) + len(encoded.names) > MAX_RANDOM_EFFECTS:
                raise ModelError(
                    f"{term.label} has more than {MAX_RANDOM_EFFECTS} effects for each "
                    f"{term.group}. Leave out {slope.label}, or group its levels."
                )
            kept, levels = kept_columns(encoded, skipped), encoded.names
            self.encoded.append((encoded, kept))
            self.names += [f"{slope.label} {levels[i]}".strip() for i in kept]
            self.terms += [(slope,)] * len(kept)
            skipped |= slope.is_factor
        z = self.at(frame)
        self.means, self.mean_squares = z.mean(axis=0), np.mean(z**2, axis=0)
        self.rotation = _rotation(term, z) if term.slopes else np.eye(self.intercept)

    def at(self, frame: pd.DataFrame) -> Array:
        columns = [np.ones((len(frame), self.intercept))]
        for encoded, kept in self.encoded:
            values = encoded.at(frame)
            columns.append(values[:, None] == kept if isinstance(encoded, Factor) else values)
        return np.hstack(columns)


def _rotation(term: RandomTerm, z: Array) -> Array:
    size = np.sqrt(np.mean(z**2, axis=0))
    if size.size and size.all():
        if not term.correlated:
            return np.diag(1 / size)
        triangle = np.linalg.qr(z / size, mode="r") / np.sqrt(len(z))
        if len(triangle) == len(size) and np.abs(np.diag(triangle)).min() > 1e-7:
            return np.linalg.inv(triangle) / size[:, None]
    raise ModelError(f"A slope in {term.label} is constant or repeats another. Leave it out.")
