"""A mixed fishery whose skippers choose among three tactics, with a known stock of cod."""

import numpy as np
import pandas as pd

OTHERS = ("haddock", "whiting", "plaice", "sole", "nephrops", "monkfish")
DECLINE = -0.06  # in the log of cod's abundance, each year
# Catch rates by tactic: roundfish, flatfish and Nephrops.
_COD = np.array([30.0, 6.0, 1.5])
_OTHERS = np.array([[30, 15, 1.5, 0.3, 0.3, 2], [1.5, 2, 30, 12, 0.5, 1], [1, 3, 1, 0.5, 30, 10]])
_TRENDS = np.array([-0.08, 0.04, 0.08, -0.04, 0.06, -0.06])
_HAULS, _VESSELS = 5, 12


def simulate_mixed_fishery(
    seed: int,
    *,
    shift: bool = True,
    others_change: bool = True,
    patchiness: float = 1.0,
    blended: bool = False,
    same_bycatch: bool = False,
    one_habitat: bool = False,
    years: int = 12,
    trips: int = 60,
) -> pd.DataFrame:
    """Hauls, with `trips` a year. The column `aim` is the trip's main tactic.

    With `shift`, the roundfish tactic falls from 60% of trips to 20%. `patchiness` multiplies the
    variance of the other species' catches. A `blended` trip mixes the tactics in any proportion.
    With `same_bycatch`, the first two tactics differ in nothing but cod. With `one_habitat`, only
    the first catches any.
    """
    rng = np.random.default_rng(seed)
    t = np.repeat(np.arange(years), trips)
    roundfish = 0.6 - 0.4 * t / (years - 1) if shift else np.full(len(t), 0.4)
    chances = np.column_stack([roundfish, 0.6 * (1 - roundfish), 0.4 * (1 - roundfish)])
    if blended:
        mix = rng.gamma(3 * chances)
        mix /= mix.sum(axis=1, keepdims=True)
    else:
        mix = rng.multinomial(1, chances).astype(float)
    vessel, month = rng.integers(_VESSELS, size=len(t)), rng.integers(1, 13, len(t))
    power = rng.lognormal(0, 0.2, _VESSELS)[vessel]
    cod = mix @ (_COD * [1, not one_habitat, not one_habitat]) * np.exp(DECLINE * t) * power
    others = mix @ _OTHERS[[0, 0, 2] if same_bycatch else [0, 1, 2]] * power[:, None]
    others *= np.exp(np.outer(t - t.mean(), _TRENDS) * others_change)

    trip = np.repeat(np.arange(len(t)), _HAULS)
    effort = rng.uniform(2, 6, len(trip)).round(1)
    hauls = {"year": 2010 + t, "month": month, "vessel": vessel + 1, "aim": mix.argmax(axis=1)}
    frame = pd.DataFrame(hauls).iloc[trip].reset_index(drop=True).assign(trip=trip, effort=effort)
    frame["cod"] = _in_schools(cod[trip] * effort, 20, rng)
    frame[list(OTHERS)] = _in_schools(others[trip] * effort[:, None], 20 * patchiness, rng)
    return frame


def _in_schools(mean: np.ndarray, school: float, rng: np.random.Generator) -> np.ndarray:
    """A Poisson number of schools of Gamma sizes, so that a small mean often gives nothing."""
    return rng.gamma(2 * rng.poisson(mean / school), school / 2).round(1)
