"""A delta model's components have correlated errors where they share random effects."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from fishpower_bridge import standardise
from tests.helpers import close


def errors(seed, is_shared, years=8, trips=40):
    """Simulated: the log index's errors in standard errors, where the stock does not change."""
    rng, trip = np.random.default_rng(seed), np.repeat(np.arange(years * trips), 6)
    size, other = rng.normal(0, 0.8, (2, years * trips))[:, trip]
    caught = rng.random(len(trip)) < expit(1.5 * (size if is_shared else other))
    catch = caught * np.exp(size) * rng.lognormal(0, 0.5, len(trip))
    d = pd.DataFrame({"year": 2000 + trip // trips, "trip": trip, "catch": catch, "effort": 1.0})
    index = standardise(d, "year + (1 | trip)", family="delta-lognormal").index
    return np.log(index["index"]) / index["se_log"]


@pytest.mark.parametrize("is_shared", [True, False])
def test_the_standard_errors_match_the_spread_of_the_estimates(is_shared):
    z = np.array([errors(seed, is_shared) for seed in range(25)])
    close(np.sqrt(np.mean(z**2)), 1, absolute=0.12)
