"""Run a drawn analysis as a user would, and compare its results with the truth."""

import re
import time
import traceback
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import fishpower_bridge as fp

from .catches import Array
from .plan import Estimate, Plan
from .world import Simulation

RIGHT, WARNED, REFUSED = "right", "warned with the true cause", "refused"
WRONG, CRASHED = "silently wrong", "crashed"
# A trend or a creep is wrong if it is off by more than both of these.
STANDARD_ERRORS, POINTS_A_YEAR = 4.0, 1.0
FAILED_CHECK = "Failed check"
_SERIES = ["index", "se_log", "lower", "upper"]


@dataclass(frozen=True)
class Score:
    kind: str
    error: float  # of the trend, in percentage points a year
    se: float
    covered: int
    intervals: int

    @property
    def is_wrong(self) -> bool:
        return not abs(self.error) <= max(STANDARD_ERRORS * self.se, POINTS_A_YEAR)


@dataclass(kw_only=True)
class Outcome:
    seed: int
    family: str
    drawn: list[str]
    has_hazard: bool
    verdict: str = RIGHT
    seconds: float = 0.0
    messages: list[str] = field(default_factory=list)  # warnings and failed checks, or the error
    scores: list[Score] = field(default_factory=list)


def judge(plan: Plan, folder: Path, r_check: str = "off") -> Outcome:
    path, simulation = plan.write(folder)
    outcome = Outcome(
        seed=plan.seed, family=plan.family, drawn=plan.drawn, has_hazard=bool(plan.hazard)
    )
    start = time.process_time()
    try:
        results = fp.run(path, r_check=r_check)
    except fp.InputError as error:
        outcome.verdict, outcome.messages = REFUSED, [str(error).replace(str(folder), "")]
    except Exception:
        outcome.verdict, outcome.messages = CRASHED, [traceback.format_exc(limit=-3)]
    else:
        _assess(outcome, plan, results, simulation)
    outcome.seconds = time.process_time() - start
    return outcome


def _assess(outcome: Outcome, plan: Plan, results: Any, simulation: Simulation) -> None:
    # Release 0.2.0 has one fleet, and no `fleets` or `failed`.
    if failed := getattr(results, "failed", None):
        outcome.verdict, outcome.messages = REFUSED, list(failed.values())
        return
    fleets = list(getattr(results, "fleets", {"": results}).values())
    outcome.messages = list(_messages(results, fleets))
    for fleet, own in zip(fleets, plan.series(simulation), strict=True):
        outcome.scores += _scores(plan, fleet, own)
    widening = np.mean([_widening(_index_of(fleet)) for fleet in fleets])
    outcome.scores += [
        _score(estimate, widening)
        for more in plan.joint_estimates
        for estimate in more(results, simulation)
    ]
    if any(score.is_wrong for score in outcome.scores):
        # Any other warning would send the reader the wrong way, so it does not count.
        causes = filter(None, [plan.hazard, *plan.doubts])
        is_named = any(re.search(cause, text) for cause in causes for text in outcome.messages)
        outcome.verdict = WARNED if is_named else WRONG


def with_truth(table: pd.DataFrame, truth: pd.Series, corrected: bool = False) -> pd.DataFrame:
    """An `Estimate`'s table. `truth` is indexed by the columns that identify a row."""
    names = ["corrected", *(f"corrected_{name}" for name in _SERIES[1:])] if corrected else _SERIES
    keys = [name or "year" for name in truth.index.names]
    series = table[[*keys, *names]].set_axis([*keys, *_SERIES], axis=1)
    return series.join(truth.rename("truth"), on=keys)


def _messages(results: Any, fleets: list[Any]) -> Iterator[str]:
    yield from results.warnings
    for checks in (fleet.checks for fleet in fleets if "checks" in fleet.tables):
        for check in checks[~checks["passed"]].itertuples():
            yield f"{FAILED_CHECK}, {check.check}: {check.finding}"
    if results.r_check["status"] == "disagree" or results.r_check["r_version"]:
        yield f"R check, {results.r_check['status']}: {results.r_check['message']}"


def _scores(plan: Plan, results: Any, simulation: Simulation) -> Iterator[Score]:
    stock, widening = plan.truth(simulation), _widening(_index_of(results))
    index = Estimate("index", with_truth(results.index, stock * simulation.power()))
    yield (annual := _score(index, widening))
    if "power" in plan.sections:
        yield from _scores_of_power(plan, results, simulation)
    for estimate in (one for more in plan.estimates for one in more(results, simulation)):
        if estimate.table["year"].duplicated().any():
            # The periods or regions of a year share its error, so their trend is no surer.
            score = _score(estimate, 1.0)
            yield replace(score, se=max(score.se, annual.se))
        else:
            yield _score(estimate, widening)


def _scores_of_power(plan: Plan, results: Any, simulation: Simulation) -> Iterator[Score]:
    keys, stock = plan.sections["power"], plan.truth(simulation)
    corrected = Estimate("corrected", with_truth(results.index, stock, corrected=True))
    creep = None if "creep" in keys else _score_creep(results, simulation)
    if creep:
        yield creep
    if hasattr(results, "_found"):
        yield _score(corrected, _widening(results._found.power.corrected))
    else:  # release 0.2.0 does not keep that series
        score = _score(corrected, _widening(_index_of(results)))
        shared = creep.se if creep and keys["trend"] == "linear" else 0
        yield replace(score, se=float(np.hypot(score.se, shared)))


def _score_creep(results: Any, simulation: Simulation) -> Score:
    """The interval is for the underlying rate. The error is from the trend that power did have."""
    creep, power = results.tables["creep"].iloc[0], simulation.power()
    years = results.tables["power"].dropna(subset="annual")["year"]
    trend = 100 * np.expm1(_trend_weights(years) @ np.log(power[years].to_numpy()))
    width = np.log1p(creep["upper"] / 100) - np.log1p(creep["lower"] / 100)
    se = 100 * width / (2 * stats.t.ppf(0.975, creep["years"] - 2))
    if hasattr(results, "_found"):
        # Where years fall on a line by chance, the interval is a normal one from their own errors.
        found = results._found.power
        weights = found.slope.weights
        se = max(se, 100 * np.sqrt(weights @ found.annual.covariance @ weights))
    is_covered = creep["lower"] <= 100 * simulation.world.creep <= creep["upper"]
    return Score("creep", float(creep["estimate"] - trend), float(se), int(is_covered), 1)


def _score(estimate: Estimate, widening: float) -> Score:
    table = estimate.table[estimate.table["index"] > 0]
    log = np.log(table[["index", "lower", "upper", "truth"]])
    truth = log["truth"] + (log["index"] - log["truth"]).mean()
    weights = _trend_weights(table["year"])
    return Score(
        estimate.kind,
        error=100 * float(weights @ (log["index"] - truth)),
        se=100 * float(widening * np.linalg.norm(weights * table["se_log"])),
        covered=int(truth.between(log["lower"], log["upper"]).sum()),
        intervals=len(table),
    )


def _index_of(results: Any) -> Any:
    """No table holds the covariance of the years, so it is read from the run's own series."""
    return (results._found.main if hasattr(results, "_found") else results._main).series


def _widening(series: Any) -> float:
    """The standard error of a series' trend, over what it would be with independent years."""
    series = series.centred()
    weights = _trend_weights(series.labels)
    drift = getattr(series, "yearly_drift", 0 * weights)  # which release 0.2.0 lacks
    variance = weights @ series.covariance @ weights + (weights @ drift) ** 2
    return float(np.sqrt(variance) / np.linalg.norm(weights * series.se))


def _trend_weights(years: pd.Series | pd.Index) -> Array:
    elapsed = years.to_numpy(dtype=float) - np.mean(years)
    return elapsed / (elapsed @ elapsed)
