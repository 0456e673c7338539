"""Whether a year class that looks strong at one age still does so a year later."""

import numpy as np
import pandas as pd

_FORMS = {"nominal": "nominal", "standardised": "index", "corrected": "corrected"}
_FEWEST_COHORTS = 4


def cohort_pairs(index_at_age: pd.DataFrame, plus_group: int | None) -> pd.DataFrame:
    """Each cell beside the same cohort's next, as `next_index` and so on, where all are above 0."""
    columns = list(_FORMS.values())
    cells = index_at_age.set_index(["year", "age"])[columns]
    # A plus group holds many cohorts.
    cells = cells[
        (cells > 0).all(axis=1).to_numpy() & (index_at_age["age"] != plus_group).to_numpy()
    ]
    later = cells.add_prefix("next_").reset_index()
    later[["year", "age"]] -= 1
    return cells.reset_index().merge(later, on=["year", "age"])


def internal_consistency(index_at_age: pd.DataFrame, plus_group: int | None) -> pd.DataFrame:
    """The correlation of the log index with that of the next age in the next year."""
    rows = []
    for age, pairs in cohort_pairs(index_at_age, plus_group).groupby("age"):
        if len(pairs) >= _FEWEST_COHORTS:
            logs = np.log(pairs.drop(columns=["year", "age"]))
            with np.errstate(invalid="ignore", divide="ignore"):
                found = [logs[name].corr(logs[f"next_{name}"]) for name in _FORMS.values()]
            rows.append((age, age + 1, len(pairs), *found))
    return pd.DataFrame(rows, columns=["age", "next_age", "cohorts", *_FORMS])
