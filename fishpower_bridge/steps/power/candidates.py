"""Which vessels might serve as index vessels."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...arrays import group_codes, label
from ..fitting.formula_columns import require_columns


def rank_index_vessels(records: pd.DataFrame, attributes: Sequence[str] = ()) -> pd.DataFrame:
    """Candidates for index vessel, best first: unchanged, always present, everywhere, by-catch."""
    require_columns(records, ["vessel", "year", *attributes])
    by_vessel = records.groupby("vessel")
    table = pd.DataFrame({"n": by_vessel.size(), "years": by_vessel["year"].nunique()})
    strata = pd.Series(
        group_codes(records, [c for c in ("area", "month") if c in records]), records.index
    )
    of_vessel = strata.groupby(records["vessel"]).value_counts(normalize=True)
    fleet = (
        strata.value_counts(normalize=True).reindex(of_vessel.index.get_level_values(1)).to_numpy()
    )
    # Schoener's index: 1 where the vessel spreads its records as the fleet does.
    table["overlap"] = np.minimum(of_vessel, fleet).groupby(level=0).sum()
    table["species_share"] = np.nan
    if "total_catch" in records:
        sums = records[records["total_catch"] > 0].groupby("vessel")[["catch", "total_catch"]].sum()
        # A total that leaves the species out, or is in other units, would reverse the ranking.
        if (shares := sums["catch"] / sums["total_catch"]).median() <= 1.001:
            table["species_share"] = shares.clip(upper=1)
    table["changed_attributes"] = sum(
        (by_vessel[name].nunique() > 1).astype(int) for name in attributes
    )
    presence = table["years"] / records["year"].nunique()
    table["score"] = presence * table["overlap"] * (1 - table["species_share"].fillna(0))
    table = table.reset_index().assign(vessel=lambda t: t["vessel"].map(label).astype(str))
    ranked = table.sort_values(
        ["changed_attributes", "score", "vessel"], ascending=[True, False, True]
    )
    return ranked.reset_index(drop=True)
