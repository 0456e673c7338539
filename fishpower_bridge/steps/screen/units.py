"""A unit of catch or effort that changes between years."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import listing, year_spans
from .codes import Coded
from .finding import Finding
from .rough import year_effects
from .subject import Subject

_UNITS = {
    "catch": {10: "", 100: "", 1000: "kilograms and tonnes", 1e6: ""},
    "effort": {
        1.852: "kilometres and nautical miles",
        10: "",
        24: "hours and days",
        60: "minutes and hours",
        100: "",
        1000: "single hooks and thousands",
        1440: "minutes and days",
        3600: "seconds and hours",
        1e4: "square metres and hectares",
        1e6: "square metres and square kilometres",
    },
}
# A stock can change fourfold in a year. This lies midway between 4 and 10, on the log scale.
_LEAST_IN_CATCH = np.log(40) / 2
# The effort of a record is much steadier, and a real change in it shows in the catch too.
_LEAST_IN_EFFORT = np.log(1.45)
_SPREADS = 3.5  # a jump must also be this many times the usual change between years
_MIN_RECORDS = 3
_LEAST_VARIANCE = 0.1  # that a second unit adds to a year, on the log scale
# A jump this near to a ratio of units is taken for that ratio. The stock blurs a jump in catch.
_NEAR = {"catch": np.log(3.2), "effort": np.log(1.7)}


@dataclass(frozen=True)
class _Jump:
    """Successive years that lie above or below the years on both sides of them."""

    years: Array  # as a flag for each year

    def size(self, series: Array) -> float:
        edges = np.diff(self.years.astype(float))
        return float(edges @ np.diff(series) / (edges @ edges))

    def usual_change(self, series: Array) -> float:
        """A robust SD of the changes between the other years."""
        others = np.diff(series)[np.diff(self.years) == 0]
        return float(1.4826 * np.median(np.abs(others))) if len(others) > 2 else 0.0


def unit_changes(subject: Subject, coded: Coded) -> Iterator[Finding]:
    sample = subject.sample
    year = sample["year"].to_numpy(dtype=np.intp)
    catch, effort = (
        sample[name].mask(sample[name].isin(coded.get(name, []))).to_numpy()
        for name in ("catch", "effort")
    )
    fished, usable = (catch >= 0) & (effort > 0), (catch > 0) & (effort > 0)
    usable &= np.bincount(year, usable)[year] >= _MIN_RECORDS
    logs = {
        role: np.log(np.where(usable, values, np.nan))
        for role, values in [("catch", catch), ("effort", effort)]
    }
    levels = pd.DataFrame({r: year_effects(logs[r], sample, subject.factors) for r in logs})
    if len(levels) < 2:
        return
    # A rare species responds to more effort by being caught more often, and not in larger numbers.
    present = np.log(pd.Series(usable[fished]).groupby(year[fished]).mean()[levels.index])
    rates = levels["catch"] - levels["effort"]
    wide = {role: _wide_years(logs[role], year, levels[role]) for role in logs}
    of_effort = _units_by_year("effort", levels["effort"], rates + present, wide["effort"])
    rates = (rates + of_effort).dropna()
    of_catch = _units_by_year("catch", rates, rates, wide["catch"])
    for role, offsets in [("effort", of_effort), ("catch", of_catch)]:
        if offsets.isna().any() or np.ptp(offsets) > _LEAST_IN_EFFORT:
            yield _finding(subject, role, offsets)


def _wide_years(logs: Array, year: Array, levels: pd.Series) -> pd.Index:
    """The years whose records are spread far more widely than those of the usual year, or somewhat
    more widely on the way through a large jump."""
    by_year = pd.Series(logs).groupby(year)
    variance, records = by_year.var()[levels.index], by_year.count()[levels.index]
    excess = variance - variance.median()
    by_chance = variance.median() * (0.5 + 4 * np.sqrt(2 / records))
    into, out_of = levels.diff(), -levels.diff(-1)
    is_halfway = ((into + out_of).abs() > _LEAST_IN_CATCH) & (into / out_of).between(0.2, 5)
    return levels.index[(excess > _LEAST_VARIANCE) & ((excess > by_chance) | is_halfway)]


def _units_by_year(role: str, series: pd.Series, rates: pd.Series, wide: pd.Index) -> pd.Series:
    """The log of each year's unit, with NaN for a year that holds two units.

    A unit seldom changes at New Year. The year of the change lies between the two levels and would
    hide the jump, so the widely spread years are judged afterwards, by their neighbours.
    """
    narrow = series.drop(wide, errors="ignore")
    if len(narrow) < 2:
        return pd.Series(0.0, series.index)
    found = _offsets(role, narrow.to_numpy(), rates[narrow.index].to_numpy())
    offsets = pd.Series(found, narrow.index).reindex(series.index)
    before, after = offsets.ffill().bfill(), offsets.bfill().ffill()
    expected = narrow.reindex(series.index).interpolate(limit_direction="both")
    is_apart = (series - expected).abs() > _LEAST_IN_CATCH
    return before.mask(((before - after).abs() > _LEAST_IN_EFFORT) | is_apart)


def _offsets(role: str, series: Array, rates: Array) -> Array:
    """The clearest jump is taken out until no jump is left."""
    offsets = np.zeros(len(series))
    for _ in series:
        level, rate = series - offsets, rates + offsets
        jump = _clearest_jump(level)
        size = jump.size(level)
        least = _LEAST_IN_EFFORT if role == "effort" else _LEAST_IN_CATCH
        if abs(size) < max(least, _SPREADS * jump.usual_change(level)):
            break
        if role == "effort" and not _catch_stays(size, jump.size(rate), jump.usual_change(rate)):
            break
        offsets += jump.years * np.sign(size) * _nearest_ratio(role, abs(size))
    return offsets


def _clearest_jump(series: Array) -> _Jump:
    """The run of years whose own level would explain most of the changes between years."""
    steps = np.diff(series)
    to_the_end = steps**2
    there_and_back = np.triu(np.subtract.outer(steps, steps) ** 2 / 2)
    first, last = int(to_the_end.argmax()), len(steps)
    if there_and_back.max() > to_the_end.max():
        first, last = divmod(int(there_and_back.argmax()), len(steps))
    position = np.arange(len(series))
    return _Jump((position > first) & (position <= last))


def _catch_stays(in_effort: float, in_rate: float, usual_in_rate: float) -> bool:
    """Whether the catch failed to follow a jump in effort, as it would after longer hauls."""
    if min(abs(in_effort), abs(in_rate)) > _LEAST_IN_CATCH:
        return True
    in_catch = abs(in_rate + in_effort)
    is_steady = in_catch < min(abs(in_rate), max(abs(in_effort), _LEAST_IN_CATCH / 2))
    return is_steady and abs(in_rate) > 2 * usual_in_rate


def _nearest_ratio(role: str, size: float) -> float:
    ratios = np.log(list(_UNITS[role]))
    nearest = ratios[np.abs(ratios - size).argmin()]
    return float(nearest if abs(nearest - size) < min(_NEAR[role], size / 3) else size)


def _finding(subject: Subject, role: str, offsets: pd.Series) -> Finding:
    every, mixed = np.flatnonzero(np.bincount(subject.years)), offsets.index[offsets.isna()]
    # A year with too few records to judge is taken to be like the year before it.
    offsets = offsets.round(6).reindex(every).ffill().bfill().drop(mixed)
    usual = offsets[::-1].value_counts().idxmax()  # of units in equally many years, the latest
    groups = (offsets - usual)[offsets != usual].groupby(offsets, sort=False)
    parts, expression, examples = [], "{x}", []
    for _, group in groups:
        ratio, is_larger = _ratio(role, abs(group.iloc[0])), group.iloc[0] > 0
        size = f"{ratio:,.10g} times {'larger' if is_larger else 'smaller'}"
        parts.append(f"about {size} in {year_spans(group.index)}")
        converted = f"{{x}} {'/' if is_larger else '*'} {ratio:.10g}"
        expression = f"ifelse({_among(group.index, every)}, {converted}, {expression})"
        examples.append(_UNITS[role].get(ratio))
    name, other = subject.header(role), "effort" if role == "catch" else "catch"
    problems = [
        f"{name} is {listing(parts)} than in the other years, and the {other} of a record does "
        "not change with it."
    ] * bool(parts)
    if len(mixed):
        expression = f"ifelse({_just(mixed)}, NA, {expression})"
        problems.append(
            f"Within {year_spans(mixed)}, {name} seems to be in two units. Correct those records "
            "in the file if you can; the setting below leaves that period out."
        )
    years = mixed.union(offsets.index[offsets != usual])
    return Finding(
        check="units",
        column=name,
        problem=" ".join(problems),
        remedy=subject.redefined(_condition(examples), role, expression),
        years=years.tolist(),
        records=int(np.isin(subject.years, years).sum()),
        effect=float(np.expm1((offsets - offsets.mean()).abs().max() or _LEAST_IN_CATCH)),
    )


def _condition(examples: list[str | None]) -> str:
    """An example is None for a ratio that no two units have."""
    condition = "If the unit changed"
    if None in examples:
        return (
            f"{condition}, find the exact ratio of the units. With that in place of this estimate"
        )
    if examples and all(examples):
        return f"{condition}, as between {listing(dict.fromkeys(examples))}"
    return condition


def _ratio(role: str, size: float) -> float:
    known = (ratio for ratio in _UNITS[role] if abs(np.log(ratio) - size) < 1e-4)
    return next(known, float(f"{np.exp(size):.2g}"))


def _among(years: pd.Index, every: Array) -> str:
    """A condition for these years. One that reaches the last year holds for later years too."""
    if len(years) == np.sum(every >= years[0]):
        return f"year >= {years[0]}"
    if len(years) == np.sum(every <= years[-1]):
        return f"year <= {years[-1]}"
    return _just(years)


def _just(years: pd.Index) -> str:
    if len(years) == 1:
        return f"year == {years[0]}"
    return f"year %in% c({', '.join(map(str, years))})"
