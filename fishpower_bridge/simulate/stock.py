"""An age-structured stock with a survey and a commercial fleet that creeps."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from ..arrays import Array
from ..formats.lowestoft.fleet import Fleet
from ..formats.lowestoft.write import format_file
from ..steps.xsa.cohorts import baranov
from ..steps.xsa.files.index import CODES
from ..steps.xsa.stock import Stock
from .fleet import FIRST_YEAR

AGES = np.arange(1, 11)  # the last is a plus group
FLEET_AGES, SURVEY_AGES = range(2, 9), range(1, 7)
WEIGHT = 0.12 * AGES**1.5
_M = 0.2
_SELECTION = expit(2.0 * (AGES - 3))
_SURVEY_TIME = 0.75


@dataclass(frozen=True)
class StockScenario:
    years: int = 25
    creep: float = 0.028
    f: tuple[float, float] = (0.3, 0.5)  # on the oldest fish, in the first and last year
    recruitment_sd: float = 0.4
    # Standard deviations on the log scale: of each cell, and of all ages of a year together.
    catch_sd: float = 0.05
    fleet_sd: tuple[float, float] = (0.15, 0.1)
    survey_sd: tuple[float, float] = (0.3, 0.15)
    autocorrelation: float = 0.0  # of the fleet's random year effects


@dataclass(frozen=True)
class SimulatedStock:
    stock: Stock  # as it is observed
    fleet: Fleet
    survey: Fleet
    truth: pd.DataFrame  # year, ssb, fbar and recruits
    fishable: Array  # the mean numbers that the fleet can catch, by year and age


def simulate_stock(
    scenario: StockScenario, seed: int, biomass: Array | None = None
) -> SimulatedStock:
    """With `biomass`, the year classes are those that make the fishable biomass follow it."""
    s, rng = scenario, np.random.default_rng(seed)
    years = range(FIRST_YEAR, FIRST_YEAR + s.years)
    full_f = np.linspace(*s.f, s.years) * rng.lognormal(0, 0.08, s.years)
    f = np.outer(full_f, _SELECTION)
    per_recruit = _per_recruit(f + _M)
    available = baranov(f, np.array(_M)) / full_f[:, None]
    recruits: Array = 10_000 * np.exp(s.recruitment_sd * rng.normal(size=s.years + len(AGES) - 1))
    if biomass is not None:
        recruits = _following(
            recruits, np.einsum("yac,ya->yc", per_recruit, available * WEIGHT), biomass
        )
    n = per_recruit @ recruits
    fishable, ones = n * available, np.ones_like(n)
    stock = Stock(
        years=years,
        ages=range(AGES[0], AGES[-1] + 1),
        fbar=range(3, 7),
        catch=fishable * full_f[:, None] * rng.lognormal(0, s.catch_sd, n.shape),
        weight=WEIGHT * ones,
        m=_M * ones,
        maturity=expit(2.0 * (AGES - 3.5)) * ones,
        f_before_spawning=0 * ones,
        m_before_spawning=0 * ones,
    )
    # The fleet takes a quarter of the catch, with ever less effort for each unit of F.
    effort = 10_000 * full_f / (1 + s.creep) ** np.arange(s.years)
    landed = fishable * full_f[:, None] / 4 * _noise(s.fleet_sd, s.autocorrelation, s.years, rng)
    sampled = n * np.exp(-_SURVEY_TIME * (f + _M)) / 100 * _noise(s.survey_sd, 0, s.years, rng)
    return SimulatedStock(
        stock,
        _fleet("Trawlers", (0, 1), FLEET_AGES, effort, landed),
        _fleet("Survey", (_SURVEY_TIME, _SURVEY_TIME), SURVEY_AGES, np.ones(s.years), sampled),
        stock.summary(n, f),
        fishable,
    )


def _per_recruit(z: Array) -> Array:
    """The share of each year class that is alive, by year, age and year class."""
    years, ages = z.shape
    alive = np.zeros((years, ages, years + ages - 1))
    at_start = np.exp(z[0] - z[0].cumsum())
    at_start[-1] /= -np.expm1(-z[0, -1])
    alive[0, np.arange(ages), np.arange(ages)[::-1]] = at_start
    for year in range(1, years):
        left = alive[year - 1] * np.exp(-z[year - 1])[:, None]
        alive[year, 1:] = left[:-1]
        alive[year, -1] += left[-1]
        alive[year, 0, year + ages - 1] = 1
    return alive


def _following(recruits: Array, biomass_per_recruit: Array, biomass: Array) -> Array:
    """Year classes near these, whose biomass is within a few per cent of a multiple of `biomass`.

    A closer fit would take wild year classes, since each lasts for several years.
    """
    shift, ridge = np.zeros(len(recruits)), 0.003 * np.eye(len(recruits))
    for _ in range(20):
        parts = biomass_per_recruit * recruits * np.exp(shift)
        gap = np.log(biomass / parts.sum(axis=1))
        shares = parts / parts.sum(axis=1, keepdims=True)
        shares -= shares.mean(axis=0)
        shift += np.linalg.solve(shares.T @ shares + ridge, shares.T @ gap - ridge @ shift) / 2
    return recruits * np.exp(shift)


def _noise(sd: tuple[float, float], rho: float, years: int, rng: np.random.Generator) -> Array:
    lags = np.abs(np.subtract.outer(np.arange(years), np.arange(years)))
    annual = np.linalg.cholesky(rho**lags) @ rng.normal(0, sd[1], years)
    return np.exp(annual[:, None] + rng.normal(0, sd[0], (years, len(AGES))))


def _fleet(
    name: str, timing: tuple[float, float], ages: range, effort: Array, numbers: Array
) -> Fleet:
    rows = numbers[:, np.isin(AGES, ages)].round(3).tolist()
    span = ages[0], ages[-1]
    return Fleet(name, FIRST_YEAR, timing, span, tuple(effort.round(1)), tuple(map(tuple, rows)))


def stock_files(stock: Stock, fleets: Sequence[Fleet]) -> dict[str, str]:
    """The Lowestoft files that XSA needs, with index.txt to list them."""
    tables = {"catch_numbers": stock.catch, "stock_weights": stock.weight}
    files, listed = {}, ["****"] * 10
    for role, code in CODES.items():
        table = tables[role] if role in tables else getattr(stock, role)
        rows = table[:1] if (table == table[0]).all() else table
        lines = [
            f"Simulated stock: {role}",
            f"1 {code}",
            f"{stock.years[0]} {stock.years[-1]}",
            f"{stock.ages[0]} {stock.ages[-1]}",
            "2" if len(rows) == 1 else "1",
            *(" ".join(f"{value:.6g}" for value in row) for row in rows),
        ]
        listed[code - 1] = f"{role}.txt"
        files[f"{role}.txt"] = "\n".join(lines) + "\n"
    index = "\n".join(["Simulated stock", "1", *listed, "tuning.txt"]) + "\n"
    return files | {"index.txt": index, "tuning.txt": format_file("Simulated stock", fleets)}
