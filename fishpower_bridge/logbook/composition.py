"""Métiers from the species composition of the catch (Mahévas et al. 2004)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

# A share that is exactly on its threshold must not fall below it by rounding.
_ROUNDING = 1e-12


def total_catch(frame: pd.DataFrame, species: Sequence[str]) -> pd.Series:
    """Sum the species' catches; missing where any is missing or has a negative code."""
    catches = frame[list(dict.fromkeys(species))]
    return catches.where(catches >= 0).sum(axis=1, skipna=False)


def reaches_share(frame: pd.DataFrame, species: Sequence[str], share: float) -> pd.Series:
    """Whether the species make up at least `share` of `total_catch`; NA where that is unknown."""
    part, total = total_catch(frame, species), frame["total_catch"]
    reached = (part > 0) & (part >= (share - _ROUNDING) * total)
    return reached.astype("boolean").mask(part.isna() | ~(total >= 0))


def assign_metiers(
    frame: pd.DataFrame, rules: Sequence[tuple[str, Sequence[str], float]], otherwise: str
) -> pd.Categorical:
    """Give each record the first rule, a (name, species, least share), that it meets."""
    names = list(dict.fromkeys([*(name for name, _, _ in rules), otherwise]))
    codes = np.full(len(frame), names.index(otherwise))
    for name, species, share in reversed(rules):
        reached = reaches_share(frame, species, share)
        codes[reached.fillna(False).to_numpy(bool)] = names.index(name)
        codes[reached.isna().to_numpy()] = -1
    return pd.Categorical.from_codes(codes, names)
