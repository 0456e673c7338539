"""A fleet of trips to several grounds, with the faults that real logbooks have."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fishpower_bridge.arrays import Array
from fishpower_bridge.simulate.fleet import FIRST_YEAR, Scenario, catch_rates


@dataclass(frozen=True)
class Fishery:
    vessels: int = 24
    years: int = 12
    areas: int = 6
    trips: int = 1_200
    hauls: float = 4  # in the average trip
    family: str = "gamma"
    noise: float = 0.6  # of a haul, as in `Scenario`
    # Standard deviations of log CPUE: of a trip, and of a vessel, an area and a month in each year.
    trip_sd: float = 0.0
    vessel_year_sd: float = 0.0
    area_year_sd: float = 0.0
    month_year_sd: float = 0.0
    # How much better, on the log scale, a vessel that enters in the last year is than the first.
    renewal: float = 0.0
    # How much faster the poorest area empties than the best, each year. The fleet follows the fish.
    contraction: float = 0.0
    effort_exponent: float = 1.0  # below 1, the gear saturates
    effort_growth: float = 0.0  # of a haul, each year


_NOISES = {
    "trips": {"trip_sd": 0.3},
    "vessel by year": {"vessel_year_sd": 0.2},
    "area by year": {"area_year_sd": 0.2},
    "month by year": {"month_year_sd": 0.15},
}
FAULTS: dict[str, dict[str, float]] = {
    "none": {},
    **_NOISES,
    "all four": {key: sd for noise in _NOISES.values() for key, sd in noise.items()},
    "better newcomers": {"renewal": 0.8, "vessel_year_sd": 0.2},
    "contraction": {"contraction": 0.15},
    "saturation": {"effort_exponent": 0.6, "effort_growth": 0.04},
}


def simulate_fishery(f: Fishery, seed: int) -> tuple[pd.DataFrame, pd.Series]:
    """The hauls, and by year the centred log of the stock in all areas, which are of one size.

    With a delta family, the chance of a catch is the same in every haul.
    """
    rng = np.random.default_rng(seed)
    density = _density(f, rng)
    entry, stay = rng.integers(-f.years, f.years - 1, f.vessels), rng.geometric(0.04, f.vessels)
    entry, elapsed = np.maximum(entry, 0), np.arange(f.years)
    entry[:3], stay[:3] = 0, f.years  # so that the years are always linked
    present = (elapsed >= entry[:, None]) & (elapsed <= (entry + stay)[:, None])
    activity = (present * rng.lognormal(0, 0.5, (f.vessels, 1))).ravel()
    vessel, year = np.divmod(
        np.sort(rng.choice(activity.size, f.trips, p=activity / activity.sum())), f.years
    )
    month = rng.integers(0, 12, f.trips)
    # Skippers know where the fish usually are, and where they are moving to, but not a year's luck.
    area = np.argmax(1.5 * density[year] + rng.gumbel(size=(f.trips, f.areas)), axis=1)
    density = density + rng.normal(0, f.area_year_sd, density.shape)
    skill = rng.normal(0, 0.25, f.vessels) + f.renewal * entry / (f.years - 1)
    eta = (
        density[year, area]
        + skill[vessel]
        + 0.3 * np.cos(2 * np.pi * month / 12)
        + rng.normal(0, f.vessel_year_sd, present.shape)[vessel, year]
        + rng.normal(0, f.month_year_sd, (f.years, 12))[year, month]
        + rng.normal(0, f.trip_sd, f.trips)
    )
    trips = {
        "year": FIRST_YEAR + year,
        "month": month + 1,
        "vessel": [f"V{i + 1:02}" for i in vessel],
        "trip": [f"T{i + 1}" for i in range(f.trips)],
        "area": [f"A{i + 1}" for i in area],
    }
    trip = np.repeat(np.arange(f.trips), 1 + rng.poisson(f.hauls - 1, f.trips))
    effort = rng.gamma(10, 0.3, len(trip)) * (1 + f.effort_growth) ** year[trip]
    eta = eta[trip] + (f.effort_exponent - 1) * np.log(effort / 3)
    scenario = Scenario(family=f.family.removeprefix("delta-"), noise=f.noise)
    catch = np.round(effort * catch_rates(scenario, eta, vessel[trip], effort, rng), 9)
    if f.family.startswith("delta-"):
        catch *= rng.random(len(trip)) < 0.7
    hauls = pd.DataFrame(trips).iloc[trip].reset_index(drop=True).assign(effort=effort, catch=catch)
    stock = np.log(np.exp(density).sum(axis=1))
    return hauls, pd.Series(stock - stock.mean(), FIRST_YEAR + elapsed)


def _density(f: Fishery, rng: np.random.Generator) -> Array:
    """Its log, by year and area. Contraction moves the fish, and leaves their total as it is."""
    poverty = np.linspace(0, 1, f.areas)
    shares = np.exp(-np.outer(1 + f.contraction * np.arange(f.years), poverty))
    stock = np.cumsum(rng.normal(-0.04, 0.1, f.years))
    return stock[:, None] + np.log(f.areas * shares / shares.sum(axis=1, keepdims=True))
