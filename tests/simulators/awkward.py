"""Small logbooks made to trip a fitting routine, with a model for each."""

from typing import Any

import numpy as np
import pandas as pd

from fishpower_bridge.simulate.fleet import Scenario, simulate_fleet

_FAMILIES = (
    "gamma",
    "lognormal",
    "tweedie",
    "quasipoisson",
    "poisson",
    "negbin",
    "delta-gamma",
    "delta-lognormal",
)
_EXTRAS = (
    "month",
    "area",
    "port",  # nested in vessel, so aliased with it
    "log(hp)",  # constant within vessel
    "depth",
    "poly(depth, 2)",
    "ns(depth, 3)",
    "periodic(month, 2)",
    "area:gear",
    "gear * depth",
    "metres",  # depth again, in another unit and from another zero
    "berth",  # several levels with a single record
)

_PENALISED = (
    "(1 | year:vessel)",
    "(1 | year:area)",
    "(1 | year:month)",
    "(1 | trip)",
    "(1 | area)",  # beside a fixed area, it has nothing left to explain
    "(1 | gear/berth)",
    "(1 + depth | port)",
    "(1 + depth || area:gear)",
    "s(depth, k = 5)",
    "s(log(metres), bs = 'cr', k = 4, by = gear)",
    "s(month, bs = 'cc', k = 5, period = 12)",
    "s(month, k = 4, by = weight)",
    "te(depth, month, k = c(3, 4))",
    "ti(year, depth, k = 3)",
)


def awkward_design(seed: int) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Records, and the keyword arguments of `standardise` for them."""
    rng = np.random.default_rng(seed)
    family = _FAMILIES[seed % len(_FAMILIES)]
    scenario = Scenario(
        vessels=int(rng.integers(4, 16)),
        years=int(rng.integers(4, 9)),
        records=int(rng.integers(250, 700)),
        family=family.replace("quasipoisson", "tweedie"),
        noise=rng.uniform(0.3, 1.1),
        turnover=rng.uniform(0.3, 0.9),
    )
    fleet = simulate_fleet(scenario, seed)
    records, n = fleet.records.astype({"vessel": str, "area": str}), scenario.records
    records["hp"] = records["vessel"].map(fleet.vessels.set_index("vessel")["hp"])
    records["port"] = "P" + (fleet.records["vessel"].cat.codes // 3).astype(str)
    records["gear"] = rng.choice(["OTB", "OTT", "TBB"], n, p=[0.6, 0.37, 0.03])
    records["metres"] = 300 + 80 * records["depth"]
    records["berth"] = np.where(rng.random(n) < 0.02, rng.integers(1, 9, n), 0).astype(str)
    records["weight"] = rng.lognormal(0, 1, n)
    records.loc[rng.choice(n, 3), "vessel"] = ["X1", "X2", "X3"]
    if rng.random() < 0.5:
        records = records[records["year"] != records["year"].min() + 1]
    if family not in ("poisson", "negbin"):
        records["catch"] *= 10.0 ** rng.integers(-6, 7)
    records["effort"] *= 10.0 ** rng.integers(-3, 4)
    terms = ["year", "vessel", *rng.choice(_EXTRAS, rng.integers(1, 5), replace=False)]
    terms += ["year * area"] * (rng.random() < 0.2)
    options = {
        "formula": " + ".join(rng.permutation(terms)),
        "family": family,
        "weights": "weight" if rng.random() < 0.4 else None,
        "tweedie_power": 1.4 if family == "tweedie" else None,
    }
    return records.sample(frac=1, random_state=seed), options


def awkward_penalised_design(seed: int) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The same with random effects and smooths. Most of their true variances are zero."""
    records, options = awkward_design(seed)
    rng = np.random.default_rng([seed, 1])
    records["trip"] = records.groupby(["vessel", "year", records["month"] // 4]).ngroup()
    terms = [term for term in options["formula"].split(" + ") if term != "year * area"]
    if rng.random() < 0.6:
        terms[terms.index("vessel")] = "(1 | vessel)"
    terms += list(rng.choice(_PENALISED, rng.integers(1, 4), replace=False))
    family = options["family"]
    options |= {
        "formula": " + ".join(terms),
        "family": "nbinom1" if family == "negbin" and rng.random() < 0.5 else family,
        "method": "ml" if family != "quasipoisson" and rng.random() < 0.4 else "reml",
        "tweedie_power": options["tweedie_power"] if rng.random() < 0.5 else None,
    }
    return records, options
