"""A small simulated fleet with a column of catches for each family that has many zeros."""

import numpy as np
import pandas as pd
from scipy.special import expit


def patchy_fleet(records=600, years=4, vessels=8, seed=1):
    """`catch` is zero-inflated counts. `mass` follows the Poisson link. `spread` is lognormal, with
    a variance that grows with the year. `plain` is Gamma, with effects small enough for any link."""
    rng = np.random.default_rng(seed)
    year, vessel, area = (rng.integers(n, size=records) for n in (years, vessels, 3))
    depth, effort = rng.uniform(20, 200, records), rng.uniform(2, 8, records)
    progress = year / (years - 1)
    eta = -0.5 * progress + 0.3 * area + rng.normal(0, 0.4, vessels)[vessel]
    eta += 0.4 * np.sin(depth / 35)
    is_extra_zero = rng.random(records) < expit(-1.2 + progress + 0.3 * area)
    groups = 0.15 * effort * np.exp(eta)
    chance = -np.expm1(-groups)
    size = rng.gamma(2, groups * 30 * np.exp(0.3 * progress) / chance / 2)
    sd = 0.5 + 0.7 * progress
    return pd.DataFrame(
        {
            "year": 2001 + year,
            "vessel": [f"V{i}" for i in vessel],
            "area": np.array(list("ABC"))[area],
            "depth": depth,
            "effort": effort,
            "care": rng.uniform(0.8, 1.2, records),
            "catch": rng.poisson(rng.gamma(2, effort * np.exp(eta) / 2)) * ~is_extra_zero,
            "mass": size * (rng.random(records) < chance),
            "spread": effort * np.exp(eta + rng.normal(-(sd**2) / 2, sd)),
            "plain": effort * rng.gamma(4, 800 * np.exp(eta / 2) / 4),
        }
    )
