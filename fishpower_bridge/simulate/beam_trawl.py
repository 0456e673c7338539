"""Beam-trawl trips with a known engine-power exponent and creep, and their stocks' assessments."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Array

_FIRST_YEAR = 1990
_FLEET_SHARE = 0.7
_F_PER_DAY = 1e-5


@dataclass(frozen=True)
class SimulatedTrips:
    trips: pd.DataFrame  # with landings in `catch` and `bycatch`
    register: pd.DataFrame
    assessments: dict[str, pd.DataFrame]


def simulate_trips(
    seed: int,
    *,
    trips: int = 88_299,
    vessels: int = 200,
    years: int = 14,
    areas: int = 13,
    exponent: float = 0.81,
    creep: float = 0.028,
    f_error: float = 0.03,
) -> SimulatedTrips:
    """By default the size of Rijnsdorp et al. (2006). `f_error` is the assessment's, by year."""
    rng = np.random.default_rng(seed)
    register = _register(rng, vessels, years)
    spans = (register["end"] - register["start"]).to_numpy()
    activity = spans * rng.gamma(6, size=len(spans))
    unit = rng.choice(len(register), trips, p=activity / activity.sum())
    moment = register["start"].to_numpy()[unit] + rng.random(trips) * spans[unit]
    year, week = moment.astype(int), (moment % 1 * 52).astype(int) + 1
    frame = register.loc[unit, ["vessel", "hp"]].reset_index(drop=True)
    frame = frame.assign(
        year=year,
        week=week,
        quarter=(week + 12) // 13,
        time=year + (week - 0.5) / 52,
        area=rng.choice(areas, trips, p=rng.dirichlet(np.full(areas, 5))) + 1,
        effort=rng.integers(4, 10, trips) / 2,
    )
    skill = rng.normal(0, 0.05, vessels)[pd.factorize(register["vessel"])[0][unit]]
    assessments = {}
    for species, (power, rate) in {"catch": (exponent, creep), "bycatch": (0.52, 0.016)}.items():
        level, phase = rng.normal(0, 0.2, areas + 1), rng.uniform(0, 2 * np.pi, areas + 1)
        season = level[frame["area"]] + 0.3 * np.sin(2 * np.pi * week / 52 + phase[frame["area"]])
        trend = np.log1p(rate) * (frame["time"] - _FIRST_YEAR)
        mean = _F_PER_DAY * np.exp(power * np.log(frame["hp"] / 2000) + season + trend + skill)
        # Gamma errors with variance in proportion to the mean, as the quasi-Poisson model has it.
        f = frame["effort"] * rng.gamma(mean / 2e-6, 2e-6)
        frame[species], assessments[species] = _landings(frame, f.to_numpy(), f_error, rng)
    return SimulatedTrips(frame, register.drop(columns="end"), assessments)


def _register(rng: np.random.Generator, vessels: int, years: int) -> pd.DataFrame:
    """Hulls enter and leave, and some get a new engine on the way."""
    rows, last = [], _FIRST_YEAR + years
    for i in range(vessels):
        late = i % 4 == 3
        start = _FIRST_YEAR + late * int(rng.integers(1, years))
        end = int(rng.integers(start + 1, last + 1)) if i % 4 > 1 else last
        hull = start - (not late) * int(rng.integers(1, 20))
        hp = round(2000 * np.exp(rng.normal(0, 0.3)))
        refit = int(rng.integers(start + 1, last + 8))
        rows.append((f"B{i + 1:03}", start, min(end, refit), hull, hull, hp))
        if refit < end:
            rows.append((f"B{i + 1:03}", refit, end, hull, refit, round(hp * 1.1)))
    return pd.DataFrame(rows, columns=["vessel", "start", "end", "hull", "engine", "hp"])


def _landings(
    frame: pd.DataFrame, f: Array, f_error: float, rng: np.random.Generator
) -> tuple[Array, pd.DataFrame]:
    by_period = frame.assign(f=f).groupby(["year", "quarter"])
    stock = (by_period["f"].sum() / _FLEET_SHARE).reset_index()
    biomass = 5e7 * np.exp(rng.normal(0, 0.2, len(stock)))
    stock["landings"] = stock["f"] * biomass
    year = stock["year"] - _FIRST_YEAR
    stock["f"] *= np.exp(rng.normal(0, f_error, year.max() + 1))[year]
    return f * biomass[by_period.ngroup()], stock
