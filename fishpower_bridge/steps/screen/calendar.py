"""Faults of the calendar: incomplete years, a season that spans New Year, an export's timing."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import betainc

from ...arrays import Array
from ...errors import InputError, listing, year_spans
from .finding import Finding, Remedy
from .subject import Subject

_MONTHS = "January February March April May June July August September October November December"
_LEAST_MISSING = 0.05  # of the usual year's records
_ALMOST_NONE = 0.1  # of a month's usual share
_RECORDS_FOR_A_TRIP = 4  # assumed where there are too few years to measure it
# The level of the test, for each unit of the share that is missing. A small gap is the commonest by
# chance and matters least, so it needs the most evidence.
_LEVEL = 0.1
_UNFISHED = 0.01  # a month's share of the effort
_TIMED_EXPORTS = {"sam", "spict", "ss3"}


@dataclass(frozen=True)
class Coverage:
    """The records and effort in each year and period. The periods follow the fishing year."""

    years: Array
    records: Array
    effort: Array
    first_month: int

    @classmethod
    def of(cls, subject: Subject) -> "Coverage | None":
        frame, start = subject.frame, subject.analysis.data.year_starts
        if "year" not in frame or not {"month", "quarter"} & set(frame):
            return None
        months = 1 if "month" in frame else 3
        month = (frame["month" if months == 1 else "quarter"].to_numpy() - 1) * months + 1
        known = np.isfinite(month)
        periods, first = 12 // months, subject.years.min()
        cells = (subject.years - first) * periods
        cells += (np.where(known, month, start).astype(np.int16) - start) % 12 // months
        size, effort = (subject.years.max() - first + 1) * periods, frame["effort"].to_numpy()
        weights = known, np.where(known & (effort > 0), effort, 0)
        records, effort = (np.bincount(cells, w, size).reshape(-1, periods) for w in weights)
        fished = np.flatnonzero(records.sum(axis=1))
        return cls(fished + first, records[fished], effort[fished], start) if len(fished) else None

    @property
    def periods(self) -> int:
        return self.records.shape[1]

    def name(self, periods: Array) -> str:
        """'July to December', for successive periods."""
        months = 12 // self.periods
        ends = periods.min() * months, (periods.max() + 1) * months - 1
        names = [_MONTHS.split()[(self.first_month - 1 + end) % 12] for end in ends]
        return " to ".join(dict.fromkeys(names))


def incomplete_years(subject: Subject, coverage: Coverage) -> Iterator[Finding]:
    model, years = subject.analysis.model, coverage.years
    if len(years) < 3:
        return
    forwards = np.arange(coverage.periods)
    ends = [(0, forwards)] + [(-1, forwards[::-1])] * (not (model and model.drop_last_years))
    gaps = {i: gap for i, order in ends if (gap := _gap(coverage.records, i, order))}
    if not gaps:
        return
    parts = [
        f"{years[i]} has few or no records in {coverage.name(periods)}, when the other years have "
        f"{share:.0%} of theirs"
        for i, (periods, share) in gaps.items()
    ]
    tests = [f"year {'<' if i else '>'} {years[i]}" for i in gaps]
    incomplete, them = [int(years[i]) for i in gaps], "them" if len(gaps) > 1 else "it"
    subject_of = f"{year_spans(incomplete)} {'are' if len(gaps) > 1 else 'is'}"
    yield Finding(
        check="incomplete years",
        column=subject.header("year"),
        problem=f"{subject_of} incomplete: {listing(parts, last='and')}. The catch, effort and "
        "conversion factor of an incomplete year cannot be compared with those of a whole year, so "
        "it is not the default base year.",
        remedy=subject.restricted(f"To leave {them} out", tests),
        years=incomplete,
        records=int(np.isin(subject.years, incomplete).sum()),
        effect=max(share for _, share in gaps.values()),
    )


def _gap(records: Array, year: int, order: Array) -> tuple[Array, float] | None:
    """The periods at one end of a year that it alone lacks, and their usual share of records."""
    shares = records / records.sum(axis=1, keepdims=True)
    others = shares[1:-1]
    usual = others.mean(axis=0)
    is_empty = shares[year, order] <= _ALMOST_NONE * usual[order]
    periods = order[: is_empty.argmin()]
    share = float(usual[periods].sum())
    likewise = np.mean(others[:, periods].sum(axis=1) <= _ALMOST_NONE * share)
    # The start of a season varies, so the smaller the gap, the fewer years may share it.
    if share < _LEAST_MISSING or likewise > share / 2:
        return None
    if _chance_of_so_few(records, year, periods) > _LEVEL * share:
        return None
    return periods[usual[periods] > 0], share


def _chance_of_so_few(records: Array, year: int, periods: Array) -> float:
    """A binomial test of the year's share of all the trips in these periods.

    It allows for the few trips that the year has, and for chance in the other years' counts.
    """
    trips = records / _clumping(records[1:-1])
    own, others = trips[year], trips[1:-1].sum(axis=0)
    elsewhere = others.sum() / (others.sum() + own.sum())
    return float(betainc(others[periods].sum(), own[periods].sum() + 1, elsewhere))


def _clumping(records: Array) -> float:
    """The overdispersion of the counts by year and period. Records come in trips and seasons vary,
    so an empty month is less unlikely than it seems."""
    records = records[:, records.any(axis=0)]
    expected = np.outer(records.sum(axis=1), records.sum(axis=0)) / records.sum()
    freedom = (len(records) - 1) * (records.shape[1] - 1)
    if not freedom:
        return _RECORDS_FOR_A_TRIP
    return max(float(np.sum((records - expected) ** 2 / expected)) / freedom, 1)


def season(subject: Subject) -> Iterator[Finding]:
    """A year column that holds seasons, such as 2010/11, while the year is taken to start in
    January. Times within the year are then wrong."""
    analysis, sample = subject.analysis, subject.sample
    if analysis.data.year_starts > 1 or "year" not in subject.frame:
        return
    start = _start_of_season(sample) if "date" in sample else None
    if not (start or subject.written.has_seasons):
        return
    name = subject.header("year")
    problem = f"Column {name} holds seasons that span two calendar years"
    remedy = None
    if start:
        problem += f". The dates show that they start in {_MONTHS.split()[start - 1]}."
        condition = "To put the months in order, with each season named by its first year"
        remedy = Remedy(condition, "data", {"year_starts": start})
    else:
        problem += ". Give the month in which they start, such as year_starts = 7, under [data]."
    found = Finding(
        check="season",
        column=name,
        problem=problem,
        remedy=remedy,
        needs_action=_is_timed(subject),
    )
    if analysis.model and analysis.model.period and "season" not in analysis.screen.accept:
        raise InputError(f"[model] period would put the periods out of order. {found.note}")
    yield found


def _start_of_season(sample: pd.DataFrame) -> int | None:
    """The month in which the year column moves on to the next year, judged by the dates."""
    dated = sample[sample["date"].notna()]
    if dated["date"].dtype.kind != "M" or dated.empty:
        return None
    ahead = (dated["year"] - dated["date"].dt.year).to_numpy()
    month, before = dated["date"].dt.month.to_numpy(), -1 if ahead.mean() < 0 else 0
    if np.mean(ahead != 0) < 0.02:
        return None
    agreement = {m: np.mean(ahead == before + (month >= m)) for m in range(12, 1, -1)}
    start = max(agreement, key=agreement.__getitem__)
    # A trip over New Year is dated in another year too, but most of its month is not.
    shifted = (month < start) if before else (month >= start)
    is_clear = agreement[start] > 0.95 and shifted.any() and np.mean(ahead[shifted] != 0) > 0.9
    return start if is_clear else None


def _is_timed(subject: Subject) -> bool:
    """Whether the analysis hands the index to an assessment, which needs its time of year."""
    analysis = subject.analysis
    tuned = analysis.tuning._is_written or analysis.ages or analysis.xsa
    return bool(analysis.model and (tuned or _TIMED_EXPORTS & set(analysis.export.formats)))


def timing(subject: Subject, coverage: Coverage) -> Iterator[Finding]:
    """Assessments compare the index with the stock at the middle of [tuning] timing."""
    totals = coverage.effort.sum(axis=1, keepdims=True)
    if not subject.analysis.model or not totals.any():
        return
    shares = (coverage.effort / np.where(totals > 0, totals, 1)).sum(axis=0) / np.sum(totals > 0)
    fished, middle = shares >= _UNFISHED, np.mean(subject.analysis.tuning.timing) * len(shares)
    at = np.clip(np.floor([middle - 1e-3, middle + 1e-3]).astype(int), 0, len(shares) - 1)
    if fished[at].any():
        return
    runs = np.cumsum(~fished)
    main = np.flatnonzero(fished & (runs == np.bincount(runs, shares * fished).argmax()))
    span = [round(float(end) / len(shares), 3) for end in (main[0], main[-1] + 1)]
    problem = (
        f"The tuning file and the exports place the index in {coverage.name(at[-1:])}, when the "
        f"fleet hardly fishes. It has {shares[main].sum():.0%} of its effort in "
        f"{coverage.name(main)}."
    )
    if fished[0] and fished[-1]:
        problem += " Its season spans the end of the year, which [data] year_starts can move."
    yield Finding(
        check="timing",
        column=subject.header("month" if coverage.periods == 12 else "quarter"),
        problem=problem,
        remedy=Remedy("To place the index in those months", "tuning", {"timing": span}),
        needs_action=_is_timed(subject),
    )
