"""Every pair of settings recovers a known truth, or is listed in CLASHES and refused.

To add a setting, add a line to SETTINGS. If it is there to cope with something in the data, give
the fleet that trait in paired_fleet.py, so that ignoring the setting gives the wrong answer.

To save time, one run tries several pairs that go together.
"""

import re
import tomllib
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pytest

from fishpower_bridge import run
from tests.helpers import close, refused
from tests.pipeline.paired_fleet import AREAS, CREEP, YEARS, logbook, true_stock, young_share

TERMS = ["year", "vessel", "month", "area", "depth"]
SOURCES = {"power.index_vessels", "power.abundance", "power.creep"}
VESSELS, LOGNORMAL = 'power.index_vessels = ["I0", "I1"]', 'model.family = "lognormal"'
FIELDS = 'space.x = "east"; space.y = "north"; space.habitat = []'


@dataclass(frozen=True)
class Setting:
    keys: str = ""  # lines of an analysis file, as section.key = value; ";" separates them
    trait: str = ""  # of the fleet
    term: str = ""  # added to the formula,
    replaces: str = ""  # in place of this one
    needs: str = ""  # keys that are added unless the other setting has its own

    def __str__(self):
        return "; ".join(filter(None, [self.keys, self.term]))


SETTINGS = [
    Setting(LOGNORMAL),
    Setting('model.family = "quasipoisson"'),
    Setting('model.family = "negbin"'),
    Setting('model.family = "tweedie"; model.tweedie_power = 1.5', "zeros"),
    Setting('model.family = "delta-gamma"', "zeros"),
    Setting('model.presence_formula = "area"', "zeros", needs='model.family = "delta-lognormal"'),
    Setting('model.zeros = "drop"', "zeros"),
    Setting('model.weights = "minutes"', "doubtful records"),
    Setting('model.cluster = "vessel"'),
    Setting('model.cluster = "trip"'),
    Setting("model.area_weights = { A = 1, B = 2, C = 6 }", "area trends", "year:area"),
    Setting(trait="season trends", term="year:month"),
    Setting(trait="depth trends", term="year:depth"),
    Setting(trait="smooth", term="poly(year, 2)", replaces="year"),
    Setting('model.method = "ml"', "", "(1 | vessel)", "vessel"),
    Setting(term="s(depth, k = 4)", replaces="depth"),
    Setting('model.correlation = "ar1"', "", "(1 | vessel)", "vessel", LOGNORMAL),
    Setting('models.other.family = "delta-gamma"'),
    Setting('model.stepwise = "deviance"; model.min_gain = 0.000001'),
    Setting("model.base_year = 2012"),
    Setting("model.drop_last_years = 1", "an unfinished year"),
    Setting("""select.where = 'gear == "trawl"'""", "other gear"),
    Setting("select.min_years = 4", "a visitor"),
    Setting('ages.columns = { 1 = "young", 2 = "old" }', "ages"),
    Setting('targeting.clusters = 2; data.species = ["hake", "ling"]', "a change of target"),
    Setting(FIELDS),
    Setting(VESSELS),
    Setting('power.abundance = "survey.csv"'),
    Setting(f"power.creep = {CREEP}"),
    Setting('power.trend = "linear"', needs=VESSELS),
    Setting('power.formula = "year + vessel + month + area + depth"', needs=VESSELS),
]

# The only pairs that are refused: a pattern for each setting, and the words of the refusal.
CLASHES = [
    ("area_weights", r"space\.", ["area_weights", "[space]"]),
    ("model.cluster", r"space\.", ["cluster", "[space]"]),
    ("correlation", r"space\.", ["correlation", "[space]"]),
    ("model.cluster", 'method = "ml"', ["cluster", "random effects"]),
    ("quasipoisson", 'method = "ml"', ["quasipoisson", "no likelihood"]),
    ("presence_formula", 'model.family = "(?!delta)', ["presence_formula", "delta family"]),
    ("presence_formula", "correlation", ["family"]),
    ("correlation", r'family = "(?!lognormal)|^s\(', ['correlation needs family = "lognormal"']),
]


def clash(pair):
    """The words in which this pair is refused, if it is."""
    for first, second in (pair, pair[::-1]):
        for one, other, words in CLASHES:
            if re.search(one, str(first)) and re.search(other, str(second)):
                return words
    return None


def keys_of(text):
    return dict(line.strip().split(" = ", 1) for line in text.split(";") if line)


def combined(group):
    """The group's keys, or None if two of its settings are alternatives."""
    own = [keys_of(setting.keys) for setting in group]
    keys = {key: value for more in own for key, value in more.items()}
    replaced = [setting.replaces for setting in group if setting.replaces]
    if len(keys) < sum(map(len, own)) or len(SOURCES & keys.keys()) > 1:
        return None
    if len(set(replaced)) < len(replaced):
        return None
    for key, value in keys_of(";".join(setting.needs for setting in group)).items():
        if not (key in SOURCES and SOURCES & keys.keys()):
            keys.setdefault(key, value)
    terms = [term for term in TERMS if term not in replaced] + [s.term for s in group if s.term]
    return {"model.formula": f'"{" + ".join(terms)}"', "model.diagnostics": "false"} | keys


def centred(values):
    return values / np.exp(np.log(values).mean())


def recovers(project, group):
    keys, traits = combined(group), sorted({setting.trait for setting in group})
    text = "\n".join(f"{key} = {value}" for key, value in keys.items())
    settings = tomllib.loads(text)
    stock = true_stock(traits, settings["model"].get("area_weights", dict.fromkeys(AREAS, 1)))
    power = (1 + CREEP) ** (YEARS - settings["model"].get("base_year", YEARS[0]))
    records = logbook(traits)
    if "power.index_vessels" not in keys:
        records = records[records["creeps"]]
    project.add("survey.csv", stock.rename_axis("year").rename("index").reset_index())
    project.add("log.csv", records)
    if "ages" not in settings:
        project.add("numbers.csv", records.groupby("year")["catch"].sum().rename("1").reset_index())
        text += '\ntuning.catch_at_age = "numbers.csv"\ntuning.covers = "all"'
    path = project.add("analysis.toml", f'data.file = "log.csv"\ndata.delimiter = ","\n{text}')
    results = run(path, r_check="off")

    index, effort = (
        table.set_index("year").loc[YEARS] for table in (results.index, results.effort)
    )
    close(index["index"], centred(stock * power), rel=0.015)
    if "power" in settings:
        close(effort["power"], power, rel=0.015)
        close(index["corrected"], centred(stock), rel=0.015)
    for _, table in results.model_indices.groupby("model") if "models" in settings else ():
        close(table["index"], centred(stock * power), rel=0.015)
    if "ages" in settings:
        young, old = (
            own.set_index("year").loc[YEARS] for _, own in results.index_at_age.groupby("age")
        )
        close(centred(old["corrected"]), index["corrected"], rel=0.015)
        close(young["corrected"] / old["corrected"], young_share(YEARS - YEARS[0]), rel=0.015)
    else:
        close(centred(results.cpue_at_age.set_index("year")["cpue"][YEARS]), index["corrected"])
    totals = records[records["creeps"]].groupby("year")[["catch", "effort"]].sum().loc[YEARS]
    close(effort[["catch", "nominal_effort"]], totals)
    close(centred(effort["catch"] / effort["effective_effort"]), index["corrected"])


def suit(group):
    """Whether the settings can all be expected to go together."""
    keys = combined(group)
    needs = [keys_of(setting.needs).get("model.family") for setting in group]
    if any(map(clash, combinations(group, 2))):
        return False
    return keys and all(family in (None, keys.get("model.family")) for family in needs)


def groups(size=6):
    """Each setting alone, and then groups that between them hold every pair."""
    yield from ([setting] for setting in SETTINGS)
    waiting = {frozenset(pair): pair for pair in combinations(SETTINGS, 2) if combined(pair)}
    while waiting:
        group = list(next(iter(waiting.values())))
        while len(group) < size:
            gains = {s: sum(frozenset([s, own]) in waiting for own in group) for s in SETTINGS}
            fitting = [s for s in SETTINGS if gains[s] and s not in group and suit([*group, s])]
            if not fitting:
                break
            group.append(max(fitting, key=gains.get))
        for pair in combinations(group, 2):
            waiting.pop(frozenset(pair), None)
        yield group


@pytest.mark.parametrize("group", list(groups()), ids=lambda group: " & ".join(map(str, group)))
def test_settings_together(project, group):
    if len(group) == 2 and (words := clash(group)):
        with refused(*words):
            recovers(project, group)
    else:
        recovers(project, group)
