"""The series that the report sets side by side, on one scale."""

import numpy as np
import pandas as pd

from ....report.content import Content


def on_one_scale(content: Content) -> pd.DataFrame:
    """By year. `raw` is the whole fleet's CPUE, and `nominal` that of the fitted records.

    Each has a geometric mean of 1 over the years of the corrected index, which may be few.
    """
    index, effort = (content[name].set_index("year") for name in ("index", "effort"))
    table = index[["nominal", "index", "corrected"]]
    table = table.assign(raw=effort["catch"] / effort["nominal_effort"])
    shared = table[(table > 0).all(axis=1)]
    return table / np.exp(np.log(shared).mean())
