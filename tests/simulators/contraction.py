"""A stock that shrinks towards its core, and a fleet that follows it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fishpower_bridge.arrays import Array
from fishpower_bridge.steps.space.plane import KM_PER_DEGREE

_SIDE_KM, _CELLS = 200.0, 40
_PATCH_KM, _WAVES = 30, 60
_CORE = np.array([-30.0, -25.0])
_FIRST_YEAR = 2010


@dataclass(frozen=True)
class Contraction:
    years: int = 8
    records: int = 2400
    vessels: int = 10
    # How far the log density has fallen by the last year, 100 km from the core.
    retreat: float = 1.5
    # A place is fished in proportion to its density to this power.
    preference: float = 1.0
    spatial_sd: float = 0.4
    yearly_sd: float = 0.25
    cv: float = 0.6
    creep: float = 0.0
    # These do not creep, and keep to the north, where the stock falls fastest.
    index_vessels: int = 0
    centre: tuple[float, float] = (2.0, 56.0)


@dataclass(frozen=True)
class ContractingFleet:
    records: pd.DataFrame
    stock: pd.Series  # the mean density over the whole sea, by year
    centre: pd.DataFrame  # its centre of gravity, as x and y


def simulate_contraction(scenario: Contraction, seed: int) -> ContractingFleet:
    rng, n = np.random.default_rng(seed), scenario.records // scenario.years
    axis = ((np.arange(_CELLS) + 0.5) / _CELLS - 0.5) * _SIDE_KM
    sea = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    away = np.square((sea - _CORE) / 100).sum(axis=1)
    lasting = scenario.spatial_sd * patches(sea, rng) - 0.3 * away
    quality = rng.normal(0, 0.2, scenario.vessels + scenario.index_vessels)
    names = [f"F{i}" for i in range(scenario.vessels)]
    names += [f"I{i}" for i in range(scenario.index_vessels)]
    pieces, stock, centres = [], {}, []
    for t in range(scenario.years):
        retreat = scenario.retreat * t / (scenario.years - 1)
        density = 100 * np.exp(lasting - retreat * away + scenario.yearly_sd * patches(sea, rng))
        vessel = rng.integers(0, len(names), n)
        in_fleet = vessel < scenario.vessels
        followed, north = density**scenario.preference, sea[:, 1] > 0
        cell = np.where(
            in_fleet, *(rng.choice(len(sea), n, p=p / p.sum()) for p in (followed, north))
        )
        x, y = (sea[cell] + rng.uniform(-0.5, 0.5, (n, 2)) * _SIDE_KM / _CELLS).T
        rate = density[cell] * np.exp(quality[vessel]) * (1 + scenario.creep) ** (t * in_fleet)
        effort, lat = rng.uniform(2, 6, n), scenario.centre[1] + y / KM_PER_DEGREE
        lon = scenario.centre[0] + x / KM_PER_DEGREE / np.cos(np.radians(lat))
        columns = {
            "year": _FIRST_YEAR + t,
            "month": rng.integers(1, 13, n),
            "vessel": np.array(names)[vessel],
            "area": np.where(y > 0, "N", "S").astype(object) + np.where(x > 0, "E", "W"),
            "lat": lat,
            "lon": (lon + 180) % 360 - 180,
            "x": x,
            "y": y,
            "effort": effort,
            "catch": effort * rng.gamma(scenario.cv**-2, rate * scenario.cv**2),
        }
        pieces.append(pd.DataFrame(columns))
        stock[_FIRST_YEAR + t] = density.mean()
        centres.append(density @ sea / density.sum())
    centre = pd.DataFrame(centres, list(stock), ["x", "y"])
    return ContractingFleet(pd.concat(pieces, ignore_index=True), pd.Series(stock), centre)


def patches(points: Array, rng: np.random.Generator) -> Array:
    """Of variance 1. A sum of waves, so that the truth owes nothing to a mesh or to Matérn."""
    phases = points @ rng.normal(0, 1 / _PATCH_KM, (2, _WAVES)) + rng.uniform(0, 2 * np.pi, _WAVES)
    return np.cos(phases).sum(axis=1) * (2 / _WAVES) ** 0.5
