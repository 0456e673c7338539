"""The rfb, rb and chr rules (ICES 2025), for one index."""

from dataclasses import dataclass
from math import nan

import numpy as np
import pandas as pd

from ...errors import ModelError, year_spans
from .settings import Advice

_RECENT_YEARS, _EARLIER_YEARS = 2, 3
_LARGEST_CUT, _LARGEST_RISE = 0.7, 1.2


@dataclass(frozen=True)
class StockData:
    """What the rule takes besides the index. It is the same in every scenario."""

    last_year: int  # of the index
    f: pd.Series | None  # by year
    dead_catch: pd.Series | None


@dataclass(frozen=True, kw_only=True)
class Calculation:
    """A row of advice.csv. A factor that the rule does not have is NaN."""

    r: float = nan
    f: float = nan
    b: float = nan
    multiplier: float = nan
    unconstrained: float = nan
    advice: float = nan
    is_constrained: bool = False
    last_index: float = nan
    trigger: float = nan
    harvest_rate: float = nan


def years_needed(settings: Advice, last_year: int) -> range:
    span = (settings.index_years or 1) if settings.rule == "chr" else _RECENT_YEARS + _EARLIER_YEARS
    return range(last_year + 1 - span, last_year + 1)


def apply_rule(settings: Advice, index: pd.Series, stock: StockData) -> Calculation:
    """`index` is by year. Raises `ModelError` if it lacks years that the rule needs."""
    end = stock.last_year
    if np.isnan(index.get(end, nan)):
        raise ModelError(f"the index has no value in {end}, which is the last year of the others")
    last = _mean(index, end, settings.index_years or 1)
    trigger = _trigger(settings, index)
    b = min(1.0, last / trigger)
    r = f = harvest_rate = nan
    if settings.rule == "chr":
        harvest_rate = settings.harvest_rate or _target_harvest_rate(settings, index, stock)
        # The harvest rate is of the fish that die, and the advice is for all that are caught.
        surviving = (settings.discard_rate or 0) * (settings.discard_survival or 0)
        catch = last * harvest_rate / (1 - surviving)
    else:
        assert settings.previous
        if not (earlier := _mean(index, end - _RECENT_YEARS, _EARLIER_YEARS)):
            raise ModelError("the index is 0 in the three years that r is divided by")
        r = _mean(index, end, _RECENT_YEARS) / earlier
        catch = settings.previous * r
        if settings.rule == "rfb":
            assert stock.f is not None
            catch *= (f := stock.f.iloc[-1])
    advice = unconstrained = catch * b * settings.m
    if settings.stability_clause and b == 1 and (previous := settings.previous):
        advice = float(np.clip(advice, _LARGEST_CUT * previous, _LARGEST_RISE * previous))
    return Calculation(
        r=r,
        f=f,
        b=b,
        multiplier=settings.m,
        unconstrained=unconstrained,
        advice=advice,
        is_constrained=advice != unconstrained,
        last_index=last,
        trigger=trigger,
        harvest_rate=harvest_rate,
    )


def target_years(settings: Advice, stock: StockData) -> list[int]:
    """Those that are named, or those whose mean length shows no overfishing."""
    if settings.harvest_years:
        return list(range(settings.harvest_years[0], settings.harvest_years[1] + 1))
    return [] if stock.f is None else list(stock.f.index[stock.f >= 1])


def _mean(index: pd.Series, last: int, years: int) -> float:
    span = range(last + 1 - years, last + 1)
    if (values := index.reindex(span).dropna()).empty:
        raise ModelError(f"the index has no value in {year_spans(span)}")
    return values.mean()


def _trigger(settings: Advice, index: pd.Series) -> float:
    if settings.trigger:
        return settings.trigger
    year = index.idxmin() if settings.trigger_year is None else settings.trigger_year
    if not index.get(year, nan) > 0:
        raise ModelError(
            f"the trigger is based on the index of {year}, which is 0 or missing. Set "
            "trigger_year to another year"
        )
    return settings.buffer * index[year]


def _target_harvest_rate(settings: Advice, index: pd.Series, stock: StockData) -> float:
    assert stock.dead_catch is not None
    if not (years := target_years(settings, stock)):
        raise ModelError(
            "the mean length is below the reference length in every year, so no year gives a "
            "target harvest rate. Set harvest_years in place of the lengths"
        )
    if (rates := (stock.dead_catch / index.where(index > 0)).reindex(years).dropna()).empty:
        raise ModelError(
            f"the target harvest rate needs both a catch and an index in {year_spans(years)}"
        )
    return rates.mean() * (settings.harvest_multiplier or 1)
