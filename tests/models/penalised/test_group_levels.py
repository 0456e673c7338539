"""The levels of a grouping by several columns, at records that the fit did not have."""

from itertools import product

import pandas as pd
import pytest

from fishpower_bridge.models.terms.random import GroupLevels

EVERY = pd.DataFrame(product("AB", "xy", "12"), columns=["area", "gear", "mesh"])


@pytest.mark.parametrize("absent", range(len(EVERY)))
def test_a_combination_that_was_not_fitted_has_no_level(absent):
    levels = GroupLevels(tuple(EVERY), EVERY.drop(index=absent))
    assert list(levels.at(EVERY)) == [*range(absent), -1, *range(absent, len(EVERY) - 1)]
