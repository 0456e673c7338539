"""Conversion factors from nominal to effective effort."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...errors import year_spans
from ...models.series import choose_base_year
from ..index.standardise import Standardisation
from ..power.annual import FishingPower
from ..result import Result
from .totals import annual_totals
from .year_curve import notes_on_curve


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
) -> EffectiveEffort:
    """`fleet` holds year, catch and effort for all the fleet's records, fitted or not."""
    series = standardisation.require_series()
    corrected = series if power is None else power.corrected
    totals = annual_totals(fleet)
    base = choose_base_year(
        corrected.labels, base_year if power is None else base_year or power.base_year
    )
    raw = (totals["catch"] / totals["nominal_effort"]).where(totals["catch"] > 0)
    raw /= raw.get(base, np.nan)

    # The raw CPUE is known exactly, so the factor is as uncertain as the corrected index.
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
        notes.append(
            f"No record of {year_spans(unfitted)} was fitted, so the index has a gap there."
        )
    return EffectiveEffort(
        effort=effort.reset_index(),
        index=index.reset_index(),
        base_year=base,
        warnings=tuple(notes),
    )
