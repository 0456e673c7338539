"""Fits beside their peers, from a data frame in memory to coefficients and their covariance."""

import sys
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from common import (
    FACTORS,
    best_times,
    crossed_logbook,
    measured,
    report,
    require_one_thread,
    time_in_r,
)
from scipy.stats import chi2

from fishpower_bridge import standardise
from fishpower_bridge.models.solvers.arma.correlation import Arma
from fishpower_bridge.models.spec import Spec
from fishpower_bridge.simulate.beam_trawl import simulate_trips
from fishpower_bridge.simulate.fleet import Scenario, arma_noise, simulate_fleet
from fishpower_bridge.steps.fitting.observations import as_formula, fit_records
from fishpower_bridge.steps.partial_f.trips import partial_mortality

FORMULA = " + ".join(FACTORS)
# Records, levels of each factor, and the least speed-up on R.
SIZES = [
    (13_775, (16, 25, 12, 4, 19), None),
    (88_299, (14, 300, 12, 4, 14), 300),
    (1_000_000, (20, 500, 12, 4, 110), None),
]
PAPER = Arma(0.872, -0.5965)
# The variances in Table 2 of Mikkonen et al. (2008).
VARIANCES = {
    "(Intercept)": 0.019,
    "pelagic": 0.041,
    "size": 0.011,
    "m1": 0.036,
    "m5": 0.060,
    "m6": 0.018,
}
VARIANCES |= {"m7": 0.182, "m8": 0.244, "m9": 0.157, "m10": 0.018, "m11": 0.026, "m12": 0.020}
HERRING = f"year + month + area + pelagic + (1 + {' + '.join(list(VARIANCES)[1:])} || vessel)"


def ours(
    records: pd.DataFrame, formula: str, family: str, engine: str = "auto"
) -> Callable[[], object]:
    return lambda: (
        fit_records(records, Spec(family, as_formula(formula), engine=engine)).main.covariance
    )


def glum(records: pd.DataFrame, columns: list[str], family: str) -> Callable[[], object]:
    """At its default tolerance, which is looser than ours, on columns that are prepared for it."""
    from glum import GeneralizedLinearRegressor

    x, y = records[columns], (records["catch"] / records["effort"]).to_numpy()
    x = x.astype({name: "category" for name in columns if x[name].dtype.kind != "f"})

    def fit() -> None:
        model = GeneralizedLinearRegressor(
            family=family, link="log", alpha=0, drop_first=True, robust=False
        )
        with warnings.catch_warnings(action="ignore"):
            model.fit(x, y / y.mean(), store_covariance_matrix=True)

    return fit


def gamma_models() -> list[bool]:
    met = []
    for n, levels, on_r in SIZES:
        records = crossed_logbook(n, levels)
        whole = partial(standardise, records, FORMULA)
        fit, theirs, index = best_times(
            ours(records, FORMULA, "gamma"), glum(records, list(FACTORS), "gamma"), whole
        )
        print(
            f"Gamma, {n:,} x {len(whole().coefficients)}: ours {fit:.4f} s ({index:.4f} s with "
            f"the index), glum {theirs:.4f} s"
        )
        met.append(report("times faster than glum, with the index", theirs / index, 5))
        if n < 100_000:
            seconds, deviance = time_in_r(
                records, f'glm(cpue ~ {FORMULA}, Gamma("log"), d)', "deviance(m)"
            )
            assert np.isclose(deviance, whole().fit["deviance"], rtol=1e-6)
            (dense,) = best_times(ours(records, FORMULA, "gamma", "statsmodels"))
            print(f"  R glm {seconds:.2f} s, the statsmodels engine {dense:.2f} s")
            met.append(report("times faster than R", seconds / index, on_r or 1))
    peak = measured([__file__, "million"])[1]
    return [*met, report("peak GB at a million records", peak, 1, at_most=True)]


def herring_fleet() -> pd.DataFrame:
    """The size and the variance components of the paper's model."""
    scenario = Scenario(
        vessels=190,
        years=14,
        areas=27,
        records=53_227,
        family="lognormal",
        noise=0,
        vessel_sd=0,
        renewal=0,
    )
    records, rng = simulate_fleet(scenario, 1).records, np.random.default_rng(1)
    records["pelagic"] = (rng.random(len(records)) < 0.5) * 1.0
    records["size"] = 1 + (records["year"] - 2005) / 10
    for month in (1, *range(5, 13)):
        records[f"m{month}"] = (records["month"] == month) * 1.0
    vessel = records["vessel"].cat.codes.to_numpy()
    noise = np.sqrt(0.365) * arma_noise(PAPER, vessel, rng)
    for name, variance in VARIANCES.items():
        noise = noise + rng.normal(0, np.sqrt(variance), 190)[vessel] * records.get(name, 1)
    return records.assign(catch=records["catch"] * np.exp(noise))


def fit_herring(records: pd.DataFrame):
    return standardise(records, HERRING, family="lognormal", correlation="arma11")


def mixed_models() -> list[bool]:
    scenario = Scenario(
        vessels=20, years=10, records=40_000, family="lognormal", noise=0, slope_sd=0.15, turnover=0
    )
    hauls, rng = simulate_fleet(scenario, 1).records, np.random.default_rng(1)
    # Exactly 280 hauls each, spread over the years, with the correlation running through them.
    hauls = hauls.groupby("vessel").sample(280, random_state=1).sort_index()
    hauls["catch"] *= np.exp(0.6 * arma_noise(PAPER, hauls["vessel"].cat.codes.to_numpy(), rng))

    def fit():
        return standardise(
            hauls,
            "year + month + depth + (1 + depth || vessel)",
            family="lognormal",
            correlation="arma11",
        )

    (seconds,) = best_times(fit)
    call = (
        "lme(log(cpue) ~ year + month + depth, d, list(vessel = pdDiag(~ depth)), corARMA(p = 1, "
        "q = 1))"
    )
    lme, loglik = time_in_r(hauls, call, "logLik(m)")
    print(f"ARMA, 20 x 280: ours {seconds:.3f} s, lme {lme:.1f} s")
    met = [
        report("times faster than lme", lme / seconds, 100),
        report(
            "difference in log-likelihood", abs(fit().fit["loglik"] - loglik), 1e-3, at_most=True
        ),
    ]
    records = herring_fleet()
    (seconds,) = best_times(lambda: fit_herring(records))
    print(f"ARMA, 53,227 hauls, 190 vessels, 12 variances: ours {seconds:.2f} s")
    found = fit_herring(records).model.main
    true = [*VARIANCES.values(), 0.365, PAPER.phi, PAPER.phi, PAPER.theta, PAPER.lag_one]
    print(found.components.assign(true=true).round(4).to_string(index=False))
    relative = np.diag(np.sqrt(np.array(list(VARIANCES.values())) / 0.365)) @ np.linalg.inv(
        found.effects.rotation
    )
    excess = found.objective.likelihood.solve(relative, PAPER).deviance - found.solution.deviance
    return [
        *met,
        report("share of lme's time on 5,600 hauls", seconds / lme, 0.25, at_most=True),
        report("peak GB", measured([__file__, "herring"])[1], 1, at_most=True),
        report("p of the likelihood-ratio test of the truth", chi2.sf(excess, 14), 0.05),
    ]


def weekly_partial_f() -> list[bool]:
    fleet = simulate_trips(seed=1)
    trips = fleet.trips.assign(
        catch=partial_mortality(fleet.trips, "catch", fleet.assessments["catch"])
    )
    fit = ours(trips, "log(hp) + area * week + year * week", "quasipoisson")
    # glum has no aliasing, so it gets the same model as two factors of cells, less those to spare.
    cells = trips.assign(
        log_hp=np.log(trips["hp"]),
        area_week=trips["area"] * 100 + trips["week"],
        year_week=(trips["year"] * 100 + trips["week"]).where(
            trips["year"] > trips["year"].min(), 0
        ),
    )
    seconds, theirs = best_times(fit, glum(cells, ["log_hp", "area_week", "year_week"], "poisson"))
    print(f"Partial F, 88,299 x {len(fit()):,}: ours {seconds:.2f} s, glum {theirs:.2f} s")
    return [report("times faster than glum", theirs / seconds, 1)]


def fit_delta(years: int) -> None:
    records = crossed_logbook(1_000_000, (years, 200, 12, 4, 10), zeros=0.2)
    records["depth"] = np.random.default_rng(1).normal(
        size=len(records)
    )  # so that no two are alike
    standardise(records, "year * area + vessel + month + depth", family="delta-gamma")


def delta_by_area() -> list[bool]:
    (short, small), (long, large) = (measured([__file__, "years", years]) for years in (10, 40))
    print(
        f"Delta-Gamma, year x area, a million records: 10 years {short:.0f} s and {small:.2f} GB, "
        f"40 years {long:.0f} s and {large:.2f} GB"
    )
    return [report("memory with four times the years", large / small, 1.1, at_most=True)]


def main(part: str = "", years: str = "") -> int:
    require_one_thread()
    alone = {
        "million": lambda: standardise(crossed_logbook(*SIZES[-1][:2]), FORMULA),
        "herring": lambda: fit_herring(herring_fleet()),
        "years": lambda: fit_delta(int(years)),
    }
    if part in alone:
        alone[part]()
        return 0
    parts = [gamma_models, mixed_models, weekly_partial_f, delta_by_area]
    verdicts = [met for run in parts if part in run.__name__ for met in run()]
    return int(not all(verdicts))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
