"""The mean length of the catch, against that expected from fishing at F = M."""

import numpy as np
import pandas as pd

from ...errors import InputError
from .settings import Advice

_ROUNDING = 1e-9


def length_indicator(lengths: pd.DataFrame, settings: Advice) -> pd.DataFrame:
    """From year, length and numbers, with one row for each year and length."""
    assert settings.lengths and settings.lc
    lengths = lengths[lengths["numbers"] > 0]
    caught = lengths[lengths["length"] >= _first_class(lengths["length"], settings.lc)]
    reference = settings.reference_length or 0.75 * settings.lc + 0.25 * (settings.linf or 0)
    # A mean far above the reference length is a mix-up of cm and mm.
    if caught.empty or np.average(caught["length"], weights=caught["numbers"]) > 2 * reference:
        raise InputError(
            f"{settings.lengths.file} has lengths from {lengths['length'].min():g} to "
            f"{lengths['length'].max():g}, which do not suit lc = {settings.lc:g} and a reference "
            f"length of {reference:g}. Give all lengths in the same unit."
        )
    sums = caught.assign(total=caught["length"] * caught["numbers"]).groupby("year").sum()
    mean = sums["total"] / sums["numbers"]
    table = {"lc": _yearly_lc(lengths), "mean_length": mean, "reference_length": reference}
    return pd.DataFrame(table).assign(f=mean / reference).reset_index()


def _first_class(lengths: pd.Series, lc: float) -> float:
    """The lower end of the length class that holds Lc."""
    width = np.diff(np.unique(lengths)).min(initial=lc)
    return (np.floor(lc / width + _ROUNDING) - _ROUNDING) * width


def _yearly_lc(lengths: pd.DataFrame) -> pd.Series:
    """The first length with at least half the numbers of the most common one."""
    mode = lengths.groupby("year")["numbers"].transform("max")
    return lengths[lengths["numbers"] >= mode / 2].groupby("year")["length"].min()
