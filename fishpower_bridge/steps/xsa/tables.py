"""What an assessment shows of its fleets, and of its own stability."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import ModelError, listing, quoted, year_spans
from .catchability import MIN_POINTS, MIN_POWER_POINTS
from .method import Assessment, fit_xsa
from .names import SHRINKAGE
from .trend import MIN_YEARS, fit_trend

QUANTITIES = ["ssb", "fbar", "recruits"]
_LEAST_F = 0.01


def at_age(fit: Assessment) -> pd.DataFrame:
    cells = pd.MultiIndex.from_product([fit.stock.years, fit.stock.ages], names=["year", "age"])
    return pd.DataFrame({"n": fit.n.ravel(), "f": fit.f.ravel()}, cells).reset_index()


def residuals(fit: Assessment) -> pd.DataFrame:
    """Of log catchability; in the power model, of log N."""
    fleet, year, age = np.nonzero(fit.tuning.taper)
    return pd.DataFrame(
        {
            "fleet": np.array([index.name for index in fit.indices])[fleet],
            "year": year + fit.stock.years[0],
            "age": age + fit.stock.ages[0],
            "residual": fit.calibration.residual[fleet, year, age],
        }
    )


def catchability(fit: Assessment) -> pd.DataFrame:
    """For each fleet and age, with the trend in its residuals in % a year."""
    rows, found = [], fit.calibration
    for fleet, age in np.argwhere(fit.tuning.usable):
        used = fit.tuning.taper[fleet, :, age] > 0
        series = pd.Series(found.residual[fleet, :, age], fit.stock.years)[used]
        slopes = dict.fromkeys(("creep", "lower", "upper"), np.nan)
        if len(series) >= MIN_YEARS:
            slopes = fit_trend(series).with_limits("creep")
        rows.append(
            {
                "fleet": fit.indices[fleet].name,
                "age": fit.stock.ages[age],
                "years": len(series),
                **{key: getattr(found, key)[fleet, 0, age] for key in ("log_q", "power", "se")},
                **{name: 100 * np.expm1(slope) for name, slope in slopes.items()},
            }
        )
    return pd.DataFrame(rows)


def weights(fit: Assessment) -> pd.DataFrame:
    """Each source's share in the survivors of the last year."""
    ages, sources = fit.stock.true_ages, [*(index.name for index in fit.indices), *SHRINKAGE]
    table = pd.DataFrame(fit.weights[:, : len(ages)], pd.Index(sources, name="source"), ages)
    shares = (table / table.sum()).loc[table.any(axis=1)].rename_axis(columns="age")
    return shares.stack().rename("share").reset_index()


def retrospective(fit: Assessment, peels: int) -> pd.DataFrame:
    """The assessment as it would have ended in each earlier year in which it converges."""
    tables = [fit.summary().assign(last_year=fit.stock.years[-1])]
    for year in fit.stock.years[2:-1][::-1][:peels]:
        with suppress(ModelError):
            peel = fit_xsa(fit.stock.until(year), fit.indices, fit.control, tolerance=1e-7)
            if peel.converged:
                tables.append(peel.summary().assign(last_year=year))
    return pd.concat(tables, ignore_index=True)[["last_year", "year", *QUANTITIES]]


def mohns_rho(table: pd.DataFrame) -> pd.Series:
    """The mean relative difference of each peel's last year from the full assessment."""
    is_full = table["last_year"] == table["last_year"].max()
    full = table[is_full].set_index("year")[QUANTITIES]
    ends = table[~is_full & (table["year"] == table["last_year"])].set_index("year")[QUANTITIES]
    return (ends / full.loc[ends.index] - 1).mean()


def cautions(fit: Assessment) -> Iterator[str]:
    """Where the data could not be used as the settings ask."""
    ages, tuning = np.array(fit.stock.true_ages), fit.tuning
    qage = min(fit.control.qage, ages[-1])
    idle = [i.name for i, used in zip(fit.indices, tuning.usable, strict=True) if not used.any()]
    if idle:
        yield (
            f"XSA makes no use of {quoted(idle)}: too few years of data at the stock's true ages, "
            "within tsrange of its last year. Check [xsa] fleets."
        )
    if short := _cells(fit, tuning.too_short & tuning.usable.any(axis=1, keepdims=True)):
        yield (
            f"XSA makes no use of {short}: an age needs {MIN_POINTS} years of data. Narrow the "
            "ages under [xsa] fleets."
        )
    if plain := _cells(fit, tuning.usable & tuning.is_young & ~tuning.is_power):
        yield (
            f"The power model needs {MIN_POWER_POINTS} years of data, so catchability is constant "
            f"for {plain}. Lower rage, or leave that age out."
        )
    if slight := _cells(fit, tuning.usable & ~tuning.has_se):
        yield (
            f"Too few data of {slight} are within the taper to give a standard error, so min_nse "
            "is used instead. Leave them out under [xsa] fleets, or raise tsrange."
        )
    for index, lender in zip(fit.indices, ages[tuning.lender[:, 0, -1]], strict=True):
        if lender > qage:
            yield (
                f"'{index.name}' has no data at qage ({qage}), so its older ages take the "
                f"catchability of age {lender}. Raise qage, if you did not intend that."
            )
    if falling := _cells(fit, (fit.calibration.power[:, 0] < 0) & tuning.usable):
        yield (
            f"The CPUE of {falling} falls as the stock rises, so the power model has a negative "
            "slope. Lower rage, or leave that age out."
        )
    if fit.summary()["fbar"].iloc[-1] < _LEAST_F:
        yield (
            "XSA puts the last year's F near zero, so the catch does not determine the size of "
            "the stock and SSB may be far too high. Strengthen the shrinkage, or lower qage."
        )
    yield from _uninformed(fit)


def _cells(fit: Assessment, chosen: Array) -> str:
    """Names those that are chosen of the fleets and true ages."""
    ages, pairs = np.array(fit.stock.true_ages), zip(fit.indices, chosen, strict=True)
    return listing(
        f"'{index.name}' at age {year_spans(ages[at])}" for index, at in pairs if at.any()
    )


def _uninformed(fit: Assessment) -> Iterator[str]:
    year, age = fit.cohorts.ends
    born = year + fit.stock.years[0] - age - fit.stock.ages[0]
    tuned = fit.weights[: len(fit.indices)].any(axis=0)
    if not fit.control.shk_f and (shrunk := ~tuned & (fit.weights[-2] > 0)).any():
        yield (
            f"No fleet covers the year classes {year_spans(born[shrunk])}, so they are set by the "
            "mean F although shk_f is false. Switch it on, or narrow [xsa] years."
        )
    if (blank := fit.survivors == 0).any():
        yield (
            f"The year classes {year_spans(born[blank])} have no tuning data and no catch at their "
            "last age. As in FLXSA they have no survivors, which understates them, and their last "
            "catch has an F of 0. Lower [xsa] plus_group, or raise first_age."
        )
    if (guessed := ~fit.weights.any(axis=0) & ~blank).any():
        yield (
            f"The year classes {year_spans(born[guessed])} have no tuning data and no mean F to "
            "shrink to, so their survivors are only their last catch. Raise shk_yrs or shk_ages."
        )
