"""Coverage of the limits that involve power, and the size of the tests, where errors are awkward.

Usage: power_validity.py [PART OF A NAME [REPLICATES]]
"""

import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

from fishpower_bridge import (
    biomass_exponent,
    fishing_power,
    run,
    standardise,
    vessel_effects,
)
from fishpower_bridge.simulate.fleet import FIRST_YEAR, Scenario, simulate_fleet

TERMS = "year + vessel + month + area"
INDEX_VESSELS = 3
DELTA_ANALYSIS = """
[data]
file = "log.csv"
[model]
family = "delta-gamma"
formula = "year + vessel + (1 | trip)"
period = "quarter"
diagnostics = false
[power]
index_vessels = [0, 1, 2]
trend = "{trend}"
"""
Hits = dict[str, float]


@dataclass(frozen=True)
class Fleet:
    """The standard deviations are on the log scale."""

    formula: str = TERMS
    trend: str = "linear"
    cluster: str | None = None
    creep: float = 0.03
    stock_scatter: float = 0.12
    year_sd: float = 0  # of the fleet's power about its line
    trip_sd: float = 0  # a trip is a vessel's month
    vessel_year_sd: float = 0
    area_trends: bool = False  # with index vessels in the first two areas only

    def fitted(self, seed: int):
        scenario = Scenario(
            vessels=20,
            records=4_000,
            creep=self.creep,
            index_vessels=INDEX_VESSELS,
            stock_scatter=self.stock_scatter,
        )
        fleet, rng = simulate_fleet(scenario, seed), np.random.default_rng([seed, 1])
        d, t = fleet.records, fleet.records["year"] - FIRST_YEAR
        own, area = d["vessel"].cat.codes < INDEX_VESSELS, d["area"].cat.codes

        def shared(sd: float, *columns: str) -> np.ndarray:
            groups = d.groupby(list(columns), observed=True).ngroup()
            return rng.normal(0, sd, groups.max() + 1)[groups]

        log = shared(self.year_sd, "year") * ~own + shared(self.vessel_year_sd, "vessel", "year")
        log += shared(self.trip_sd, "vessel", "year", "month")
        log += self.area_trends * 0.05 * t * (1.5 - area)
        d = d.assign(catch=d["catch"] * np.exp(log))
        main = standardise(d[~own], self.formula, cluster=self.cluster, engine="sparse")
        seen = own & ((area < 2) | (not self.area_trends))
        reference = standardise(d[seen], self.formula, engine="sparse")
        return fleet.truth, main, fishing_power(main, reference, trend=self.trend)

    def coverage(self, seed: int) -> Hits:
        truth, _, power = self.fitted(seed)
        hits = {"creep": covers(power.creep, 100 * self.creep)}
        if not self.area_trends:
            index = power.corrected.centred().table("index").reset_index(drop=True)
            hits["corrected index"] = covers(index, truth["stock"])
        if self.trend == "annual":
            hits["annual power"] = covers(power.power[1:], truth["power"][1:])
        return hits

    def tests(self, seed: int) -> Hits:
        _, main, power = self.fitted(seed)
        found = vessel_effects(main, power)
        p = found.interactions.set_index("term")["p_value"].to_dict()
        p["change in power"] = found.power_change["p_value"].iloc[0]
        return {f"{name} not rejected": float(value >= 0.05) for name, value in p.items()}


def covers(table: pd.DataFrame, truth: object) -> float:
    return float(np.mean((table["lower"] <= truth) & (truth <= table["upper"])))


def weighted_delta(seed: int) -> Hits:
    fleet = simulate_fleet(Scenario(family="delta-gamma"), seed)
    records = fleet.records.assign(minutes=60 * fleet.records["effort"])
    result = standardise(records, TERMS, family="delta-gamma", weights="minutes", engine="sparse")
    return {"index": covers(result.index, fleet.truth["index"])}


def delta_with_trips(seed: int, trend: str) -> Hits:
    """A good trip has both more positive hauls and larger ones."""
    rng, years, vessels, trips = np.random.default_rng(seed), 8, 12, 8
    trip = np.repeat(np.arange(years * vessels * trips), 4)
    t, boat = np.divmod(trip // trips, vessels)
    stock = rng.normal(0, 0.15, years) - 0.05 * np.arange(years)
    power = 1.03 ** np.arange(years)
    eta = stock[t] + rng.normal(0, 0.2, vessels)[boat] + rng.normal(0, 0.6, trip.max() + 1)[trip]
    catch = np.exp(eta) * np.where(boat < INDEX_VESSELS, 1, power[t]) * rng.gamma(3, size=len(t))
    catch *= rng.random(len(t)) < expit(0.7 + 1.5 * eta)
    d = {"year": FIRST_YEAR + t, "month": 1 + 3 * (trip % 4), "vessel": boat, "trip": trip}
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(d | {"effort": 1, "catch": catch}).to_csv(Path(folder, "log.csv"))
        Path(folder, "a.toml").write_text(DELTA_ANALYSIS.format(trend=trend), encoding="utf-8")
        results = run(Path(folder, "a.toml"), r_check="off")

    def centred(values: np.ndarray) -> np.ndarray:
        return values / np.exp(np.log(values).mean())

    truth = np.exp(stock) * expit(0.7 + 1.5 * stock)
    corrected = results.index.filter(like="corrected_").rename(columns=lambda c: c.split("_")[-1])
    return {
        "creep": covers(results.creep, 3),
        "corrected index": covers(corrected, centred(truth)),
        "index": covers(results.index, centred(truth * power)),
        "index by quarter": covers(results.index_by_period, centred(np.repeat(truth * power, 4))),
    }


def exponent_with_time(seed: int) -> Hits:
    fleet = simulate_fleet(Scenario(creep=0.03, stock_scatter=0.25), seed)
    records = fleet.records.merge(fleet.truth.assign(biomass=fleet.truth["stock"]))
    records["time"] = records["year"] + records["date"].dt.day_of_year / 366
    result = standardise(records, "log(biomass) + time + vessel + month + area", engine="sparse")
    return {"exponent": covers(biomass_exponent(result), 1)}


STUDIES: dict[str, Callable[[int], Hits]] = {
    "Power scatters by 0.1": Fleet(year_sd=0.1).coverage,
    "Year as a curve": Fleet("poly(year, 2) + vessel + month + area", stock_scatter=0).coverage,
    "Index vessels in half the areas": Fleet(
        f"{TERMS} + year:area", "annual", area_trends=True
    ).coverage,
    "Trips alike, by vessel": Fleet(trend="annual", cluster="vessel", trip_sd=0.5).coverage,
    "Vessel-years alike, by vessel": Fleet(
        trend="annual", cluster="vessel", vessel_year_sd=0.15
    ).coverage,
    "Tests with trips alike, by vessel": Fleet(cluster="vessel", creep=0, trip_sd=0.5).tests,
    "Steady creep": Fleet().coverage,
    "Delta model weighted by minutes": weighted_delta,
    "Delta-Gamma with trips, linear": partial(delta_with_trips, trend="linear"),
    "Delta-Gamma with trips, annual": partial(delta_with_trips, trend="annual"),
    "Biomass beside time": exponent_with_time,
}


def main(only: str = "", replicates: str = "100") -> int:
    print("| fleet | estimate | coverage |\n| --- | --- | --- |")
    lowest = 1.0
    for name, replicate in STUDIES.items():
        if only in name:
            hits = pd.DataFrame(map(replicate, range(int(replicates)))).mean()
            lowest = min(lowest, hits.min())
            for estimate, share in hits.items():
                print(f"| {name} | {estimate} | {share:.1%} |", flush=True)
    return int(lowest < 0.9)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
