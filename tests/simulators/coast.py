"""A fleet that moves inshore to the young fish, and records positions and numbers at age."""

import numpy as np
import pandas as pd
from scipy.special import expit

from fishpower_bridge.arrays import Array
from fishpower_bridge.simulate.fleet import FIRST_YEAR
from tests.simulators.contraction import patches
from tests.simulators.nursery import SimulatedNursery

AGES = pd.Index([1, 2, 3], name="age")
_SIDE_KM, _CELLS, _VESSELS, _HAULS = 200.0, 20, 8, 4
# By age. The young keep inshore, are patchier and oftener missed, and arrive in quarter 2.
_SLOPE = np.array([-1.2, 0, 0.8])  # of log density, for each 100 km offshore
_PATCH_SD, _HAUL_SD = np.array([0.6, 0.4, 0.2]), np.array([1.0, 0.7, 0.4])
_LOG_ODDS = np.array([0.5, 1.5, 2.5])
_BY_QUARTER = np.array([[-np.inf, -1.5, 0, 1], [0, 0, 0, 0], [0.5, 0, 0, -0.5]]).T  # log odds


def simulate_coast(
    seed: int, *, years: int = 6, records: int = 3000, trip_sd: float = 0.0
) -> SimulatedNursery:
    """The truth is the mean over the whole sea, a square from 0 to 200 km in `x` and `y`.

    The better vessels fish further out. `trip_sd` is a share of each age's SD between hauls.
    """
    rng = np.random.default_rng(seed)
    axis = (np.arange(_CELLS) + 0.5) * _SIDE_KM / _CELLS
    sea = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    offshore = sea[:, 0] / 100 - 1
    lasting = np.outer(offshore, _SLOPE) + _PATCH_SD * _patches(sea, rng)
    stock = 100 * np.exp(-0.5 * AGES.to_numpy()) * rng.lognormal(0, 0.4, (years, 1, len(AGES)))
    density = stock * np.exp([lasting + _PATCH_SD * _patches(sea, rng) for _ in range(years)])

    trip = np.arange(records) // _HAULS
    trips = trip[-1] + 1
    t = trip * years // trips
    vessel, quarter = rng.integers(_VESSELS, size=trips)[trip], rng.integers(4, size=trips)[trip]
    quality = np.linspace(-0.6, 0.6, _VESSELS)[vessel]
    pull = 2 * quality + 1 - 2 * t / (years - 1)
    cell = np.argmax(np.outer(pull, offshore) + rng.gumbel(size=(records, len(sea))), axis=1)
    x, y = (sea[cell] + rng.uniform(-0.5, 0.5, (records, 2)) * _SIDE_KM / _CELLS).T

    shape, effort = (records, len(AGES)), rng.uniform(2, 6, records).round(1)
    chance = expit(_LOG_ODDS + lasting[:, None] + _BY_QUARTER)  # by cell, quarter and age
    noise = rng.normal(size=shape) + trip_sd * rng.normal(size=(trips, len(AGES)))[trip]
    luck = np.exp(_HAUL_SD * noise - _HAUL_SD**2 * (1 + trip_sd**2) / 2)
    luck *= rng.random(shape) < chance[cell, quarter]
    numbers = density[t, cell] * (effort * np.exp(quality))[:, None] * luck
    hauls = {"year": FIRST_YEAR + t, "quarter": quarter + 1, "vessel": vessel + 1, "trip": trip + 1}
    frame = pd.DataFrame(hauls).assign(x=x.round(2), y=y.round(2), effort=effort)
    frame[[f"n{age}" for age in AGES]] = numbers.round(3)
    catchability = np.bincount(quarter, np.exp(quality), 4) / records @ chance
    calendar = pd.RangeIndex(FIRST_YEAR, FIRST_YEAR + years, name="year")
    truth = pd.DataFrame((density * catchability).mean(axis=1), calendar, AGES)
    return SimulatedNursery(frame, truth)


def _patches(sea: Array, rng: np.random.Generator) -> Array:
    return np.column_stack([patches(sea, rng) for _ in AGES])
