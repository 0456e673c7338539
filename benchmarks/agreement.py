"""Both engines against R on 200 awkward designs. Run by `make validate`."""

import sys
from collections import Counter

import numpy as np
import pandas as pd

from fishpower_bridge import InputError, standardise
from fishpower_bridge.rbridge.check import ModelCase, check_against_r
from fishpower_bridge.simulate.awkward import awkward_design

DESIGNS = 200


def is_estimable(records: pd.DataFrame, options: dict[str, object]) -> bool:
    """By the rank of dense indicators: do the rare levels leave year, or year x area, intact?"""
    caught = records[records["catch"] > 0]
    crossed = "year * area" in str(options["formula"])
    cells = pd.get_dummies(
        caught["year"].astype(str) + (caught["area"] if crossed else ""), dtype=float
    )
    others = pd.get_dummies(
        caught[[name for name in ("vessel", "berth") if name in str(options["formula"])]],
        dtype=float,
    )
    rank = np.linalg.matrix_rank(np.hstack([cells, others]))
    return bool(rank == cells.shape[1] + np.linalg.matrix_rank(others) - 1)


def main(seeds: range) -> int:
    cases, outcomes = {}, Counter[str]()
    for seed in seeds:
        records, options = awkward_design(seed)
        for engine in ("sparse", "statsmodels"):
            name = f"seed {seed}, {engine}, {options['family']}, {options['formula']}"
            try:
                cases[name] = ModelCase.of(standardise(records, **options, engine=engine))
            except InputError as error:
                outcomes["refused" if is_estimable(records, options) else "not estimable"] += 1
                print(f"{name}: {error}")
    check = check_against_r(cases, seconds=3600, may_subset=False)
    assert check.values is not None, check.message
    for name, values in check.values.groupby("model"):
        outcomes["agree" if values["agree"].all() else "disagree"] += 1
        if not values["agree"].all():
            print(f"disagree: {name}\n{values[~values['agree']].iloc[:3, 1:].to_string()}")
    outcomes["not run"] = len(cases) - check.values["model"].nunique()
    strain = (check.values["difference"] / check.values["tolerance"]).max()
    print(f"{len(seeds)} designs x 2 engines: {dict(outcomes)}. {check.message}")
    print(f"The largest difference is {strain:.2g} of its tolerance.")
    return int(outcomes["agree"] + outcomes["not estimable"] < 2 * len(seeds))


if __name__ == "__main__":
    sys.exit(main(range(*map(int, sys.argv[1:] or [DESIGNS]))))
