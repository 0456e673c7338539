"""Principal components of the fourth roots of the shares (Winker et al. 2013, 2014)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import InputError
from .composition import Composition

MOST_BY_RULE = 4
_NEGLIGIBLE = 1e-8


@dataclass(frozen=True)
class Components:
    loadings: Array  # species by components; each one's largest loading is positive
    scores: Array  # units by components; 0 for a unit with no catch
    choice: pd.DataFrame

    @property
    def names(self) -> list[str]:
        return [f"pc{i + 1}" for i in range(self.loadings.shape[1])]


def find_components(composition: Composition, number: int | None) -> Components:
    """Without a number, those with an eigenvalue above 1: the Kaiser-Guttman rule."""
    roots = composition.shares**0.25
    spread = roots.std(axis=0, ddof=1) if len(roots) > 1 else np.zeros(roots.shape[1])
    scaled = (roots - roots.mean(axis=0)) / np.where(spread > _NEGLIGIBLE, spread, np.inf)
    values, vectors = np.linalg.eigh(scaled.T @ scaled / max(len(roots) - 1, 1))
    values, vectors = values[::-1], vectors[:, ::-1]
    number = number or int(np.clip((values > 1 + _NEGLIGIBLE).sum(), 1, MOST_BY_RULE))
    if number > (rank := int((values > _NEGLIGIBLE).sum())):
        raise InputError(
            f"there is no pc{number}, since the compositions vary in only {rank} directions. Ask "
            "for fewer components, or list more species."
        )
    loadings = vectors[:, :number]
    # Two species have loadings of one size, and rounding must not choose between them.
    largest = (np.abs(loadings) > np.abs(loadings).max(axis=0) - _NEGLIGIBLE).argmax(axis=0)
    loadings = loadings * np.sign(loadings[largest, np.arange(number)])
    scores = np.zeros((len(composition.catches), number))
    # Rounded, so that equal compositions are one value to a smooth, however they were summed.
    scores[composition.has_catch] = (scaled @ loadings).round(9)
    choice = pd.DataFrame({"number": np.arange(rank) + 1, "eigenvalue": values[:rank]})
    choice["explained"] = values[:rank].cumsum() / values.sum()
    return Components(loadings, scores, choice.assign(chosen=choice["number"] == number))
