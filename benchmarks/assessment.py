"""Simulated stocks with 2.8% creep: the error in final SSB, and creep from the assessment.

python benchmarks/assessment.py [stocks for each row]
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd

from fishpower_bridge.formats.lowestoft.fleet import Fleet
from fishpower_bridge.simulate.stock import StockScenario, simulate_stock
from fishpower_bridge.steps.xsa.creep import creep_from_assessment
from fishpower_bridge.steps.xsa.method import fit_xsa
from fishpower_bridge.steps.xsa.settings import Control
from fishpower_bridge.steps.xsa.stock import Index

USUAL = StockScenario()
CONTROL = Control(fse=1.5, qage=6, shk_ages=3, tspower=0, tsrange=99)
ROWS = {
    "25 years": (USUAL, CONTROL),
    "12 years": (replace(USUAL, years=12), CONTROL),
    "no creep": (replace(USUAL, creep=0), CONTROL),
    "runs of good years": (replace(USUAL, autocorrelation=0.6, fleet_sd=(0.15, 0.2)), CONTROL),
    "noisy survey": (replace(USUAL, survey_sd=(0.5, 0.3)), CONTROL),
    "F falls, default control": (replace(USUAL, f=(0.6, 0.2)), Control()),
}


def as_index(fleet: Fleet) -> Index:
    return Index(fleet.name, fleet.timing, pd.DataFrame(fleet.index, fleet.years, fleet.ages))


def trial(scenario: StockScenario, control: Control, seed: int) -> dict[str, float]:
    simulated = simulate_stock(scenario, seed)
    stock, fleet, survey = simulated.stock, as_index(simulated.fleet), as_index(simulated.survey)

    def error(version: Index) -> float:
        fit = fit_xsa(stock, [version, survey], control, tolerance=1e-5)
        return 100 * (fit.summary()["ssb"].iloc[-1] / simulated.truth["ssb"].iloc[-1] - 1)

    creep = creep_from_assessment(stock, fleet, [survey], control).xsa_creep.iloc[0]
    return {
        "SSB error: nominal": error(fleet),
        "corrected": error(fleet.with_creep(scenario.creep)),
        "creep": creep["estimate"],
        "half width": (creep["upper"] - creep["lower"]) / 2,
        "covered": 100.0 * (creep["lower"] <= 100 * scenario.creep <= creep["upper"]),
    }


if __name__ == "__main__":
    stocks = int(sys.argv[1]) if len(sys.argv) > 1 else 50
    print(f"Medians of {stocks} stocks, and the share of 95% limits that cover the truth; all in %")
    for number, (name, (scenario, control)) in enumerate(ROWS.items()):
        trials = pd.DataFrame([trial(scenario, control, 1000 * number + s) for s in range(stocks)])
        row = {**trials.median(), "covered": np.mean(trials["covered"])}
        print(f"{name}:", ", ".join(f"{key} {value:.1f}" for key, value in row.items()), flush=True)
