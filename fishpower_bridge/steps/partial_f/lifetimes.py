"""Kaplan-Meier lifetimes of hulls and engines, and the gain in power from replacing them."""

import numpy as np
import pandas as pd

from ...arrays import Array
from ...models.formula.terms import Variable
from ...models.model import Model
from ...models.series import Z95
from .creep import slope_of


def lifetimes(trips: pd.DataFrame) -> pd.DataFrame | None:
    """Age runs from the vintage. One still fishing in the last year is censored."""
    tables = []
    for part, keys in {"hull": ["hull"], "engine": ["hull", "engine"]}.items():
        if part not in trips or "vessel" not in trips or trips[part].dtype.kind not in "iuf":
            continue
        spells = trips.groupby(["vessel", *(key for key in keys if key in trips)])["time"]
        seen = spells.agg(["min", "max"]).reset_index()
        entry, exit_age = (seen[end].to_numpy() - seen[part].to_numpy() for end in ("min", "max"))
        ended = (seen["max"] < trips["year"].max()).to_numpy()
        tables.append(kaplan_meier(entry, exit_age, ended).assign(part=part))
    found = [table for table in tables if len(table)]
    return pd.concat(found, ignore_index=True) if found else None


def kaplan_meier(entry: Array, exit_age: Array, ended: Array) -> pd.DataFrame:
    """With delayed entry: a hull first seen at age 15 says nothing about its first 15 years."""
    observed = exit_age > entry
    ages, ends = np.unique(exit_age[ended & observed], return_counts=True)
    entered, left = (np.sort(age[observed]).searchsorted(ages) for age in (entry, exit_age))
    at_risk = entered - left
    survival = np.cumprod(1 - ends / at_risk)
    se_log = np.sqrt(np.cumsum(ends / (at_risk * np.where(at_risk > ends, at_risk - ends, np.nan))))
    return pd.DataFrame(
        {
            "age": ages,
            "at_risk": at_risk,
            "ended": ends,
            "survival": survival,
            "lower": survival * np.exp(-Z95 * se_log),
            "upper": np.minimum(survival * np.exp(Z95 * se_log), 1),
        }
    )


def replacement_gains(model: Model, lifetimes: pd.DataFrame | None) -> pd.DataFrame | None:
    """`model` has the vintages as terms. The intervals treat the lifetime as known."""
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
