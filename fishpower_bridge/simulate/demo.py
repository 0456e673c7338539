"""The demo: a stock that falls while creep of 3% a year keeps the raw CPUE flat."""

import numpy as np
import pandas as pd

from ..resources import resource
from .fleet import Scenario, simulate_fleet

_SCENARIO = Scenario(
    vessels=28,
    years=16,
    records=8_000,
    noise=0.3,
    creep=0.03,
    stock_trend=-0.035,
    stock_scatter=0.05,
    index_vessels=4,
    vessel_sd=0.2,
)
_SEED = 3
_AGES = np.arange(2, 9)


def demo_files() -> dict[str, bytes]:
    fleet = simulate_fleet(_SCENARIO, _SEED)
    logbook = fleet.records[["date", "vessel", "area", "effort", "catch"]].round(
        {"effort": 1, "catch": 1}
    )
    tables = {
        "logbook.csv": logbook.rename(columns={"effort": "hours", "catch": "kg"}),
        "vessels.csv": fleet.vessels[["vessel", "hp"]].astype({"hp": int}),
        "numbers.csv": _catch_at_age(fleet.records),
        "truth.csv": fleet.truth[["year", "stock", "power"]].round(6),
    }
    files = {
        name: t.to_csv(index=False, lineterminator="\n").encode() for name, t in tables.items()
    }
    return files | {"analysis.toml": (resource("templates") / "demo.toml").read_bytes()}


def _catch_at_age(records: pd.DataFrame) -> pd.DataFrame:
    """Cohorts of varying strength, raised to the catch of the fleet without its index vessels."""
    rng = np.random.default_rng(_SEED)
    own = records[records["vessel"].cat.codes >= _SCENARIO.index_vessels]
    catch = own.groupby("year")["catch"].sum()
    cohort = np.arange(len(catch))[:, None] - _AGES + _AGES[-1]
    strength = rng.normal(0, 0.4, cohort.max() + 1)[cohort] + rng.normal(0, 0.1, cohort.shape)
    shares = np.exp(strength - 0.55 * _AGES) / (1 + np.exp(2 * (3 - _AGES)))
    kg = 0.12 * _AGES**1.5
    numbers = shares * (catch.to_numpy() / (shares @ kg))[:, None]
    return pd.DataFrame(numbers.round().astype(int), catch.index, _AGES).reset_index()
