"""Conversion factors from nominal to effective effort."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...errors import ModelError, Note, year_spans
from ...models.series import choose_base_year, constancy
from ..index.standardise import Standardisation
from ..power.annual import FishingPower
from ..power.comparison import with_free_years
from ..result import Result
from .totals import annual_totals

_SIGNIFICANCE, _NOTICEABLE = 0.01, 0.01


@dataclass(frozen=True, kw_only=True, eq=False)
class EffectiveEffort(Result):
    effort: pd.DataFrame
    index: pd.DataFrame  # with the corrected index, for every year of the fleet
    base_year: int


def effective_effort(
    fleet: pd.DataFrame,
    standardisation: Standardisation,
    power: FishingPower | None = None,
    *,
    base_year: int | None = None,
    drop_last_years: int = 0,
) -> EffectiveEffort:
    """Convert the fleet's nominal effort to effective effort.

    Args:
        fleet: All the fleet's records, fitted or not, with the columns year, catch and effort.
        standardisation: The result of `standardise`.
        power: The result of `fishing_power`. Without it, effort is only standardised.
        base_year: The year in which the conversion factor is 1. By default it is that of `power`,
            or else the first.
        drop_last_years: The number of the fleet's last years that were left out of the fit on
            purpose.

    Returns:
        An object with `warnings`, the table `effort`, and the table `index` with the corrected
        index.
    """
    series = standardisation.require_series()
    corrected = series if power is None else power.corrected
    totals = annual_totals(fleet)
    base = choose_base_year(
        corrected.labels, base_year if power is None else base_year or power.base_year
    )
    raw = (totals["catch"] / totals["nominal_effort"]).where(totals["catch"] > 0)
    raw /= raw.get(base, np.nan)

    # The nominal CPUE is known exactly, so the factor is as uncertain as the corrected index.
    relative = corrected.relative_to(base).table("value")
    effort = totals.assign(
        standardisation=raw / series.relative_to(base).table("value")["value"],
        power=1.0 if power is None else power.series.relative_to(base).table("value")["value"],
    )
    factor = effort["conversion_factor"] = effort["standardisation"] * effort["power"]
    effort["effective_effort"] = effort["nominal_effort"] * factor
    effort["lower"] = factor * relative["value"] / relative["upper"]
    effort["upper"] = factor * relative["value"] / relative["lower"]
    effort["effective_lower"] = effort["nominal_effort"] * effort["lower"]
    effort["effective_upper"] = effort["nominal_effort"] * effort["upper"]

    assert standardisation.index is not None
    index = standardisation.index.set_index("year").reindex(totals.index)
    index["n"] = index["n"].fillna(0).astype(int)
    final = corrected.centred().table("corrected")
    index = index.join(final.rename(columns=lambda c: c if c == "corrected" else f"corrected_{c}"))
    notes = list(notes_on_curve(standardisation))
    if len(unfitted := totals.index[totals["catch"].notna() & (index["n"] == 0)]):
        text = f"No record of {year_spans(unfitted)} was fitted, so the index has a gap there."
        is_meant = unfitted.min() > totals.index.max() - drop_last_years
        notes.append(Note(text, needs_action=False) if is_meant else f"{text} See dropped.csv.")
    return EffectiveEffort(
        effort=effort.reset_index(),
        index=index.reset_index(),
        base_year=base,
        warnings=tuple(notes),
    )


def notes_on_curve(result: Standardisation) -> Iterator[str]:
    """A curve's intervals narrow with every record, however far the years lie from it."""
    if all(fit.design.main_effect("year") for fit in result.model.fits.values()):
        return
    try:
        free = with_free_years(result).require_series()
    except ModelError as error:
        yield (
            "The index depends on the shape of its curve in year. Without the curve: "
            f"{error.__context__}"
        )
        return
    curve = result.require_series()
    years = free.labels.intersection(curve.labels)
    free = free.only(years)
    departures = replace(free, log=free.log - curve.only(years).log)
    typical = np.std(departures.log)
    if typical >= _NOTICEABLE and constancy(departures)[1] < _SIGNIFICANCE:
        yield (
            f"The years depart from the curve in year by about {typical:.0%}, which is more than "
            "their standard errors. The index and its confidence intervals leave that variation "
            "out, so an assessment would overestimate its precision. For a tuning index, use year "
            "as a factor."
        )
