"""The plain GLM and the default model on fleets with the faults of real ones, and on real halves.

An argument sets the number of fleets for each fault.
"""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import fishpower_bridge as fp
from fishpower_bridge.starter.default_model import ROLES, default_model
from fishpower_bridge.steps.diagnostics.diagnose import check_assumptions
from tests.simulators.grounds import FAULTS, Fishery, simulate_fishery

FLEETS, SPLITS = 30, 30
# A third model for some faults: its name, and what it replaces in the default.
VARIANTS = {
    "better newcomers": ("random vessels", "+ vessel", "+ (1 | vessel)"),
    "contraction": ("remedy", "(1 | year:area)", "year * area"),
    "saturation": ("remedy", "+ area", "+ area + log(effort)"),
}


def formulas(records: pd.DataFrame) -> dict[str, str]:
    model = default_model({n: pd.factorize(records[n])[0] for n in ROLES if n in records})
    return {"plain": model.plain, "default": model.formula}


def outcomes(fault: str, seed: int) -> list[dict[str, object]]:
    hauls, truth = simulate_fishery(Fishery(**FAULTS[fault]), seed)
    models = formulas(hauls)
    if fault in VARIANTS:
        name, old, new = VARIANTS[fault]
        models[name] = models["default"].replace(old, new)
    rows = []
    for name, formula in models.items():
        fit = fp.standardise(hauls, formula, engine="sparse")
        index = fit.index.set_index("year")
        error = np.log(index["index"]) - truth
        row = {
            "model": name,
            "coverage": np.exp(truth).between(index["lower"], index["upper"]).mean(),
            # Of the last year against the first, along a line through the errors.
            "bias": np.polyfit(np.linspace(0, 1, len(error)), error, 1)[0],
        }
        rows.append(row | {check.name: not check.passed for check in check_assumptions(fit)})
    return rows


def simulated(fleets: int) -> None:
    print(f"Coverage, bias and failed checks in %, over {fleets} fleets")
    for fault in FAULTS:
        table = pd.DataFrame([row for seed in range(fleets) for row in outcomes(fault, seed)])
        by_model = table.groupby("model", sort=False)
        means = by_model.mean().assign(
            bias=lambda means: np.expm1(means["bias"]),
            bias_se=by_model["bias"].sem(),
            coverage_se=by_model["coverage"].sem(),
        )
        print(f"\n{fault}\n{(100 * means).round(1).to_string()}", flush=True)


def swordfish(path: Path) -> None:
    roles = {"Year": "year", "Month": "month", "Vessel_No": "vessel"}
    sets = pd.read_csv(path).rename(columns=roles | {"HOOKnr": "effort", "SWFS": "catch"})
    sets = sets[sets["effort"] > 0]
    print("\nSwordfish halves")
    for family, records in {"gamma": sets[sets["catch"] > 0], "delta-gamma": sets}.items():
        for name, formula in formulas(records).items():
            fit = fp.standardise(records, formula, family=family)
            row = fp.split_half(fit, SPLITS).split_half_summary.iloc[0]
            print(
                f"  {family}, {name}: {row['agreement']:.1%} agree over {row['splits']:.0f} "
                f"splits; error ratio {row['error_ratio']:.2f}",
                flush=True,
            )


if __name__ == "__main__":
    if folder := os.environ.get("FISHPOWER_TEST_DATA"):
        swordfish(Path(folder, "logbooks/swordfish.csv"))
    else:
        print("Set FISHPOWER_TEST_DATA for the swordfish halves.")
    simulated(int(sys.argv[1]) if sys.argv[1:] else FLEETS)
