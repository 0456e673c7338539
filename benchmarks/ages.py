"""[ages] on simulated fleets that move to the young fish, and on a real survey's hauls."""

import os
import sys
import tempfile
import time
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import fishpower_bridge
from tests.simulators.coast import simulate_coast
from tests.simulators.nursery import AGES, NurseryScenario, simulate_nursery

FLEETS = 20
MOVING = NurseryScenario()
# The fleet, the family and the formula.
CASES = {
    "moves": (MOVING, "delta-gamma", "year + vessel + area"),
    "moves; lognormal": (MOVING, "delta-lognormal", "year + vessel + area"),
    "stays": (replace(MOVING, on_nursery=(0.4, 0.4)), "delta-gamma", "year + vessel + area"),
    "moves; no area term": (MOVING, "delta-gamma", "year + vessel"),
}
POLLOCK = {
    "year": 'family = "delta-gamma"',
    "spatial": 'family = "delta-gamma"\n[space]\nspatiotemporal = "off"',
    # Cells of 20 by 20 nautical miles, as the stations are spaced.
    "yearly": 'family = "tweedie"\n[space]\ncutoff_km = 70\ncell_area = 1372',
}
COAST = {
    "delta-gamma": ("", 0.0),
    "delta-lognormal": (" + (1 | trip)", 0.8),  # the noise term, and the trips' SD
}
COASTS = 6


def run(folder: Path, log: Path, columns: dict[int, str], model: str) -> fishpower_bridge.Results:
    ages = ", ".join(f'{age} = "{name}"' for age, name in columns.items())
    path = folder / "analysis.toml"
    path.write_text(
        f"data.file = '{log}'\nages.columns = {{ {ages} }}\n[model]\ndiagnostics = false\n{model}"
    )
    return fishpower_bridge.run(path, r_check="off", engine="sparse")


def wide(results: fishpower_bridge.Results, column: str) -> pd.DataFrame:
    return results.index_at_age.pivot(index="year", columns="age", values=column)


def errors(results: fishpower_bridge.Results, truth: pd.DataFrame) -> pd.DataFrame:
    factor = results.effort.set_index("year")["conversion_factor"]
    error = np.log(wide(results, "index") / truth)
    one_effort = np.log(wide(results, "nominal").div(factor, axis=0) / truth)
    consistency = results.consistency.set_index("age")
    found = {
        "trend error, one effort (% a year)": 100 * np.polyfit(error.index, one_effort, 1)[0],
        "trend error, [ages] (% a year)": 100 * np.polyfit(error.index, error, 1)[0],
        "level over truth": np.exp(error).mean(),
        "coverage": ((error - error.mean()).abs() < 1.96 * wide(results, "se_log")).mean(),
        "consistency, nominal": consistency["nominal"],
        "consistency, standardised": consistency["standardised"],
    }
    return pd.DataFrame(found, truth.columns)


def show(case: str, found: list[pd.DataFrame]) -> None:
    fleets = pd.concat(found).groupby("age")
    table = fleets.mean().join(fleets.sem().iloc[:, 1:3].add_prefix("se of "))
    print(f"{case}: mean of {len(found)} fleets\n{table.T.round(2).to_string()}\n", flush=True)


def nursery(folder: Path) -> None:
    for case, (scenario, family, formula) in CASES.items():
        found = []
        for seed in range(FLEETS):
            fleet = simulate_nursery(scenario, seed)
            fleet.records.to_csv(log := folder / "log.csv", index=False)
            model = f'family = "{family}"\nformula = "{formula}"'
            results = run(folder, log, {age: f"n{age}" for age in AGES}, model)
            found.append(errors(results, fleet.truth))
        show(case, found)


def coast(folder: Path) -> None:
    sea = pd.DataFrame(product(range(10, 200, 20), repeat=2), columns=["x", "y"])
    sea.to_csv(folder / "sea.csv", index=False)
    space = '[space]\nx = "x"\ny = "y"\ncutoff_km = 30\ngrid = "sea.csv"'
    for family, (noise, trip_sd) in COAST.items():
        found = []
        for seed in range(COASTS):
            fleet = simulate_coast(seed, trip_sd=trip_sd)
            fleet.records.to_csv(log := folder / "log.csv", index=False)
            model = f'family = "{family}"\nformula = "year + vessel + quarter{noise}"\n{space}'
            results = run(folder, log, {age: f"n{age}" for age in fleet.truth}, model)
            found.append(errors(results, fleet.truth))
        show(f"coast, {family}{noise}", found)


def pollock(folder: Path, data: Path, names: list[str]) -> None:
    vast = pd.read_csv(data / "pollock_vast_proportions.csv", index_col="year")
    vast.columns = range(1, 16)
    for name in names:
        start = time.process_time()
        model = f"formula = 'year'\n{POLLOCK[name]}\n[columns]\neffort = 1"
        columns = {age: f"age_{age}" for age in vast}
        results = run(folder, data / "pollock_hauls_at_age.csv", columns, model)
        index = wide(results, "index").loc[vast.index]
        shares = index.div(index.sum(axis=1), axis=0)
        apart = (shares - vast).abs().stack()
        print(
            f"pollock, {name}: {index.notna().all().sum()} ages in "
            f"{time.process_time() - start:.0f} s of CPU; proportions differ from VAST's by "
            f"{apart.mean():.4f} on average and {apart.max():.3f} at most (year and age "
            f"{apart.idxmax()}); correlation {shares.stack().corr(vast.stack()):.4f}; consistency",
            *results.consistency[["nominal", "standardised"]].mean().round(3),
            flush=True,
        )


if __name__ == "__main__":
    asked = sys.argv[1:] or ["nursery", "coast", *POLLOCK]
    with tempfile.TemporaryDirectory() as scratch:
        for simulation in (nursery, coast):
            if simulation.__name__ in asked:
                simulation(Path(scratch))
        if public := os.environ.get("FISHPOWER_TEST_DATA"):
            names = [name for name in asked if name in POLLOCK]
            pollock(Path(scratch), Path(public).resolve() / "fields", names)
