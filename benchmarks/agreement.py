"""Every engine against R on awkward designs. Run by `make validate`.

Usage: agreement.py [fixed | penalised] [[FIRST] STOP], where the numbers are a range of seeds.
"""

import sys
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from fishpower_bridge import InputError, standardise
from fishpower_bridge.rbridge.check import ModelCase, check_against_r
from tests.simulators.awkward import awkward_design, awkward_penalised_design

Design = tuple[str, pd.DataFrame, dict[str, Any]]


def is_estimable(records: pd.DataFrame, options: dict[str, object]) -> bool:
    """By the rank of dense indicators: do the rare levels leave year, or year x area, intact?"""
    caught = records[records["catch"] > 0]
    crossed = "year * area" in str(options["formula"])
    cells = pd.get_dummies(
        caught["year"].astype(str) + (caught["area"] if crossed else ""), dtype=float
    )
    fixed = sorted({"vessel", "berth"} & set(str(options["formula"]).split(" + ")))
    others = pd.get_dummies(caught.assign(all="")[["all", *fixed]], dtype=float)
    rank = np.linalg.matrix_rank(np.hstack([cells, others]))
    return bool(rank == cells.shape[1] + np.linalg.matrix_rank(others) - 1)


def fixed_designs(seeds: range) -> Iterator[Design]:
    for seed in seeds:
        records, options = awkward_design(seed)
        for engine in ("sparse", "statsmodels"):
            yield f"seed {seed}, {engine}", records, options | {"engine": engine}


def penalised_designs(seeds: range) -> Iterator[Design]:
    for seed in seeds:
        records, options = awkward_penalised_design(seed)
        yield f"seed {seed}, {options['method']}", records, options


def outcome_of(values: pd.DataFrame) -> str:
    """Where R confirms Python's optimum and the reference finds a higher, neither is at fault."""
    wrong = values[~values["agree"]]
    if wrong.empty:
        return "agree"
    higher = wrong.query("quantity == 'loglik' and r > python")
    is_local = len(higher) and wrong["part"].str.contains("mgcv|glmmTMB").all()
    return "another optimum" if is_local else "disagree"


def all_explained(designs: Iterator[Design]) -> bool:
    cases, outcomes = {}, Counter[str]()
    for title, records, options in designs:
        name = f"{title}, {options['family']}, {options['formula']}"
        try:
            cases[name] = ModelCase.of(standardise(records, **options))
        except InputError as error:
            outcomes["refused" if is_estimable(records, options) else "not estimable"] += 1
            print(f"{name}: {error}")
    check = check_against_r(cases, seconds=3600, may_subset=False)
    assert check.values is not None, check.message
    for name, values in check.values.groupby("model"):
        outcomes[outcome_of(values)] += 1
        if not values["agree"].all():
            wrong = values[~values["agree"]].groupby(["part", "quantity"]).head(1)
            print(f"{outcome_of(values)}: {name}\n{wrong.iloc[:6, 1:-1].to_string()}")
    for failure in check.not_checked:
        outcomes["not run"] += 1
        print(f"not run: {failure}")
    strain = (check.values["difference"] / check.values["tolerance"]).max()
    print(f"{dict(outcomes)}. The largest difference is {strain:.2g} of its tolerance.")
    refitted = check.values[check.values["part"].str.contains("mgcv|glmmTMB")]
    if len(refitted):
        print(f"mgcv or glmmTMB fitted {refitted['model'].nunique()} of them too.")
    return set(outcomes) <= {"agree", "not estimable", "another optimum"}


def main(kinds: list[str], span: list[int]) -> int:
    results = []
    for kind in kinds or KINDS:
        designs, number = KINDS[kind]
        seeds = range(*span or [number])
        print(f"{len(seeds)} {kind} designs")
        results.append(all_explained(designs(seeds)))
    return int(not all(results))


KINDS = {"fixed": (fixed_designs, 200), "penalised": (penalised_designs, 120)}

if __name__ == "__main__":
    words = sys.argv[1:]
    sys.exit(main([w for w in words if w in KINDS], [int(w) for w in words if w not in KINDS]))
