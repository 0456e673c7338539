"""The checklist of the SPiCT guidelines for accepting an assessment."""

import re
from collections.abc import Iterator, Mapping, Sequence
from math import isnan, nan
from typing import Literal, NamedTuple

from ...errors import count, listing
from .bridge import SpictFit
from .settings import Spict

Status = Literal["passed", "caution", "failed", "not run"]
Values = Mapping[str, float]

_BMSY_K = (0.1, 0.9)
_MOST_ORDERS = 1
# The guidelines allow slight violations. One in four sound fits has a p below 0.05 among six tests.
_SLIGHT, _CLEAR = 0.05, 0.001
_LARGEST_RHO = 0.2
_SAME_OBJECTIVE = 0.01
_TESTS = {"bias": "bias", "LBox": "autocorrelation", "shapiro": "non-normality"}


class Check(NamedTuple):
    check: str
    status: Status
    finding: str


def checks(fit: SpictFit, settings: Spict, series: Sequence[str]) -> Iterator[Check]:
    """`series` names the indices. Nothing more is tested of a fit without standard errors."""
    values = fit.values
    if fit.error or values["convergence"] != 0:
        finding = f"spict stopped: {fit.error}" if fit.error else "The optimiser did not converge."
        yield Check("convergence", "failed", finding)
        return
    yield Check("convergence", "passed", "The optimiser converged.")
    if not values["finite_sd"]:
        yield Check("standard errors", "failed", "Some standard errors are not finite.")
        return
    yield Check("standard errors", "passed", "All standard errors are finite.")
    yield Check("residuals", *_residuals(values, series))
    yield Check("retrospective", *_retrospective(values, settings.retro_years))
    yield Check("production curve", *_production_curve(values["bmsy_k"]))
    yield Check("uncertainty", *_uncertainty(values["orders"]))
    yield Check("initial values", *_initial_values(values, settings.trials))
    if not values.get("advice", nan) >= 0:
        yield Check("forecast", "failed", "spict could not calculate the catch under the rule.")


def _residuals(values: Values, series: Sequence[str]) -> tuple[Status, str]:
    tests = {}
    for name, p in values.items():
        if (test := re.fullmatch(r"(bias|LBox|shapiro)(?:C|I(\d+))\.p", name)) and not isnan(p):
            data = f"'{series[int(test[2]) - 1]}'" if test[2] else "the catch"
            tests[f"{_TESTS[test[1]]} in {data} (p = {p:.2g})"] = p
    if not tests:
        return "failed", "The one-step-ahead residuals could not be calculated."
    if not (violations := [text for text, p in tests.items() if p < _SLIGHT]):
        return "passed", "The residuals show no bias, autocorrelation or non-normality."
    status: Status = "failed" if min(tests.values()) < _CLEAR else "caution"
    return status, f"The residuals show {listing(violations)}."


def _retrospective(values: Values, years: int) -> tuple[Status, str]:
    if not years:
        return "not run", "retro_years is 0."
    if not (peels := int(values.get("peels", 0))):
        return "failed", "No peel could be fitted. If a series is short, lower retro_years."
    outside, rho = int(values["outside"]), (values["rho_b"], values["rho_f"])
    finding = (
        f"{peels} of {count(years, 'peel')} converged, and {outside or 'none'} of them ended "
        f"outside the 95% confidence intervals. Mohn's rho is {rho[0]:z.2f} for B/Bmsy and "
        f"{rho[1]:z.2f} for F/Fmsy."
    )
    is_biased = max(map(abs, rho)) > _LARGEST_RHO
    if is_biased and outside > peels / 2:
        return "failed", finding
    return "caution" if is_biased or outside or peels < years else "passed", finding


def _production_curve(bmsy_k: float) -> tuple[Status, str]:
    low, high = _BMSY_K
    finding = f"Bmsy/K is {bmsy_k:.2f}, and should be from {low} to {high}."
    return "passed" if low <= bmsy_k <= high else "failed", finding


def _uncertainty(orders: float) -> tuple[Status, str]:
    if orders <= _MOST_ORDERS:
        return "passed", "The intervals of B/Bmsy and F/Fmsy span at most one order of magnitude."
    return "failed", "The interval of B/Bmsy or F/Fmsy spans more than one order of magnitude."


def _initial_values(values: Values, trials: int) -> tuple[Status, str]:
    """A better optimum elsewhere makes the fit wrong. A worse one is only a warning."""
    if not trials:
        return "not run", "trials is 0."
    ends = [values.get(f"trial{i + 1}", nan) - values["objective"] for i in range(trials)]
    converged = [end for end in ends if not isnan(end)]
    if any(end < -_SAME_OBJECTIVE for end in converged):
        return "failed", "Other initial values gave a better fit."
    same = sum(end <= _SAME_OBJECTIVE for end in converged)
    finding = (
        f"{len(converged)} of {count(trials, 'fit')} from other initial values converged, and "
        f"{same} of them reached the same optimum."
    )
    return "passed" if 0 < same == len(converged) else "caution", finding
