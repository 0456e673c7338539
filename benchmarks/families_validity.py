"""Coverage of the intervals with zero inflation, hurdles, the Poisson link and a changing spread.

Each simulated fleet follows the model that is fitted to it. It also counts how often the check of
the spread, and the warning on the share of zeros, are given where the model is right.
"""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from common import report
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import stats
from scipy.special import expit

import fishpower_bridge as fp
from fishpower_bridge.steps.diagnostics.diagnose import check_rival

Array = NDArray[np.float64]
# From the log density, the progress of the year from 0 to 1 and the effort: catches, and the mean
# catch rate.
Draw = Callable[[Generator, Array, Array, Array], tuple[Array, Array]]
FLEETS, RECORDS, YEARS, VESSELS, EFFORT = 200, 1200, 6, 15, 5.0


def inflated(rng: Generator, eta: Array, time: Array, effort: Array) -> tuple[Array, Array]:
    counted = expit(1 - time)
    counts = rng.poisson(rng.gamma(2, effort * np.exp(eta) / 2))
    return counts * (rng.random(len(eta)) < counted), counted * np.exp(eta)


def hurdle(rng: Generator, eta: Array, time: Array, effort: Array) -> tuple[Array, Array]:
    whole, standard = (stats.nbinom(1, 1 / (1 + e * np.exp(eta) / 2)) for e in (effort, EFFORT))
    chance, counts = expit(1 - time), np.maximum(whole.isf(rng.uniform(0, whole.sf(0))), 1)
    return counts * (rng.random(len(eta)) < chance), chance * standard.mean() / standard.sf(0)


def poisson_link(rng: Generator, eta: Array, time: Array, effort: Array) -> tuple[Array, Array]:
    chance, rate = -np.expm1(-effort * np.exp(eta) / 4), np.exp(eta + 0.3 * time)
    return rng.gamma(2, effort * rate / chance / 2) * (rng.random(len(eta)) < chance), rate


def spreading(rng: Generator, eta: Array, time: Array, effort: Array) -> tuple[Array, Array]:
    sd = 0.5 + 0.7 * time
    return effort * rng.lognormal(eta - sd**2 / 2, sd), np.exp(eta)


def steady(rng: Generator, eta: Array, time: Array, effort: Array) -> tuple[Array, Array]:
    return spreading(rng, eta, 1 + 0 * time, effort)


def steadily_inflated(
    rng: Generator, eta: Array, time: Array, effort: Array
) -> tuple[Array, Array]:
    return inflated(rng, eta, 0 * time, effort)


MODELS: list[tuple[Draw, dict[str, Any]]] = [
    (inflated, {"family": "zinb", "zi_formula": "year"}),
    (steadily_inflated, {"family": "zinb"}),
    (hurdle, {"family": "delta-negbin", "hurdle_effort": EFFORT, "presence_formula": "year"}),
    (poisson_link, {"family": "delta-gamma-poisson-link"}),
    (spreading, {"family": "lognormal", "dispersion_formula": "year"}),
    (steady, {"family": "lognormal"}),
]


def outcome(seed: int, draw: Draw, options: dict[str, Any]) -> tuple[float, bool]:
    """The share of the years whose interval holds the truth, and whether there is a false alarm."""
    rng = np.random.default_rng(seed)
    year, vessel = rng.integers(YEARS, size=RECORDS), rng.integers(VESSELS, size=RECORDS)
    stock, power = rng.normal(0, 0.3, YEARS), rng.normal(0, 0.3, VESSELS)[vessel]
    effort = rng.uniform(2, 8, RECORDS)

    def in_years(year: NDArray[np.int64]) -> tuple[Array, Array]:
        return draw(rng, stock[year] + power, year / (YEARS - 1), effort)

    records = pd.DataFrame({"year": year, "vessel": vessel, "catch": in_years(year)[0]})
    truth = np.log([in_years(np.full(RECORDS, t))[1].mean() for t in range(YEARS)])
    result = fp.standardise(records.assign(effort=effort), "year + (1 | vessel)", **options)
    assert result.index is not None
    index, truth = result.index, np.exp(truth - truth.mean())
    # A family that takes no dispersion formula has no such check.
    spread = check_rival(result).checks.query("check == 'spread by year'")
    alarm = not spread["passed"].all() or any("zi_formula" in w for w in result.warnings)
    return float(np.mean((index["lower"] <= truth) & (truth <= index["upper"]))), alarm


def main() -> bool:
    met = []
    for draw, options in MODELS:
        print(f"{FLEETS} fleets of {RECORDS:,} records: {options}")
        covered, alarms = 100 * np.mean([outcome(i, draw, options) for i in range(FLEETS)], axis=0)
        met.append(report("% coverage", covered, 93))
        met.append(report("% false alarms", alarms, 2, at_most=True))
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
