"""The array helpers, each against the slower way that pandas or NumPy has."""

import numpy as np
import pandas as pd
import pytest

from fishpower_bridge.arrays import crossed, encode, group_codes, median, sums_by


def columns(seed, n=400):
    rng = np.random.default_rng(seed)
    trip = rng.integers(0, 150, n)
    gaps = rng.random(n) < 0.1
    return pd.DataFrame(
        {
            "year": rng.integers(2000, 2010, n).astype(np.int16),
            "trip": pd.Categorical.from_codes(trip, [f"t{i}" for i in range(5_000)]),
            "vessel": pd.Series(trip % 40).astype(str),
            "area": pd.Categorical.from_codes(np.where(gaps, -1, trip % 3), ["c", "a", "b"]),
            "depth": np.where(gaps, np.nan, rng.integers(0, 90, n) / 2),
            "serial": rng.integers(0, 60, n) * 10**12,
        }
    )


@pytest.mark.parametrize("seed", range(30))
def test_groups_are_numbered_in_order_of_first_appearance(seed):
    frame = columns(seed)
    names = list(np.random.default_rng(seed).permutation(frame.columns)[: 1 + seed % 5])
    expected = frame.groupby(names, sort=False, dropna=False).ngroup()
    assert (group_codes(frame, names) == pd.factorize(expected)[0]).all()
    assert not len(group_codes(frame[:0], names))


def test_narrow_codes_are_crossed_without_overflow():
    codes = np.array([127, -1, 127, 0], dtype=np.int8)
    assert crossed(codes).tolist() == [2, 0, 2, 1]
    assert crossed(np.tile(codes, 100), np.tile(codes[::-1], 100)).max() == 3


def test_a_subset_keeps_the_natural_order_of_the_levels_that_it_has():
    trips = pd.Series(["t10", "t9", "t100", "t1", None], dtype="category")
    assert encode(trips)[1].tolist() == ["t1", "t9", "t10", "t100"]
    codes, levels = encode(trips.iloc[[2, 4, 1]])
    assert (codes.tolist(), levels.tolist()) == ([1, -1, 0], ["t9", "t100"])
    assert encode(trips.cat.rename_categories(["4", "3", "2", "1"]))[0].tolist() == [2, 0, 1, 3, -1]


def test_sums_equal_bincount():
    codes, values = np.array([3, 0, 3, 1]), np.array([True, False, True, True])
    assert (sums_by(codes, values, 5) == np.bincount(codes, values, 5)).all()


@pytest.mark.parametrize("n", [1, 2, 7, 100])
def test_the_median_equals_numpys(n):
    values = np.random.default_rng(n).normal(size=n).round(1)
    assert median(values) == np.median(values)
