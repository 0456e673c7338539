"""Both engines against R on 200 awkward designs. Run by `make validate`."""

import sys
from collections import Counter

from fishpower_bridge import InputError, standardise
from fishpower_bridge.rbridge.check import ModelCase, check_against_r
from fishpower_bridge.simulate.awkward import awkward_design

DESIGNS = 200


def main(seeds: range) -> int:
    cases, outcomes = {}, Counter[str]()
    for seed in seeds:
        records, options = awkward_design(seed)
        for engine in ("sparse", "statsmodels"):
            name = f"seed {seed}, {engine}, {options['family']}, {options['formula']}"
            try:
                cases[name] = ModelCase.of(standardise(records, **options, engine=engine))
            except InputError as error:
                outcomes["refused"] += 1
                print(f"refused: {name}: {error}")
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
    return int(outcomes["agree"] < 2 * len(seeds))


if __name__ == "__main__":
    sys.exit(main(range(*map(int, sys.argv[1:] or [DESIGNS]))))
