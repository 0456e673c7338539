"""Annual fishing power: what is left of the fleet's index once abundance is taken out.

Mahévas et al. (2004) divide each CPUE by the year's abundance and refit. Year is a factor in the
model, so that shifts each year's coefficient by exactly that year's log abundance: no refit is
needed, and the errors of both series can be carried through.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...errors import InputError, Note, year_spans
from ...models.series import Z95, LogSeries, Slope, all_years, choose_base_year, regress, t95
from ..fitting.formula_columns import require_columns
from ..index.standardise import Standardisation
from ..result import Result
from .cells import notes_on_grounds
from .comparison import Comparison, Reference, compare, has_year_curve, with_free_years

COUNTED_TWICE = "reference counted twice"  # the topic of a warning


@dataclass(frozen=True, kw_only=True, eq=False)
class FishingPower(Result):
    power: pd.DataFrame
    creep: pd.DataFrame | None
    reference: pd.DataFrame | None
    compared_cells: pd.DataFrame | None = None
    base_year: int
    series: LogSeries
    corrected: LogSeries
    annual: LogSeries | None = None  # each year's own estimate, through which creep is fitted
    comparison: Comparison | None = None
    year_by_year: Comparison | None = None  # the same, unless year is a curve
    slope: Slope | None = None


def fishing_power(
    standardisation: Standardisation,
    abundance: Standardisation | pd.DataFrame | None = None,
    *,
    creep: float | None = None,
    creep_sd: float = 0,
    trend: str = "annual",
    base_year: int | None = None,
) -> FishingPower:
    """Estimate the change in the fleet's fishing power, or apply an assumed rate of creep.

    Args:
        standardisation: The result of `standardise`.
        abundance: The index vessels' own result of `standardise`, or a table of year, index and
            optionally se_log. Give either this or `creep`.
        creep: An assumed annual rate of effort creep. Write 2% as 0.02.
        creep_sd: The standard deviation of the assumed rate.
        trend: "annual" for an estimate in each year, or "linear" for one constant rate.
        base_year: The year in which fishing power is 1. By default it is the first.

    Returns:
        An object with `warnings` and the tables `power`, `creep` and `reference`.
    """
    index = standardisation.require_series()
    if (abundance is None) == (creep is None) or trend not in ("annual", "linear"):
        raise InputError("Give either abundance or creep, and a trend of 'annual' or 'linear'.")
    if creep is not None:
        return assumed_power(index, creep, creep_sd, trend, base_year)
    if creep_sd:
        raise InputError(
            "creep_sd is the uncertainty of an assumed creep. An estimated creep has its own "
            "standard error, so remove creep_sd."
        )
    return estimated_power(standardisation, abundance, trend, lambda years: base_year)


def estimated_power(
    standardisation: Standardisation,
    abundance: Standardisation | pd.DataFrame | None,
    trend: str,
    base_year: Callable[[pd.Index], int | None],
) -> FishingPower:
    """`base_year` is given the years that have a corrected index, which the comparison decides."""
    index = standardisation.require_series()
    reference, notes = _reference(abundance)
    comparison = compare(standardisation, reference)
    common = comparison.fleet.labels
    if len(common) < (3 if trend == "linear" else 2):
        raise InputError(
            f"The reference series covers {year_spans(common) or 'none'} of the fleet's "
            f"{year_spans(index.labels)}: too few years in common to estimate fishing power. "
            "Use a longer series, or assume a rate with creep."
        )
    free = _year_by_year(standardisation, reference, comparison)
    annual, stock = free.power, comparison.abundance
    slope = _creep(annual)
    if isinstance(reference, Standardisation):
        notes += notes_on_grounds(standardisation.model, reference.model)
    uncovered = year_spans(index.labels.difference(common))
    if trend == "linear":
        assert slope is not None
        power, corrected = _linear(comparison, free.stock, slope)
        if uncovered:
            notes.append(
                f"The reference series does not cover {uncovered}, so fishing power there is "
                "taken from the fitted trend."
            )
    else:
        power, corrected = comparison.power, stock
        notes += _notes_on_annual(standardisation, reference, comparison, uncovered)
    base = choose_base_year(power.labels, base_year(corrected.labels))
    observed = annual.centred().table("value")
    level = np.exp(power.relative_to(base).only(common).log.mean())
    return FishingPower(
        power=_table(power, base, index).join(
            observed["value"].rename("annual") * level, on="year"
        ),
        creep=None if slope is None else _creep_table(slope, len(common)),
        reference=stock.centred().table("index").reindex(all_years(common)).reset_index(),
        compared_cells=comparison.cells,
        base_year=base,
        warnings=tuple(notes),
        series=power,
        corrected=corrected,
        annual=annual,
        comparison=comparison,
        year_by_year=free,
        slope=slope,
    )


def _creep(annual: LogSeries) -> Slope | None:
    """The trend in power, with an interval no narrower than the years' own errors give.

    Knapp and Hartung's interval shrinks to nothing if a few years fall on a line by chance.
    """
    if (slope := regress(annual, annual.labels.to_numpy())) is None:
        return None
    own = np.sqrt(max(slope.weights @ annual.covariance @ slope.weights, 0))
    return replace(slope, se=max(slope.se, float(own) * Z95 / t95(slope.df)))


def _notes_on_annual(
    fleet: Standardisation, reference: Reference, comparison: Comparison, uncovered: str
) -> Iterator[str]:
    where = "" if comparison.cells is None else " where the index vessels fished"
    text = (
        f"With annual power, the corrected index is the reference series by construction{where}"
        ', and adds nothing to it. trend = "linear" keeps the fleet\'s own year-to-year signal.'
    )
    if isinstance(reference, LogSeries):
        text += " Otherwise an assessment that has both series counts the reference twice."
        yield Note(text, COUNTED_TWICE)
    else:
        yield Note(text, needs_action=False)
    if has_year_curve(fleet) != has_year_curve(reference):
        yield (
            "One series is a curve in year and the other is not, so any change in the stock that "
            "the curve misses is counted as annual fishing power. Use year as a factor, or set "
            'trend = "linear".'
        )
    if uncovered:
        yield (
            f"The reference series does not cover {uncovered}, so fishing power, the conversion "
            "factor and the tuning file are missing there."
        )


def _year_by_year(fleet: Standardisation, reference: Reference, written: Comparison) -> Comparison:
    if not (has_year_curve(fleet) or has_year_curve(reference)):
        return written
    if isinstance(reference, Standardisation):
        reference = with_free_years(reference)
    return compare(with_free_years(fleet), reference)


def assumed_power(
    index: LogSeries, creep: float, sd: float, trend: str, base_year: int | None
) -> FishingPower:
    if not creep > -1:
        raise InputError("creep is an annual rate: write 2% as 0.02.")
    years = all_years(index.labels)
    base = choose_base_year(index.labels, base_year)
    slope, se = np.log1p(creep), sd / (1 + creep)  # on the log scale
    log, drift = slope * np.arange(len(years)), se * (years.to_numpy() - base)
    power = LogSeries(years, log, np.zeros((len(years),) * 2), drift=drift)
    lower, upper = 100 * np.expm1([slope - Z95 * se, slope + Z95 * se]) if sd else (np.nan, np.nan)
    rate = {"basis": "assumed", "estimate": 100 * creep, "lower": lower, "upper": upper}
    text = (
        f"Creep of {creep:.1%} a year is assumed, and no confidence interval allows for error in "
        "that rate. Its uncertainty can be given as creep_sd under [power]."
    )
    notes: list[str] = [] if sd else [Note(text, needs_action=False)]
    if trend == "linear":
        notes.append('trend = "linear" has no effect, because creep is assumed and not fitted.')
    return FishingPower(
        power=_table(power, base, index),
        creep=pd.DataFrame([rate]),
        reference=None,
        base_year=base,
        warnings=tuple(notes),
        series=power,
        corrected=index.minus(power.only(index.labels)),
    )


def _reference(abundance: Standardisation | pd.DataFrame | None) -> tuple[Reference, list[str]]:
    if isinstance(abundance, Standardisation):
        return abundance, []
    assert abundance is not None
    require_columns(abundance, ["year", "index"])
    if abundance["year"].duplicated().any():
        raise InputError("The abundance table has a year more than once. Keep one row for each.")
    table = abundance[abundance["index"] > 0].sort_values("year")
    se = table.get("se_log", pd.Series(np.nan, table.index))
    text = (
        "The reference series must be independent of this fleet. An assessment's own biomass, "
        "tuned with this fleet, makes the correction circular."
    )
    # A survey usually comes with standard errors, and an assessment's biomass without.
    notes: list[str] = [Note(text, needs_action=bool(se.isna().all()))]
    if se.isna().all():
        notes.append(
            "The reference series has no se_log, so the confidence intervals of annual fishing "
            "power leave out its uncertainty."
        )
    elif se.isna().any():
        years = year_spans(table["year"][se.isna()])
        notes.append(
            f"The reference series has no se_log in {years}, so its largest se_log is used there."
        )
    variances = np.nan_to_num(se.fillna(se.max()).to_numpy(dtype=float)) ** 2
    log = np.log(table["index"].to_numpy(dtype=float))
    return LogSeries(pd.Index(table["year"].astype(int)), log, np.diag(variances)), notes


def _linear(comparison: Comparison, stock: LogSeries, slope: Slope) -> tuple[LogSeries, LogSeries]:
    """The line, and the index less the line. The slope was fitted to the fleet less `stock`."""
    index, fleet = comparison.index, comparison.fleet
    years = all_years(index.labels)
    elapsed = np.arange(len(years), dtype=float)
    line = np.outer(elapsed, elapsed) * slope.se**2
    power = LogSeries(years, slope.estimate * elapsed, line, t95(slope.df))
    t = elapsed[years.get_indexer(index.labels)]
    # Each year's departure from the line stays in the corrected index, as an error.
    scatter = slope.scatter**2 * np.eye(len(t))
    at, w = index.labels.get_indexer(fleet.labels), slope.weights
    # The slope was estimated from the index, so their errors are correlated.
    shared = (comparison.shared + scatter[:, at]) @ w
    # The fleet's share of the slope's error cancels, and must leave the reference's whole. So it is
    # added up from its parts, and not taken from the line's interval, which may be narrow by
    # chance.
    variance = float(w @ (fleet.covariance + scatter[np.ix_(at, at)] + stock.covariance) @ w)
    covariance = (
        index.covariance
        + scatter
        + np.outer(t, t) * variance
        - np.outer(t, shared)
        - np.outer(shared, t)
    )
    critical = max(power.critical, index.critical)
    return power, LogSeries(index.labels, index.log - slope.estimate * t, covariance, critical)


def _table(power: LogSeries, base: int, index: LogSeries) -> pd.DataFrame:
    return power.relative_to(base).table("power").reindex(all_years(index.labels)).reset_index()


def _creep_table(slope: Slope, years: int) -> pd.DataFrame:
    return pd.DataFrame(
        [{"basis": "estimated", **slope.as_rate(), "years": years, "scatter": slope.scatter}]
    )
