"""A fleet that moves from the adults' ground to a nursery, and records its numbers at age."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fishpower_bridge.arrays import Array
from fishpower_bridge.simulate.fleet import FIRST_YEAR

AGES = np.arange(1, 7)
_GROUNDS = np.array(["offshore", "nursery"])
# How dense each age is on each ground.
_DENSITY = np.array([[0.15, 0.4, 0.9, 1.2, 1.3, 1.3], [3.0, 2.2, 1.0, 0.5, 0.3, 0.2]])
_MORTALITY = 0.55


@dataclass(frozen=True)
class NurseryScenario:
    years: int = 15
    records: int = 3000
    vessels: int = 12
    on_nursery: tuple[float, float] = (0.1, 0.8)  # the share of hauls, in the first and last year
    creep: float = 0.0
    recruitment_sd: float = 0.4
    # Young fish school, so they vary more between hauls, and are more often missed.
    haul_sd: tuple[float, float] = (1.1, 0.5)  # at the first and last age
    presence: tuple[float, float] = (0.5, 0.95)
    trip_sd: float = 0.0  # of the trips' effects, as a share of `haul_sd`


@dataclass(frozen=True)
class SimulatedNursery:
    records: pd.DataFrame  # year, quarter, vessel, trip, area, effort, n1, n2, ...
    # Years down and ages across: mean numbers per unit of effort, over all records, without creep.
    truth: pd.DataFrame


def simulate_nursery(scenario: NurseryScenario, seed: int) -> SimulatedNursery:
    s, rng = scenario, np.random.default_rng(seed)
    stock = _stock(s, rng)
    trip = np.arange(s.records) // 4
    trips = trip[-1] + 1
    t = trip * s.years // trips
    vessel, quarter = rng.integers(s.vessels, size=trips)[trip], rng.integers(1, 5, trips)[trip]
    ground = (rng.random(s.records) < np.linspace(*s.on_nursery, s.years)[t]).astype(int)
    catchability = rng.lognormal(0, 0.3, s.vessels)[vessel, None] * _DENSITY[ground]
    effort = rng.uniform(2, 6, s.records).round(1)

    shape = (s.records, len(AGES))
    sd, presence = (np.linspace(*ends, len(AGES)) for ends in (s.haul_sd, s.presence))
    noise = sd * (rng.normal(size=shape) + s.trip_sd * rng.normal(size=(trips, len(AGES)))[trip])
    luck = np.exp(noise - sd**2 * (1 + s.trip_sd**2) / 2) * (rng.random(shape) < presence)
    numbers = stock[t] * catchability * (effort * (1 + s.creep) ** t)[:, None] * luck / presence
    records = {
        "year": FIRST_YEAR + t,
        "quarter": quarter,
        "vessel": [f"V{i + 1:02}" for i in vessel],
        "trip": trip + 1,
        "area": _GROUNDS[ground],
        "effort": effort,
    }
    records |= {f"n{age}": own.round(3) for age, own in zip(AGES, numbers.T, strict=True)}
    years = pd.RangeIndex(FIRST_YEAR, FIRST_YEAR + s.years, name="year")
    truth = pd.DataFrame(stock * catchability.mean(axis=0), years, pd.Index(AGES, name="age"))
    return SimulatedNursery(pd.DataFrame(records), truth)


def _stock(s: NurseryScenario, rng: np.random.Generator) -> Array:
    """By year and age: each year class declines at one rate."""
    recruits = 100 * rng.lognormal(0, s.recruitment_sd, s.years + len(AGES) - 1)
    cohort = np.subtract.outer(np.arange(s.years), AGES) + AGES[-1]
    return recruits[cohort] * np.exp(-_MORTALITY * (AGES - 1))
