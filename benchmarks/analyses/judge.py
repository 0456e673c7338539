"""Run a drawn analysis through the public interface, and compare its results with the truth."""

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
    outcome.scores += [
        _score(estimate, plan.year_is_curve)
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


def creep_se(results: Any) -> float:
    """The standard error of an estimated creep, on the log scale, from its confidence interval."""
    creep = results.tables["creep"].iloc[0]
    width = np.log1p(creep["upper"] / 100) - np.log1p(creep["lower"] / 100)
    return float(width / (2 * stats.t.ppf(0.975, creep["years"] - 2)))


def _messages(results: Any, fleets: list[Any]) -> Iterator[str]:
    yield from results.warnings
    for checks in (fleet.checks for fleet in fleets if "checks" in fleet.tables):
        for check in checks[~checks["passed"]].itertuples():
            yield f"{FAILED_CHECK}, {check.check}: {check.finding}"
    if results.r_check["status"] == "disagree" or results.r_check["r_version"]:
        yield f"R check, {results.r_check['status']}: {results.r_check['message']}"


def _scores(plan: Plan, results: Any, simulation: Simulation) -> Iterator[Score]:
    stock = plan.truth(simulation)
    estimates = [Estimate("index", with_truth(results.index, stock * simulation.power()))]
    if "power" in plan.sections:
        shared = plan.sections["power"].get("creep_sd", 0.0)
        if "creep" not in plan.sections["power"]:
            creep, se = results.tables["creep"].iloc[0], creep_se(results)
            rate = 100 * plan.world.creep
            is_covered = creep["lower"] <= rate <= creep["upper"]
            yield Score("creep", float(creep["estimate"] - rate), 100 * se, int(is_covered), 1)
            shared = se * (plan.sections["power"].get("trend") == "linear")
        estimates.append(Estimate("corrected", with_truth(results.index, stock, True), shared))
    estimates += [estimate for more in plan.estimates for estimate in more(results, simulation)]
    annual = _score(estimates[0], plan.year_is_curve)
    for estimate in estimates:
        score = _score(estimate, plan.year_is_curve)
        # The periods or regions of a year share its error, so their trend is no surer than its own.
        shares_years = estimate.table["year"].duplicated().any()
        yield replace(score, se=max(score.se, annual.se)) if shares_years else score


def _score(estimate: Estimate, is_curve: bool) -> Score:
    table = estimate.table[estimate.table["index"] > 0]
    log = np.log(table[["index", "lower", "upper", "truth"]])
    truth = log["truth"] + (log["index"] - log["truth"]).mean()
    elapsed = table["year"] - table["year"].mean()
    weights = elapsed / (elapsed**2).sum()
    # No table holds the covariance of the years. They are taken as independent, or for a curve as
    # perfectly correlated. The factor undoes the centring of se_log.
    terms = weights * table["se_log"] * np.sqrt(len(table) / (len(table) - 1))
    se = (
        terms.abs().sum() if is_curve else np.hypot(np.linalg.norm(terms), estimate.shared_trend_se)
    )
    return Score(
        estimate.kind,
        error=100 * float(weights @ (log["index"] - truth)),
        se=100 * float(se),
        covered=int(truth.between(log["lower"], log["upper"]).sum()),
        intervals=len(table),
    )
