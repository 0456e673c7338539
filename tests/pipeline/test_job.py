from fishpower_bridge.steps.context import Job


def test_the_parts_of_a_step_are_told_only_when_it_is_slow(monkeypatch):
    told, now = [], [0]
    monkeypatch.setattr("time.monotonic", lambda: now[0])
    tell = Job("auto", told.append).when_slow(3)
    for now[0], part in [(1, "a"), (4, "b"), (5, "c"), (8, "d")]:
        tell(part)
    assert told == ["  b", "  d"]
