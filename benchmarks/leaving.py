"""The power and false alarms of [depletion]'s check for skippers who leave after a poor tow."""

import numpy as np
import pandas as pd

from fishpower_bridge.simulate.tows import leave_after_poor_tow, simulate_tows
from fishpower_bridge.steps.depletion.method import leaves_after_poor_tow, leaving_test
from fishpower_bridge.steps.depletion.series import in_series

SERIES = (20, 50, 200)
# Beta's n and p, the chance of leaving when CPUE halves, and the number of fleets.
FLEETS = {
    "never leave; efficiency 0.29": (2, 5, 0, 500),
    "never leave; efficiency 0.01": (4, 400, 0, 500),
    "always leave; efficiency 0.01": (4, 400, 1, 100),
    "leave half the time; efficiency 0.01": (4, 400, 0.5, 100),
    "always leave; efficiency 0.29": (2, 5, 1, 100),
}


def is_flagged(seed: int, series: int, n: float, p: float, chance: float) -> bool:
    tows = simulate_tows(seed, series=4 * series, n=n, p=p, vessels=1)
    tows = leave_after_poor_tow(tows, 0.5, chance, seed) if chance else tows
    spots = (tows["date"].diff() != pd.Timedelta(hours=4)).cumsum().to_numpy()
    found = in_series(tows.assign(cpue=tows["catch"] / tows["effort"]), spots, 3)
    found = found[found["series"].isin(found["series"].unique()[:series])]
    return bool(leaves_after_poor_tow(pd.DataFrame([leaving_test(found)]))[0])


if __name__ == "__main__":
    print(f"Share of fleets flagged, with {SERIES} series")
    for name, (*setting, fleets) in FLEETS.items():
        shares = [np.mean([is_flagged(i, s, *setting) for i in range(fleets)]) for s in SERIES]
        print(f"  {name}:", *(f"{share:.1%}" for share in shares), flush=True)
