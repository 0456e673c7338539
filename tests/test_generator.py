"""The generator of analyses draws every key of the analysis file, and can tell right from wrong."""

from dataclasses import replace

import numpy as np
import pytest

import fishpower_bridge as fp
from benchmarks.analyses import settings  # noqa: F401 (registers them)
from benchmarks.analyses.judge import RIGHT, WARNED, WRONG, judge
from benchmarks.analyses.not_drawn import NOT_DRAWN
from benchmarks.analyses.plan import SETTINGS, Plan, draw, stream
from benchmarks.analyses.world import World
from fishpower_bridge.config.analysis import Analysis
from fishpower_bridge.config.keys import keys_of
from scripts.reference import keys as reference


def keys_in(kind):
    """A section's keys, with those of its inner tables, as the manual lists them."""
    table = reference._nested(kind)
    for key in keys_of(table) if table else ():
        yield key.name
        yield from keys_in(key.type)


def names_in(value):
    if isinstance(value, dict):
        for name, inner in value.items():
            yield name
            yield from names_in(inner)
    elif isinstance(value, list):
        for inner in value:
            yield from names_in(inner)


@pytest.fixture(scope="module")
def plans():
    """Rare settings are made more common, and drawing goes on until each has appeared."""
    unseen, plans = set(SETTINGS), []
    while len(plans) < (10_000 if unseen else 600):
        plans.append(draw(len(plans), least_chance=0.1 * (1 + len(plans) % 5)))
        unseen -= set(plans[-1].drawn)
    return plans


def test_every_setting_can_be_drawn(plans):
    assert set(SETTINGS) - {name for plan in plans for name in plan.drawn} == set()


def test_every_key_is_drawn_or_has_a_reason(plans):
    drawn = set()
    for plan in plans:
        for header, keys in plan.analysis().items():
            section = header.partition(".")[0]
            drawn |= {section, *(f"{section}.{name}" for name in names_in(keys))}
    known = set()
    for section in keys_of(Analysis):
        # A named model has the keys of [model].
        own = () if section.name == "models" else keys_in(section.type)
        known |= {section.name, *(f"{section.name}.{name}" for name in own)}
    excused = {name for names in NOT_DRAWN.values() for name in names}
    lacking = {name for name in known - drawn if not {name, name.partition(".")[0]} & excused}
    assert not lacking, f"Draw {sorted(lacking)} in benchmarks/analyses, or edit its not_drawn.py."
    assert excused - (known - drawn) == set(), "these are drawn, or are no keys"


@pytest.mark.parametrize(
    ("fault", "warning", "verdict"),
    [
        (0.0, "", RIGHT),
        (0.05, "", WRONG),
        (0.05, "Another cause.", WRONG),
        (0.05, "The true cause.", WARNED),
    ],
)
def test_the_judge_finds_a_trend_that_is_put_in(fault, warning, verdict, tmp_path, monkeypatch):
    def faulty(*args, run=fp.run, **kwargs):
        results = run(*args, **kwargs)
        index = results.index
        index[["index", "lower", "upper"]] *= np.exp(fault * index.index.to_numpy())[:, None]
        return replace(results, warnings=(warning,))

    world = World(years=8, vessels=10, area_shares=np.full(3, 1 / 3))
    plan = Plan(seed=1, released=False, world=world, terms=["year"], hazard="true cause")
    plan.sections["data"]["file"], plan.model["family"] = "logbook.csv", "gamma"
    for name in ("abundance", "fixed_vessels", "no_diagnostics"):
        SETTINGS[name].apply(plan, stream(1, name))
    monkeypatch.setattr(fp, "run", faulty)
    assert judge(plan, tmp_path).verdict == verdict
