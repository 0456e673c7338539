"""What a new hull or engine gains over one that has served its median lifetime."""

import numpy as np
import pandas as pd

from ...models.formula.terms import Variable
from ...models.model import Model
from .creep import slope_of


def replacement_gains(model: Model, lifetimes: pd.DataFrame | None) -> pd.DataFrame | None:
    """`model` has the vintages as terms. The limits take the lifetime as known."""
    rows = []
    for part, curve in () if lifetimes is None else lifetimes.groupby("part", sort=False):
        if slope := slope_of(model, Variable(part)):
            # Unknown while more than half are still in the fleet.
            years = curve["age"][curve["survival"] <= 0.5 + 1e-12].min()
            rows.append({"part": part, **gain(years, slope)})
    return pd.DataFrame(rows) if rows else None


def gain(years: float, slope: dict[str, float]) -> dict[str, float]:
    """In %. The paper multiplies years by coefficient, which is `linear_gain`."""
    names = {"gain": "estimate", "lower": "lower", "upper": "upper"}
    return {
        "median_lifetime": years,
        "coefficient": slope["estimate"],
        **{name: 100 * float(np.expm1(years * slope[key])) for name, key in names.items()},
        "linear_gain": 100 * years * slope["estimate"],
    }
