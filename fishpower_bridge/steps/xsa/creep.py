"""Creep from the assessment: the trend in the catchability of a fleet that does not tune it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import ModelError, count, quoted
from ..result import Result
from .catchability import TuningData, at_new_year
from .method import Assessment, fit_xsa
from .settings import Control
from .stock import Index, Stock
from .trend import MIN_YEARS, Trend, fit_trend, year_effects

_MAX_JACKKNIFE_YEARS = 20
# A refit starts near its solution. What still moves after so many steps is a barely seen cohort.
_REFIT_STEPS = 200


@dataclass(frozen=True, kw_only=True, eq=False)
class Creep(Result):
    xsa_creep: pd.DataFrame
    xsa_effort: pd.DataFrame
    xsa_creep_by_year: pd.DataFrame
    assessment: Assessment  # without the fleet
    trend: Trend
    ages: Array


def creep_from_assessment(
    stock: Stock, fleet: Index, others: Sequence[Index], control: Control
) -> Creep:
    assessment = _without(fleet, stock, others, control)
    years, log_cpue = np.array(stock.years), fleet.log_cpue(stock)
    tuned = years[assessment.tuning.taper.any(axis=(0, 2))]
    fished = years[np.isfinite(log_cpue).any(axis=1)]
    # After the other fleets end, the numbers rest on shrinkage, which would be mistaken for a
    # trend.
    log_cpue[years > tuned[-1]] = np.nan
    # In the power model, catchability moves with abundance.
    if np.isfinite(log_cpue[:, ~assessment.tuning.is_young]).any():
        log_cpue[:, assessment.tuning.is_young] = np.nan
    effects = _annual_log_q(assessment, fleet, log_cpue)
    if len(effects) < MIN_YEARS:
        raise ModelError(
            f"'{fleet.name}' has {count(len(effects), 'year')} of data up to {tuned[-1]}, when "
            f"the other fleets end, and a trend needs {MIN_YEARS}. Add a fleet that covers the "
            "same years."
        )
    refits = _jackknife(assessment, tuned)
    slopes = [fit_trend(_annual_log_q(fit, fleet, log_cpue)).slope for fit in refits]
    trend = fit_trend(effects).widened(np.var(slopes) * (len(slopes) - 1), len(slopes) - 1)
    notes = []
    if fished[-1] > tuned[-1]:
        notes.append(
            f"No other fleet tunes the stock after {tuned[-1]}, so the creep of '{fleet.name}' is "
            "extrapolated from there on. Add a fleet that covers those years, if there is one."
        )
    ages = np.array(stock.true_ages)[np.isfinite(log_cpue).any(axis=0)]
    row = {
        "fleet": fleet.name,
        "against": quoted(_tuning_names(assessment), 3),
        "first_year": effects.index[0],
        "last_year": effects.index[-1],
        **{name: 100 * np.expm1(slope) for name, slope in trend.with_limits("estimate").items()},
        "autocorrelation": trend.autocorrelation,
    }
    line = trend.slope * (effects.index - np.mean(effects.index)) + effects.mean()
    by_year = {"year": effects.index, "catchability": np.exp(effects - line[0]).to_numpy()}
    return Creep(
        xsa_creep=pd.DataFrame([row]),
        xsa_effort=_factors(fleet, trend, effects.index[0]),
        xsa_creep_by_year=pd.DataFrame(by_year),
        assessment=assessment,
        trend=trend,
        ages=ages,
        warnings=tuple(notes),
    )


def _without(fleet: Index, stock: Stock, others: Sequence[Index], control: Control) -> Assessment:
    if not TuningData(stock, others, control).usable.any():
        raise ModelError(
            f"no other fleet can tune the stock, so creep in '{fleet.name}' cannot be separated "
            "from abundance. Add a survey to fleets, or give rates to try as creep."
        )
    assessment = fit_xsa(stock, others, control)
    if not assessment.converged:
        raise ModelError(
            f"without '{fleet.name}', XSA did not converge in {control.maxit:,} iterations. Raise "
            "maxit, or lower fse."
        )
    return assessment


def _annual_log_q(fit: Assessment, fleet: Index, log_cpue: Array) -> pd.Series:
    z = (fit.f + fit.stock.m)[:, :-1]
    # A cohort that nothing informs has no survivors, and its numbers cannot serve as a reference.
    n = np.where(fit.survivors[fit.cohorts.of_cell] > 0, fit.n[:, :-1], np.nan)
    log_q = at_new_year(log_cpue, np.array(fleet.timing), z) - np.log(n)
    return year_effects(pd.DataFrame(log_q, np.array(fit.stock.years)))


def _tuning_names(assessment: Assessment) -> list[str]:
    used = assessment.tuning.usable.any(axis=1)
    return [index.name for index, tunes in zip(assessment.indices, used, strict=True) if tunes]


def _jackknife(assessment: Assessment, tuned: Array) -> list[Assessment]:
    """Errors in the last years' survivors bend the whole of the recent series, which no scatter
    about the trend reveals. So each recent year of the other fleets is left out in turn."""
    stock, control, fits = assessment.stock, replace(assessment.control, maxit=_REFIT_STEPS), []
    for year in tuned[-_MAX_JACKKNIFE_YEARS:]:
        rest = [replace(i, cpue=i.cpue.drop(year, errors="ignore")) for i in assessment.indices]
        try:
            fits.append(fit_xsa(stock, rest, control, assessment.survivors, tolerance=1e-4))
        except ModelError:
            raise ModelError(
                f"without their data for {year}, the other fleets cannot tune the stock, so they "
                "have too few data to estimate creep from. Add a longer survey to fleets."
            ) from None
    return fits


def _factors(fleet: Index, trend: Trend, base_year: int) -> pd.DataFrame:
    years = fleet.cpue.index.to_numpy()
    slopes = trend.with_limits("conversion_factor")
    table = pd.DataFrame({name: np.exp(b * (years - base_year)) for name, b in slopes.items()})
    # Before the base year, the faster creep gives the lower factor.
    table[["lower", "upper"]] = np.sort(table[["lower", "upper"]], axis=1)
    return table.assign(year=years)[["year", *slopes]]
