"""Simulated hauls at random over a square of 200 km, whose true total is known."""

import numpy as np
import pandas as pd

YEARS = np.arange(6)


def hauls(density, seed=1, per_year=200):
    """`density(east, north, t)` is the expected catch rate. Areas are five strips."""
    rng, n = np.random.default_rng(seed), per_year * len(YEARS)
    t, boat = np.repeat(YEARS, per_year), rng.integers(6, size=n)
    east, north = rng.uniform(0, 200, (2, n))
    rate = density(east, north, t) * rng.lognormal(0, 0.2, 6)[boat]
    return pd.DataFrame(
        {
            "year": 2010 + t,
            "vessel": [f"V{i}" for i in boat],
            "area": [f"A{i:.0f}" for i in east // 40],
            "east": east,
            "north": north,
            "lon": east / 63,
            "lat": 55 + north / 111,
            "effort": 1.0,
            "catch": rate * rng.gamma(16, 1 / 16, n),
        }
    )


def cells(side=10):
    east, north = np.meshgrid(*[np.arange(side / 2, 200, side)] * 2)
    return pd.DataFrame({"east": east.ravel(), "north": north.ravel()})


def true_trend(density):
    grid = cells(5)
    return trend([density(grid["east"], grid["north"], t).sum() for t in YEARS])


def trend(index):
    """In percent a year, on the log scale."""
    return 100 * np.polyfit(YEARS, np.log(index), 1)[0]


def depth(east, north):
    return 30 + east + 20 * np.sin(north / 25)


def shifting(east, north, t):
    """The rich, shallow west falls and the poor east rises."""
    return 20 * np.exp(-depth(east, north) / 60 + (-0.2 + 0.35 * east / 200) * t)


def temperature(east, t):
    return 8 + east / 50 + 0.25 * t


def warming(east, north, t):
    return 20 * np.exp(-0.4 * (temperature(east, t) - 8))
