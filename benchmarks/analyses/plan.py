"""One drawn analysis: a world, the analysis file that suits it, and what to compare afterwards."""

import json
import re
import zlib
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.random import Generator

from .catches import Array
from .world import Simulation, World

T = TypeVar("T")
ROLES = ("date", "year", "month", "vessel", "area", "trip", "metier", "rectangle", "lat", "lon")
ROLES += ("catch", "effort", "cpue", "total_catch", "order")


@dataclass(frozen=True)
class Estimate:
    """A reported series and its truth, which are compared after centring on the log scale."""

    kind: str  # coverage is counted for each kind
    table: pd.DataFrame  # year, index, se_log, lower, upper, and the truth


Estimates = Callable[[Any, Simulation], Iterable[Estimate]]


@dataclass(kw_only=True)
class Plan:
    """Settings call the columns by plain names, which become meaningless when they are written."""

    seed: int
    released: bool  # only what release 0.2.0 has may be drawn
    world: World
    drawn: list[str] = field(default_factory=list)
    terms: list[str] = field(default_factory=list)  # the right side of [model] formula
    left: str = ""
    sections: dict[str, dict[str, Any]] = field(default_factory=lambda: defaultdict(dict))
    logbook: list[str] = field(default_factory=lambda: ["date", "vessel", "catch", "effort"])
    edits: list[Callable[[pd.DataFrame], pd.DataFrame]] = field(default_factory=list)
    files: dict[str, Callable[[Simulation], pd.DataFrame | str]] = field(default_factory=dict)
    truth: Callable[..., pd.Series] = Simulation.over_records  # the index's definition
    series: Callable[[Simulation], list[Simulation]] = lambda whole: [whole]  # as results.fleets
    estimates: list[Estimates] = field(default_factory=list)  # from the results of each series
    joint_estimates: list[Estimates] = field(default_factory=list)  # from those of the whole run
    csv: dict[str, Any] = field(default_factory=dict)  # how the logbook is written, for `to_csv`
    # Each is given the folder and the sections as they are written, before the analysis is run.
    preparations: list[Callable[[Path, dict[str, Any]], None]] = field(default_factory=list)
    year_is_curve: bool = False
    hazard: str = ""  # a pattern that a warning must match, where the analysis is unsound by design
    doubts: list[str] = field(default_factory=list)  # the same, for what the data may not tell

    @property
    def model(self) -> dict[str, Any]:
        return self.sections["model"]

    @property
    def family(self) -> str:
        return self.model["family"]

    @property
    def analysed_years(self) -> Array:
        return self.world.calendar[: self.world.years - self.model.get("drop_last_years", 0)]

    @property
    def has_random_terms(self) -> bool:
        return any("|" in term or "'re'" in term for term in self.terms)

    def has(self, *settings: str) -> bool:
        return any(name in self.drawn for name in settings)

    def add(self, term: str, *columns: str) -> None:
        """Add a term to the formula, and the columns that it needs to the logbook."""
        self.terms.append(term)
        self.logbook += columns

    def analysis(self) -> dict[str, dict[str, Any]]:
        """The analysis file's sections, under the columns' plain names."""
        formula = f"{self.left} ~ " * bool(self.left) + " + ".join(dict.fromkeys(self.terms))
        return {**self.sections, "model": {**self.model, "formula": formula}}

    def write(self, folder: Path) -> tuple[Path, Simulation]:
        rng = stream(self.seed, "hauls")
        simulation = Simulation(self.world, self.world.fish(rng))
        logbook = simulation.hauls[list(dict.fromkeys(self.logbook))]
        for edit in self.edits:
            logbook = edit(logbook.copy())
        tables = {name: make(simulation) for name, make in self.files.items()}
        sections = self.analysis()
        joined = [column for name in sections["data"].get("join", ()) for column in tables[name]]
        names = _meaningless([*logbook, *joined, *sections.get("derive", ())], rng)
        roles = {role: names.pop(role) for role in ROLES if role in names}
        logbook.rename(columns=names | roles).to_csv(
            folder / "logbook.csv", index=False, **self.csv
        )
        for name, table in tables.items():
            if isinstance(table, str):
                (folder / name).write_text(table, encoding="utf-8")
            else:
                table.rename(columns=names).replace(names).to_csv(folder / name, index=False)
        sections = _renamed(sections, names)
        if "derive" in sections:  # which sees the file's columns before they have their roles
            derive = _renamed(sections["derive"], roles)
            sections["derive"] = {names[name]: value for name, value in derive.items()}
        if rng.random() < 0.5:  # as in an R script
            sections["model"]["formula"] = _renamed(sections["model"]["formula"], roles)
        sections["columns"] = roles | _renamed(sections.get("columns", {}), roles)
        (folder / "analysis.toml").write_text(as_toml(sections), encoding="utf-8")
        for prepare in self.preparations:
            prepare(folder, sections)
        return folder / "analysis.toml", simulation


@dataclass(frozen=True)
class Setting:
    apply: Callable[[Plan, Generator], None]
    chance: float
    when: Callable[[Plan], object]
    unless: Collection[str]
    released: bool


SETTINGS: dict[str, Setting] = {}


def setting(
    chance: float,
    *,
    when: Callable[[Plan], object] = lambda plan: True,
    unless: Collection[str] = (),
    released: bool = False,
) -> Callable[[Callable[[Plan, Generator], None]], None]:
    """Register a function that changes a plan. Settings are tried in the order of registration.

    It is drawn with this `chance`, if `when(plan)` holds and none of `unless` has been drawn.
    """

    def register(apply: Callable[[Plan, Generator], None]) -> None:
        assert apply.__name__ not in SETTINGS, f"two settings are called {apply.__name__}"
        SETTINGS[apply.__name__] = Setting(apply, chance, when, unless, released)

    return register


def draw(seed: int, released: bool = False, least_chance: float = 0.0) -> Plan:
    """Each setting has its own random numbers, so a new one leaves most other analyses alone."""
    rng = stream(seed, "world")
    areas = rng.choice([3, 4, 5])
    world = World(
        years=int(rng.integers(7, 11)),
        vessels=int(rng.integers(9, 14)),
        area_shares=np.full(areas, 1 / areas),
    )
    plan = Plan(seed=seed, released=released, world=world)
    plan.sections["data"]["file"] = "logbook.csv"
    for name, option in SETTINGS.items():
        rng = stream(seed, name)
        is_allowed = (option.released or not released) and not plan.has(*option.unless)
        if rng.random() < max(option.chance, least_chance) and is_allowed and option.when(plan):
            option.apply(plan, rng)
            plan.drawn.append(name)
    return plan


def stream(seed: int, name: str) -> Generator:
    return np.random.default_rng([seed, zlib.crc32(name.encode())])


def pick(rng: Generator, options: Sequence[T]) -> T:
    return options[rng.integers(len(options))]


def either_sign(rng: Generator, low: float, high: float) -> float:
    return float(rng.uniform(low, high) * rng.choice([-1, 1]))


def _meaningless(columns: Iterable[str], rng: Generator) -> dict[str, str]:
    letters = list("bcdfghjkmnpqrstvwxz")
    return {name: "".join(rng.choice(letters, 3)) + str(i) for i, name in enumerate(columns)}


def _renamed(value: Any, names: Mapping[str, str]) -> Any:
    if isinstance(value, dict):
        return {key: _renamed(item, names) for key, item in value.items()}
    if isinstance(value, list):
        return [_renamed(item, names) for item in value]
    if isinstance(value, str):
        return re.sub(r"\b\w+\b(?![(.])", lambda word: names.get(word[0], word[0]), value)
    return value


def as_toml(sections: Mapping[str, Mapping[str, Any]]) -> str:
    def written(value: Any) -> str:
        if isinstance(value, dict):
            return "{" + ", ".join(f'"{k}" = {written(v)}' for k, v in value.items()) + "}"
        if isinstance(value, list):
            return "[" + ", ".join(map(written, value)) + "]"
        return json.dumps(value.item() if isinstance(value, np.generic) else value)

    return "\n".join(
        f"[{name}]\n" + "".join(f"{key} = {written(value)}\n" for key, value in keys.items())
        for name, keys in sections.items()
    )
