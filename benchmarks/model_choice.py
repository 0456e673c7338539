"""How often cross-validation and AIC prefer the family that a fleet was simulated from."""

import sys
from dataclasses import replace

from fishpower_bridge import standardise
from fishpower_bridge.simulate.fleet import Scenario, simulate_fleet
from fishpower_bridge.steps.comparison.criteria import information_criteria
from fishpower_bridge.steps.comparison.cross_validation import assign_folds, cross_validate

FLEET = Scenario(vessels=15, years=8, records=1_500)
FORMULA = "year + vessel + month + area"
WITH_ZEROS = ("delta-gamma", "delta-lognormal", "tweedie")
# The true family, its noise, and the families that compete.
STUDIES = [
    ("gamma", 0.5, ("gamma", "lognormal")),
    ("lognormal", 0.5, ("gamma", "lognormal")),
    ("delta-gamma", 0.5, WITH_ZEROS),
    ("delta-lognormal", 0.5, WITH_ZEROS),
    ("tweedie", 1.0, WITH_ZEROS),
    ("negbin", 0.5, ("negbin", "poisson", "nbinom1", "delta-lognormal")),
]
TARGET = 0.8


def winners(seed: int, truth: str, noise: float, families: tuple[str, ...]) -> tuple[str, str]:
    records = simulate_fleet(replace(FLEET, family=truth, noise=noise), seed).records
    models = {f: standardise(records, FORMULA, family=f, engine="sparse").model for f in families}
    scores = cross_validate(models, assign_folds(records, 5, models), [], lambda _: None)
    return scores["cv_score"].idxmax(), information_criteria(models, [])["aic"].idxmin()


def main(fleets: int = 10) -> int:
    print("| true family | rivals | cross-validation | AIC |\n| --- | --- | --- | --- |")
    missed = False
    for truth, noise, families in STUDIES:
        found = [winners(seed, truth, noise, families) for seed in range(100, 100 + fleets)]
        by_score, by_aic = (column.count(truth) for column in zip(*found, strict=True))
        missed |= by_score < TARGET * fleets
        rivals = ", ".join(family for family in families if family != truth)
        print(f"| {truth} | {rivals} | {by_score} of {fleets} | {by_aic} of {fleets} |", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
