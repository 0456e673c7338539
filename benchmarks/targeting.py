"""The bias that each method of [targeting] leaves in the index of a simulated mixed fishery."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from fishpower_bridge import run
from tests.simulators.mixed_fishery import DECLINE, OTHERS, simulate_mixed_fishery

FLEETS: dict[str, dict] = {
    "shift; others steady": {"others_change": False},
    "shift": {},
    "no shift": {"shift": False},
    "shift; cod in one habitat": {"one_habitat": True},
    "shift; patchy hauls": {"patchiness": 8},
    "shift; blended tactics": {"blended": True},
    "no shift; blended tactics": {"blended": True, "shift": False},
    "shift; same bycatch": {"same_bycatch": True},
}
METHODS = {
    "cluster": "",
    "cluster by trip": 'by = "trip"',
    "pca": 'method = "pca"',
    "pca by trip": 'method = "pca"\nby = "trip"',
    "stephens-maccall": 'method = "stephens-maccall"',
    "cluster with cod": "include_modelled = true",
    "pca with cod": 'method = "pca"\ninclude_modelled = true',
}
ANALYSIS = f"""
[data]
file = "log.csv"
species = {list(OTHERS)}
[columns]
catch = "cod"
[model]
formula = "year + vessel"
family = "tweedie"
tweedie_power = 1.33
diagnostics = false
[targeting]
"""


def trend_error(index: pd.Series) -> float:
    """In percent a year."""
    return 100 * (np.polyfit(np.arange(len(index)), np.log(index), 1)[0] - DECLINE)


def errors(seed: int, fleet: dict, folder: Path) -> dict[str, float]:
    simulate_mixed_fishery(seed, **fleet).to_csv(folder / "log.csv", index=False)
    found: dict[str, float] = {}
    for name, keys in METHODS.items():
        (folder / "analysis.toml").write_text(ANALYSIS + keys)
        table = run(folder / "analysis.toml", r_check="off").tables["targeting_index"]
        found.setdefault("no targeting", trend_error(table["without"]))
        found[name] = trend_error(table["index"])
    return found


if __name__ == "__main__":
    fleets = int(sys.argv[1]) if sys.argv[1:] else 6
    print(f"Error in the trend, % a year: the mean of {fleets} fleets (and its standard error)")
    with tempfile.TemporaryDirectory() as folder:
        for name, fleet in FLEETS.items():
            table = pd.DataFrame([errors(seed, fleet, Path(folder)) for seed in range(fleets)])
            print(name)
            for method, values in table.items():
                print(f"  {method}: {values.mean():+z.1f} ({values.sem():.1f})", flush=True)
