"""A fleet with unequal vessels, turnover, a season, areas and creep."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from ..arrays import Array
from ..models.solvers.arma.correlation import Arma

FIRST_YEAR = 2005


@dataclass(frozen=True)
class Scenario:
    vessels: int = 30
    years: int = 12
    areas: int = 4
    records: int = 3_000
    family: str = "gamma"
    # The Gamma CV, or the sd of log CPUE; for a Tweedie (power 1.4), the CV at the mean.
    noise: float = 0.5
    creep: float = 0.0
    stock_trend: float = -0.03
    stock_scatter: float = 0.12
    exponent: float = 1.0  # of CPUE on the stock
    vessel_sd: float = 0.3
    # How much better, on the log scale, the last vessel to enter is than the first.
    renewal: float = 0.3
    turnover: float = 0.6  # the share of vessels that enter or leave
    index_vessels: int = 0  # the first so many stay throughout and do not creep
    arma: Arma = Arma()  # noqa: RUF009 (it is immutable)
    slope_sd: float = 0.0  # of the vessels' own slopes on `depth`


@dataclass(frozen=True)
class SimulatedFleet:
    records: pd.DataFrame  # in order of vessel and date
    truth: pd.DataFrame  # year, stock, power and index; the first and last at geometric mean 1
    vessels: pd.DataFrame  # vessel, power and hp


def simulate_fleet(scenario: Scenario, seed: int) -> SimulatedFleet:
    s, rng = scenario, np.random.default_rng(seed)
    present = _presence(s, rng)
    quality = rng.normal(0, s.vessel_sd, s.vessels) + s.renewal * present.argmax(axis=1) / s.years
    activity = (present * rng.gamma(3, size=s.vessels)[:, None]).ravel()
    vessel, year = np.divmod(
        np.sort(rng.choice(activity.size, s.records, p=activity / activity.sum())), s.years
    )
    day = rng.integers(0, 365, s.records)
    day = day[np.lexsort([day, year, vessel])]
    date = (year + FIRST_YEAR - 1970).astype("datetime64[Y]") + day.astype("timedelta64[D]")
    month = date.astype("datetime64[M]").astype(int) % 12 + 1
    # The fleet drifts towards the later areas over the years.
    area = rng.binomial(s.areas - 1, 0.35 + 0.3 * year / s.years)
    depth = rng.normal(size=s.records)

    elapsed = np.arange(s.years)
    log_stock = np.log1p(s.stock_trend) * elapsed + rng.normal(0, s.stock_scatter, s.years)
    log_power = np.log1p(s.creep) * elapsed
    others = (
        quality[vessel]
        + 0.25 * np.sin(2 * np.pi * month / 12)
        + rng.normal(0, 0.2, s.areas)[area]
        + rng.normal(0, s.slope_sd, s.vessels)[vessel] * depth
    )
    annual = s.exponent * log_stock + log_power
    eta = others + annual[year] - np.where(vessel < s.index_vessels, log_power[year], 0)
    effort = np.round(rng.gamma(8, 1.5, s.records), 1) + 0.5
    cpue = catch_rates(s, eta - annual.mean(), vessel, effort, rng)
    if s.family.startswith("delta"):
        annual = annual + np.log(
            [_chance(others + a - annual.mean()) @ np.exp(others) for a in annual]
        )

    names = np.array([f"V{i + 1:02}" for i in range(s.vessels)])
    records = {
        "date": date.astype("datetime64[s]"),
        "year": year + FIRST_YEAR,
        "month": month,
        "vessel": pd.Categorical.from_codes(vessel, names),
        "area": pd.Categorical.from_codes(area, [f"A{i + 1}" for i in range(s.areas)]),
        "depth": depth,
        "effort": effort,
        "catch": np.round(cpue * effort, 9),  # so that counts come out whole
    }
    truth = {
        "year": elapsed + FIRST_YEAR,
        "stock": np.exp(log_stock - log_stock.mean()),
        "power": np.exp(log_power),
        "index": np.exp(annual - annual.mean()),
    }
    hp = np.round(400 * np.exp(quality / 0.8 + rng.normal(0, 0.2, s.vessels)))
    vessels = {"vessel": names, "power": np.exp(quality), "hp": hp}
    return SimulatedFleet(pd.DataFrame(records), pd.DataFrame(truth), pd.DataFrame(vessels))


def arma_noise(arma: Arma, groups: Array, rng: np.random.Generator) -> Array:
    """A stationary series of variance 1 for each group of adjacent records."""
    from scipy.signal import lfilter

    run_in = 200
    series = [
        lfilter([1, arma.theta], [1, -arma.phi], rng.normal(size=size + run_in))[run_in:]
        for size in np.bincount(groups)
    ]
    return np.concatenate(series) * np.sqrt(arma.innovation_variance)


def _presence(s: Scenario, rng: np.random.Generator) -> Array:
    """Vessels by years."""
    present = np.ones((s.vessels, s.years), dtype=bool)
    staying = max(s.index_vessels + 1, round(s.vessels * (1 - s.turnover)))
    for vessel in range(staying, s.vessels):
        present[vessel] = (np.arange(s.years) >= rng.integers(1, s.years)) == (vessel % 2)
    return present


def _chance(eta: Array) -> Array:
    return expit(1.0 + 1.2 * eta)


def catch_rates(
    s: Scenario, eta: Array, vessel: Array, effort: Array, rng: np.random.Generator
) -> Array:
    mean = 20 * np.exp(eta)
    if s.family == "tweedie":
        power = 1.4
        dispersion = s.noise**2 * 20 ** (2 - power)
        lumps = rng.poisson(mean ** (2 - power) / (dispersion * (2 - power)))
        return rng.gamma(
            lumps * (2 - power) / (power - 1), dispersion * (power - 1) * mean ** (power - 1)
        )
    if s.family in ("poisson", "negbin"):
        spread = rng.gamma(s.noise**-2, s.noise**2, len(eta)) if s.family == "negbin" else 1
        return rng.poisson(mean * spread * effort / 100) / effort
    if s.family.endswith("lognormal"):
        noise = arma_noise(s.arma, vessel, rng) if s.arma != Arma() else rng.normal(size=len(eta))
        rates = mean * np.exp(s.noise * noise)
    else:
        rates = rng.gamma(s.noise**-2, mean * s.noise**2)
    return rates * (rng.random(len(eta)) < _chance(eta)) if s.family.startswith("delta") else rates
