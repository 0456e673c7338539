"""Tactics as clusters of catch composition (He et al. 1997), by k-means."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import InputError
from .composition import Composition

MOST_CLUSTERS = 8
SMALLEST_CLUSTER = 0.02
# The number and the start are chosen on the first sample, and the centres refined on the second.
_SEARCHED, _REFINED = 1_500, 50_000
_STARTS, _ITERATIONS = 8, 100
_DECIMALS = 10


@dataclass(frozen=True)
class Clusters:
    centres: Array  # of the arcsine square roots of the shares, the largest cluster first
    labels: Array  # for each unit, from 0; one past the last for a unit with no catch
    choice: pd.DataFrame


def find_clusters(composition: Composition, number: int | None, seed: int) -> Clusters:
    shares = composition.shares
    points = np.arcsin(np.sqrt(shares))
    # Rounded, since the last digit of a trip's sum depends on the order of its records.
    ordered = _in_order(np.arcsin(np.sqrt(shares.round(_DECIMALS))))
    sample = _evenly(ordered, _SEARCHED)
    distinct = len(np.unique(sample, axis=0))
    if distinct < (number or 2):
        raise InputError(
            f"the catches have too few different compositions ({distinct}) for "
            f"{number or 2} clusters. Ask for fewer clusters, or list more species."
        )
    numbers = [number] if number else list(range(2, min(MOST_CLUSTERS, distinct) + 1))
    tried = [_best_start(sample, k, np.random.default_rng([seed, k])) for k in numbers]
    choice = _choice(sample, tried)
    centres = _k_means(_evenly(ordered, _REFINED), tried[int(choice["chosen"].argmax())])
    sizes = np.bincount(nearest(points, centres), minlength=len(centres))
    centres = centres[np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]]
    labels = np.full(len(composition.catches), len(centres))
    labels[composition.has_catch] = nearest(points, centres)
    return Clusters(centres, labels, choice)


def nearest(points: Array, centres: Array) -> Array:
    return ((centres**2).sum(axis=1) - 2 * points @ centres.T).argmin(axis=1)


def _in_order(points: Array) -> Array:
    """An order that the compositions alone decide, so that the file's order cannot matter."""
    direction = np.random.default_rng(1).normal(size=points.shape[1])
    return points[np.argsort((points * direction).sum(axis=1))]


def _evenly(points: Array, most: int) -> Array:
    size = min(most, len(points))
    return points[(2 * np.arange(size) + 1) * len(points) // (2 * size)]


def _best_start(points: Array, number: int, rng: np.random.Generator) -> Array:
    found = [_k_means(points, _spread_out(points, number, rng)) for _ in range(_STARTS)]
    return min(found, key=lambda centres: ((points - centres[nearest(points, centres)]) ** 2).sum())


def _spread_out(points: Array, number: int, rng: np.random.Generator) -> Array:
    """k-means++: each centre is drawn by its squared distance from those before it."""
    centres, distances = [points[rng.integers(len(points))]], np.full(len(points), np.inf)
    while len(centres) < number:
        distances = np.minimum(distances, ((points - centres[-1]) ** 2).sum(axis=1))
        centres.append(points[rng.choice(len(points), p=distances / distances.sum())])
    return np.array(centres)


def _k_means(points: Array, centres: Array) -> Array:
    for _ in range(_ITERATIONS):
        members = np.eye(len(centres))[nearest(points, centres)]
        sizes = members.sum(axis=0)[:, None]
        moved = np.where(sizes > 0, members.T @ points / np.maximum(sizes, 1), centres)
        if np.array_equal(moved, centres):
            break
        centres = moved
    return centres


def _choice(points: Array, tried: list[Array]) -> pd.DataFrame:
    """The widest mean silhouette wins, among the numbers that leave no cluster tiny."""
    from scipy.spatial.distance import cdist

    distances, labels = cdist(points, points), [nearest(points, centres) for centres in tried]
    table = pd.DataFrame(
        {
            "number": [len(centres) for centres in tried],
            "silhouette": [silhouette(distances, assigned) for assigned in labels],
            "smallest_share": [
                pd.Series(assigned).value_counts(normalize=True).min() for assigned in labels
            ],
        }
    )
    scores = table["silhouette"] - 2 * (table["smallest_share"] < SMALLEST_CLUSTER)
    return table.assign(chosen=table.index == scores.idxmax())


def silhouette(distances: Array, labels: Array) -> float:
    """Rousseeuw's mean width. A point that is alone in its cluster counts as 0."""
    members = labels[:, None] == np.unique(labels)
    sums, sizes = distances @ members, members.sum(axis=0)
    fellows = members @ sizes - 1
    within = sums[members] / np.maximum(fellows, 1)
    between = np.where(members, np.inf, sums / sizes).min(axis=1)
    return float(np.mean((fellows > 0) * (between - within) / np.maximum(within, between)))
