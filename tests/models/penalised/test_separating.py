"""Random effects that separate a binary response, so that their variance has no finite estimate."""

import numpy as np
import pytest

from fishpower_bridge import standardise
from tests.helpers import close, mentions

FIXED = "year + vessel + month"
FORMULA = f"{FIXED} + (1 | year:month)"


def with_empty_months(fleet):
    """No catch in some months of each year, and no zero in the others."""
    return fleet.assign(catch=fleet["catch"].mask((fleet["year"] + fleet["month"]) % 5 == 0, 0.0))


def test_a_separating_term_is_held_at_zero(fleet):
    records = with_empty_months(fleet)
    held = standardise(records, FORMULA, family="delta-gamma")
    without = standardise(records, FORMULA, family="delta-gamma", presence_formula=FIXED)
    close(held.index["index"], without.index["index"], rel=1e-5)
    close(held.index["se_log"], without.index["se_log"], rel=1e-3)
    assert mentions(held.warnings, "(1 | year:month) in the presence", "no finite estimate")
    assert not mentions(without.warnings, "no finite estimate")


@pytest.mark.parametrize("seed", range(3))
def test_a_large_variance_that_is_finite_is_estimated(fleet, seed):
    rng = np.random.default_rng(seed)
    cells = fleet.groupby(["year", "month"]).ngroup()
    logits = 1 + 2.5 * rng.normal(size=cells.max() + 1)[cells]
    records = fleet.assign(catch=fleet["catch"] * (rng.logistic(size=len(fleet)) < logits))
    result = standardise(records, FORMULA, family="binomial")
    (variance,) = np.exp(-result.model.main.mode.x[:1])
    assert 1.5**2 < variance < 4**2
    assert not mentions(result.warnings, "no finite estimate")
