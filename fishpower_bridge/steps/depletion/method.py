"""Depletion rates and efficiencies by group, and the checks on them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import stdtr

from ...arrays import Array, group_codes, label
from ...errors import InputError, count, quoted
from ..fitting.formula_columns import require_columns
from ..fitting.observations import checked_numbers, in_sequence
from ..result import Result
from .efficiency import MEAN_RANGE, Efficiency, fit_efficiency, fit_histogram, percentile_limits
from .series import depletion_rate, in_series, number_spots, profile

MIN_SERIES = 10
_WINDOWS = ((0.5, 1), (1, 1), (2, 1), (5, 1), (1, 0.5), (1, 2), (5, 2))
_MAX_COMPARED = 12
_COLUMNS = (
    *("series", "depletion_rate", "beta_n", "beta_p", "mean_efficiency", "lower", "upper"),
    *("sd_efficiency", "ls_beta_n", "ls_beta_p", "ls_mean_efficiency"),
    *("weighted_rate", "tows", "repeated_share", "last_tow", "last_tow_p"),
)

_LEVEL = 0.01
_SLIGHT = 0.95


@dataclass(frozen=True, kw_only=True, eq=False)
class LocalDepletion(Result):
    depletion: pd.DataFrame
    depletion_profile: pd.DataFrame | None = None
    depletion_ratios: pd.DataFrame | None = None
    depletion_surface: pd.DataFrame | None = None
    depletion_windows: pd.DataFrame
    depletion_differences: pd.DataFrame | None
    depletion_vessels: pd.DataFrame | None
    fits: dict[str, tuple[Array, Efficiency]]


def local_depletion(
    tows: pd.DataFrame,
    *,
    by: Sequence[str] = (),
    max_distance_nm: float = 1,
    max_gap_days: float = 2,
    min_tows: int = 3,
    bootstrap: int = 400,
    seed: int = 1,
) -> LocalDepletion:
    """Estimate the share of the fish that a tow takes, from tows repeated on one spot.

    Args:
        tows: A table of vessel, date, lat, lon, a catch above zero, effort and optionally order.
        by: Columns that define groups. No series spans two groups.
        max_distance_nm: The greatest distance between any two tows of a series, in nautical miles.
        max_gap_days: The longest time between consecutive tows of a series.
        min_tows: The least number of tows in a series.
        bootstrap: The number of bootstrap samples for the confidence intervals.
        seed: The seed of the bootstrap.

    Returns:
        An object with `warnings`, the table `depletion` and further tables. See docs/depletion.md.
    """
    if bootstrap < 1:
        raise InputError(
            "bootstrap is the number of bootstrap samples for the confidence intervals. About 400 "
            "is enough."
        )
    tows, by = _prepared(tows, list(dict.fromkeys(by)))
    fishers = group_codes(tows, ["vessel", *by])

    def series_within(miles: float, days: float) -> tuple[Array, pd.DataFrame]:
        spots = number_spots(tows, fishers, miles, days)
        return spots, in_series(tows, spots, min_tows)

    spots, series = series_within(max_distance_nm, max_gap_days)
    rows: list[dict[str, float]] = []
    fits, details = {}, dict[str, list[pd.DataFrame]]()
    for levels, group_tows in tows.groupby(by, sort=False):
        group, name = dict(zip(by, levels, strict=True)), " ".join(map(label, levels))
        group_series = series[series.index.isin(group_tows.index)]
        row, fit, tables = _describe(
            spots[group_tows.index], group_series, bootstrap, seed + len(rows)
        )
        rows.append(group | row)
        if fit:
            fits[name] = (group_series["ratio"].dropna().to_numpy(), fit)
        for key, table in tables.items():
            details.setdefault(key, []).append(table.assign(group=name)[["group", *table]])
    summary = (
        pd.DataFrame(rows).reindex(columns=[*by, *_COLUMNS]).sort_values(by, ignore_index=True)
    )
    summary["leaves_after_poor_tow"] = leaves_after_poor_tow(summary)
    windows = []
    for wider, longer in _WINDOWS:
        window = (wider * max_distance_nm, longer * max_gap_days)
        found = series if wider == longer == 1 else series_within(*window)[1]
        windows.append((*window, found["series"].nunique(), depletion_rate(profile(found))))
    return LocalDepletion(
        depletion=summary,
        depletion_windows=pd.DataFrame(
            windows, columns=["distance_nm", "gap_days", "series", "depletion_rate"]
        ),
        depletion_differences=_differences({name: fit for name, (_, fit) in fits.items()}),
        depletion_vessels=_vessels(series, bootstrap, seed),
        warnings=tuple(_notes(summary, by, tows)),
        fits=fits,
        **{key: pd.concat(tables, ignore_index=True) for key, tables in details.items()},
    )


def _prepared(tows: pd.DataFrame, by: list[str]) -> tuple[pd.DataFrame, list[str]]:
    if taken := [name for name in by if name in (*_COLUMNS, "cpue")]:
        raise InputError(
            f"by cannot name {quoted(taken)}, because [depletion] makes a column of that name. "
            "Rename your column, or copy it under [derive]."
        )
    needed = ["vessel", "date", "lat", "lon", *by]
    require_columns(tows, [*needed, "catch", "effort"])
    if tows["date"].dtype.kind != "M" or tows[needed].isna().any(axis=None) or tows.empty:
        raise InputError(
            f"Every tow needs {quoted(needed)}, with date as a date-time. Leave the others out."
        )
    tows = tows.assign(cpue=checked_numbers(tows, "catch") / checked_numbers(tows, "effort"))
    if not by:
        tows, by = tows.assign(group="all"), ["group"]
    return tows.iloc[in_sequence(tows, ["vessel", *by])].reset_index(drop=True), by


def _efficiency(series: pd.DataFrame, bootstrap: int, seed: int) -> Efficiency | None:
    if series["series"].nunique() < MIN_SERIES:
        return None
    ratios = series.dropna(subset="ratio")
    return fit_efficiency(ratios["ratio"].to_numpy(), ratios["series"].to_numpy(), bootstrap, seed)


def _estimates(fit: Efficiency) -> dict[str, float]:
    lower, upper = percentile_limits(fit.replicates, fit.series)
    shapes = {"beta_n": fit.n, "beta_p": fit.p}
    return shapes | {
        "mean_efficiency": fit.mean,
        "lower": lower,
        "upper": upper,
        "sd_efficiency": fit.sd,
    }


def _describe(
    spots: Array, series: pd.DataFrame, bootstrap: int, seed: int
) -> tuple[dict[str, float], Efficiency | None, dict[str, pd.DataFrame]]:
    """`spots` has the spot of each of a group's tows, in a series or not."""
    means = profile(series)
    row = {
        "series": series["series"].nunique(),
        "depletion_rate": depletion_rate(means),
        "weighted_rate": depletion_rate(means, weighted=True),
        "tows": len(spots),
        "repeated_share": pd.Series(spots).duplicated().mean(),
        **leaving_test(series),
    }
    tables = {"depletion_profile": means} if len(means) else {}
    if fit := _efficiency(series, bootstrap, seed):
        n, p, histogram = fit_histogram(series["ratio"].dropna().to_numpy(), fit)
        row |= _estimates(fit) | {"ls_beta_n": n, "ls_beta_p": p, "ls_mean_efficiency": n / (n + p)}
        tables |= {"depletion_ratios": histogram, "depletion_surface": fit.surface}
    return row, fit, tables


def _differences(fits: dict[str, Efficiency]) -> pd.DataFrame | None:
    if not 1 < len(fits) <= _MAX_COMPARED:
        return None
    rows = []
    for (first, a), (second, b) in combinations(fits.items(), 2):
        draws = b.replicates - a.replicates
        beyond = min((draws <= 0).sum(), (draws >= 0).sum())
        p = min(1, 2 * (beyond + 1) / (len(draws) + 1))
        rows.append(
            (first, second, b.mean - a.mean, *percentile_limits(draws, a.series + b.series - 1), p)
        )
    return pd.DataFrame(
        rows, columns=["first", "second", "difference", "lower", "upper", "p_value"]
    )


def _vessels(series: pd.DataFrame, bootstrap: int, seed: int) -> pd.DataFrame | None:
    """Steadiest first, by the CV of efficiency over all the vessel's series."""
    fits = {
        vessel: _efficiency(vessel_series, bootstrap, seed)
        for vessel, vessel_series in series.groupby("vessel")
    }
    rows = [
        {"vessel": vessel, "series": fit.series, **_estimates(fit), "cv": fit.sd / fit.mean}
        for vessel, fit in fits.items()
        if fit
    ]
    return pd.DataFrame(rows).sort_values("cv", ignore_index=True) if rows else None


def _notes(summary: pd.DataFrame, by: list[str], tows: pd.DataFrame) -> list[str]:
    def named(rows: pd.Series) -> str:
        return quoted(" ".join(map(label, levels)) for levels in summary[by][rows].to_numpy())

    notes = []
    if (few := summary["series"] < MIN_SERIES).any():
        notes.append(
            f"Too few series to estimate efficiency for {named(few)}: at least {MIN_SERIES} are "
            "needed. Pool the groups, or widen max_distance_nm or max_gap_days."
        )
    if (leaving := summary["leaves_after_poor_tow"]).any():
        notes.append(
            f"Skippers seem to leave after a poor tow in {named(leaving)}: CPUE falls more at the "
            "last tow of a series than at the others. That looks like depletion where there is "
            "none, so treat the depletion rate and the efficiency as upper bounds."
        )
    if (flat := summary["mean_efficiency"] < 2 * MEAN_RANGE[0]).any():
        notes.append(
            f"CPUE does not fall along the series of {named(flat)}, so efficiency is at its lower "
            "bound."
        )
    moment = [name for name in ("date", "order") if name in tows]
    if ties := int(tows.duplicated(["vessel", *by, *moment]).sum()):
        notes.append(
            f"For {count(ties, 'tow')}, an earlier tow of the same vessel has the same time, so "
            "the order in the file was used. Give the date a time of day, or name an order column."
        )
    return notes


def leaving_test(series: pd.DataFrame) -> dict[str, float]:
    """The last ratio of a series over its earlier ones, and the one-sided p of its being lower.

    Under depletion alone every ratio has one distribution, so this is 1 whatever the efficiency.
    Each series gives one value, since its ratios share tows.
    """
    ratios = series.dropna(subset="ratio")
    logs, is_last = np.log(ratios["ratio"]), ~ratios["series"].duplicated(keep="last")
    last, earlier = (logs[rows].groupby(ratios["series"]).mean() for rows in (is_last, ~is_last))
    drops = (last - earlier).dropna()
    if len(drops) < MIN_SERIES or not drops.std() > 1e-9:
        return {}
    t = drops.mean() / drops.sem()
    return {"last_tow": float(np.exp(drops.mean())), "last_tow_p": float(stdtr(len(drops) - 1, t))}


def leaves_after_poor_tow(groups: pd.DataFrame) -> pd.Series:
    """At one level for all the groups together; a slight drop passes however certain it is."""
    p = groups["last_tow_p"]
    return (p * p.count() < _LEVEL) & (groups["last_tow"] < _SLIGHT)
