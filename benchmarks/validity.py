"""Bias and coverage of every estimator, on seeded fleets that are unbalanced and turn over."""

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from fishpower_bridge import (
    biomass_exponent,
    fishing_power,
    partial_f,
    relative_catchability,
    standardise,
)
from fishpower_bridge.models.solvers.arma.correlation import Arma
from fishpower_bridge.simulate.beam_trawl import simulate_trips
from fishpower_bridge.simulate.fleet import Scenario, simulate_fleet
from fishpower_bridge.simulate.tows import simulate_tows
from fishpower_bridge.steps.depletion.efficiency import fit_efficiency, percentile_limits

TERMS = "year + vessel + month + area"
FLEET = Scenario()
HAULS = replace(FLEET, family="lognormal", arma=Arma(0.872, -0.5965), renewal=0)
CREEPING = replace(FLEET, creep=0.03, index_vessels=3)


def against(table: pd.DataFrame, column: str, truth: object) -> pd.DataFrame:
    return (
        table[[column, "lower", "upper"]].rename(columns={column: "estimate"}).assign(truth=truth)
    )


def index(seed: int, scenario: Scenario, formula: str = TERMS, **options: object) -> pd.DataFrame:
    fleet = simulate_fleet(scenario, seed)
    result = standardise(fleet.records, formula, family=scenario.family, engine="sparse", **options)
    return against(result.index, "index", fleet.truth["index"])


def raw_cpue(seed: int) -> pd.DataFrame:
    """With the limits that the scatter of each year's records suggests."""
    fleet = simulate_fleet(replace(CREEPING, index_vessels=0), seed)
    table = standardise(fleet.records, "year", weights="effort", engine="sparse").index
    return against(table, "index", fleet.truth["stock"])


def with_index_vessels(seed: int, trend: str, scatter: float = 0):
    fleet = simulate_fleet(CREEPING, seed)
    own, records = fleet.records["vessel"].cat.codes < CREEPING.index_vessels, fleet.records
    luck = np.random.default_rng([seed, 1]).lognormal(0, scatter, CREEPING.years)
    records["catch"] *= np.where(own, 1, luck[records["year"] - records["year"].min()])
    result, reference = (standardise(records[rows], TERMS, engine="sparse") for rows in (~own, own))
    power = fishing_power(result, reference, trend=trend)
    return fleet.truth, power


def annual_power(seed: int) -> pd.DataFrame:
    truth, power = with_index_vessels(seed, "annual")
    return against(power.power, "power", truth["power"])[1:]


def linear_creep(seed: int, scatter: float) -> pd.DataFrame:
    return against(with_index_vessels(seed, "linear", scatter)[1].creep, "estimate", 3)


def catchability(seed: int) -> pd.DataFrame:
    fleet = simulate_fleet(replace(FLEET, family="lognormal"), seed)
    factors = ["vessel", "year", "month", "area"]
    table = relative_catchability(
        fleet.records, factors, {"vessel": "V01"}, engine="sparse"
    ).catchability
    truth = fleet.vessels.set_index("vessel")["power"]
    return against(table, "catchability", truth[table["vessel"]].to_numpy() / truth["V01"]).query(
        "lower < upper"
    )


def exponent(seed: int) -> pd.DataFrame:
    fleet = simulate_fleet(replace(HAULS, exponent=1.4, stock_scatter=0.25), seed)
    luck = np.random.default_rng([seed, 1]).lognormal(0, 0.1, HAULS.years)
    records = fleet.records.merge(fleet.truth.assign(biomass=fleet.truth["stock"], luck=luck))
    records["catch"] *= records["luck"]
    formula = "log(biomass) + month + area + (1 | vessel)"
    return against(
        biomass_exponent(standardise(records, formula, family="lognormal", correlation="arma11")),
        "exponent",
        1.4,
    )


def partial_f_rates(seed: int) -> pd.DataFrame:
    fleet = simulate_trips(seed, trips=5_000, vessels=100, areas=3)
    summary = partial_f(fleet.trips, fleet.assessments["catch"], engine="sparse").partial_f_summary
    rates = against(summary[:2], "estimate", [0.81, 2.8])
    return rates.assign(of=[" engine-power exponent", " creep"])


def efficiency(seed: int, series: int, n: float, mean: float) -> pd.DataFrame:
    """The estimate alone: `local_depletion` would repeat it for each vessel."""
    tows = simulate_tows(seed, series=series, n=n, p=n / mean - n, vessels=1)
    spots = tows["date"].diff().gt(pd.Timedelta(days=1)).cumsum()
    cpue = tows["catch"] / tows["effort"]
    ratios = (cpue / cpue.groupby(spots).shift()).dropna()
    fit = fit_efficiency(ratios.to_numpy(), spots[ratios.index].to_numpy(), 400, seed)
    lower, upper = percentile_limits(fit.replicates, fit.series)
    return pd.DataFrame([{"estimate": fit.mean, "lower": lower, "upper": upper, "truth": mean}])


@dataclass(frozen=True)
class Study:
    name: str
    replicate: Callable[[int], pd.DataFrame]  # a column `of` tells several estimates apart
    replicates: int = 1_000
    is_index: bool = False
    is_ours: bool = True


MIXED = "year + month + area + (1 | vessel)"
STUDIES = [
    Study("Gamma index", partial(index, scenario=FLEET), is_index=True),
    Study(
        "Delta-Gamma index",
        partial(index, scenario=replace(FLEET, family="delta-gamma")),
        500,
        True,
    ),
    Study(
        "Delta-lognormal index",
        partial(index, scenario=replace(FLEET, family="delta-lognormal")),
        500,
        True,
    ),
    Study(
        "Tweedie index",
        partial(index, scenario=replace(FLEET, family="tweedie", noise=1)),
        500,
        True,
    ),
    Study(
        "ARMA index", partial(index, scenario=HAULS, formula=MIXED, correlation="arma11"), 500, True
    ),
    Study(
        "Clustered GLM index, ARMA hauls",
        partial(index, scenario=HAULS, cluster="vessel"),
        500,
        True,
    ),
    Study("Annual power", annual_power),
    Study("Linear creep", partial(linear_creep, scatter=0)),
    Study("Linear creep, scatter between years", partial(linear_creep, scatter=0.1)),
    Study("Relative catchability", catchability, 500),
    Study("Biomass exponent", exponent),
    Study("Partial-F", partial_f_rates),
    Study("Beta efficiency 0.28, 48 series", partial(efficiency, series=48, n=2, mean=0.28), 400),
    Study("Beta efficiency 0.11, 98 series", partial(efficiency, series=98, n=3, mean=0.11), 400),
    Study("Raw CPUE under 3% creep", raw_cpue, 500, True, is_ours=False),
    Study("Plain GLM index, ARMA hauls", partial(index, scenario=HAULS), 500, True, is_ours=False),
]


def report_row(study: Study, name: str, draws: pd.DataFrame) -> bool:
    errors = draws["estimate"] / draws["truth"] - 1
    # For an index, the worst year's: over all years its errors cancel by construction.
    bias = max(errors.groupby(level=0).mean(), key=abs) if study.is_index else errors.mean()
    coverage = draws["truth"].between(draws["lower"], draws["upper"]).mean()
    met = 0.93 <= coverage <= 0.97 and (abs(bias) < 0.01 or not study.is_index)
    verdict = ("met" if met else "MISSED") if study.is_ours else "(without the method)"
    sd = (draws["estimate"] - draws["truth"]).std()
    cells = f"{study.replicates} | {bias:+.1%} | {coverage:.1%} | {sd:.3f}"
    print(f"| {name} | {cells} | {verdict} |", flush=True)
    return met or not study.is_ours


def main(only: str = "") -> int:
    print("| estimate | replicates | bias | coverage | sd | target |\n" + "| --- " * 6 + "|")
    met = []
    with ProcessPoolExecutor() as pool:
        for study in (study for study in STUDIES if only in study.name):
            draws = pd.concat(pool.map(study.replicate, range(study.replicates), chunksize=10))
            estimates = draws.groupby("of") if "of" in draws else [("", draws)]
            met += [report_row(study, study.name + of, own) for of, own in estimates]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
