import pytest

import fishpower_bridge as fp
from fishpower_bridge.steps.context import Job
from tests.helpers import mentions


def test_the_parts_of_a_step_are_told_only_when_it_is_slow(monkeypatch):
    told, now = [], [0]
    monkeypatch.setattr("time.monotonic", lambda: now[0])
    tell = Job("auto", told.append).when_slow(3)
    for now[0], part in [(1, "a"), (4, "b"), (5, "c"), (8, "d")]:
        tell(part)
    assert told == ["  b", "  d"]


@pytest.mark.parametrize("family", ["gamma", "lognormal"])
def test_a_slow_fit_says_how_far_it_has_got(fleet, family, monkeypatch):
    monkeypatch.setattr(Job.when_slow, "__defaults__", (0,))
    said, model = [], {"formula": "year + (1 | vessel)", "family": family}
    fp.run({"model": model}, data=fleet, r_check="off", progress=said.append)
    assert said[said.index("Fitting the model") + 1].endswith("iteration 1")
    assert mentions(said, "for the retrospective (3 of 3)")
