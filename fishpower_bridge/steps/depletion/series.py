"""Series of tows on one spot, and their mean profile."""

from dataclasses import dataclass
from math import dist, sin

import numpy as np
import pandas as pd

from ...arrays import Array

_NAUTICAL_MILES_PER_RADIAN = 60 * 180 / np.pi
_ROUNDING = 1 + 1e-9

Point = tuple[float, float, float]


@dataclass
class _Spot:
    number: int
    last_day: float
    points: list[Point]
    limit: int = 32

    def add(self, point: Point, day: float) -> None:
        self.points.append(point)
        self.last_day = day
        if len(self.points) > self.limit:
            self.points = _outline(self.points)
            self.limit = 2 * len(self.points) + 32


def number_spots(tows: pd.DataFrame, fishers: Array, miles: float, days: float) -> Array:
    """Number the runs of tows that lie within `miles` of each other and `days` of the one before.

    The tows are in time order within each of `fishers`. Several spots can be open at once, and a
    tow that fits more than one joins that which it stretches least.
    """
    lat, lon = np.radians(tows["lat"].to_numpy(float)), np.radians(tows["lon"].to_numpy(float))
    # Chords between points on the unit sphere know no date line.
    points = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    reach = 2 * sin(min(miles / _NAUTICAL_MILES_PER_RADIAN, np.pi) / 2) * _ROUNDING
    when = ((tows["date"] - tows["date"].min()) / pd.Timedelta(days=1)).tolist()
    numbers, opened, previous = [], 0, None
    spots: list[_Spot] = []
    for fisher, day, point in zip(fishers.tolist(), when, map(tuple, points.tolist()), strict=True):
        spots = (
            [s for s in spots if day - s.last_day <= days * _ROUNDING] if fisher == previous else []
        )
        previous = fisher
        near = [s for s in spots if dist(point, s.points[0]) <= reach]
        spans = [max(dist(point, other) for other in s.points) for s in near]
        if spans and min(spans) <= reach:
            spot = near[spans.index(min(spans))]
            spot.add(point, day)
        else:
            spot, opened = _Spot(opened, day, [point]), opened + 1
            spots.append(spot)
        numbers.append(spot.number)
    return np.array(numbers, dtype=np.intp)


def _outline(points: list[Point]) -> list[Point]:
    """The farthest point is always a corner of the hull, so a long series keeps only those."""
    from scipy.spatial import ConvexHull

    distinct = np.unique(np.array(points), axis=0)
    if len(distinct) < 4:
        return list(map(tuple, distinct.tolist()))
    # The gnomonic projection maps great circles to straight lines.
    tangents = np.linalg.svd(distinct[:1])[2][1:]
    flat = distinct @ tangents.T / (distinct @ distinct[0])[:, None]
    return list(map(tuple, distinct[ConvexHull(flat, qhull_options="QJ").vertices].tolist()))


def in_series(tows: pd.DataFrame, spots: Array, min_tows: int) -> pd.DataFrame:
    """The tows of the long enough series, with rank and with CPUE and duration over their means."""
    kept = tows.assign(series=spots)[np.bincount(spots)[spots] >= min_tows]
    by_series = kept.groupby("series")
    return kept.assign(
        rank=by_series.cumcount() + 1,
        relative_cpue=kept["cpue"] / by_series["cpue"].transform("mean"),
        relative_duration=kept["effort"] / by_series["effort"].transform("mean"),
        ratio=kept["cpue"] / by_series["cpue"].shift(),
    )


def profile(series: pd.DataFrame) -> pd.DataFrame:
    means = series.groupby("rank").agg(
        n=("series", "size"),
        relative_cpue=("relative_cpue", "mean"),
        relative_duration=("relative_duration", "mean"),
    )
    return means.reset_index()


def depletion_rate(mean_profile: pd.DataFrame, weighted: bool = False) -> float:
    """Minus the slope of the profile. Unweighted, a rank that one series reaches counts in full."""
    if len(mean_profile) < 2:
        return np.nan
    weights = np.sqrt(mean_profile["n"]) if weighted else None
    return -float(np.polyfit(mean_profile["rank"], mean_profile["relative_cpue"], 1, w=weights)[0])
