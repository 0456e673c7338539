"""Small analyses of simulated data that together write every table."""

import tomllib

import numpy as np
import pandas as pd

import fishpower_bridge as fp
from fishpower_bridge.simulate.beam_trawl import simulate_trips
from fishpower_bridge.simulate.fleet import Scenario, simulate_fleet
from fishpower_bridge.simulate.tows import simulate_tows

QUICK = {"formula": "year + vessel", "diagnostics": False}


def run(data=None, r_check="off", **sections):
    return fp.run(sections, data=data, r_check=r_check)


def logbook(family="gamma"):
    scenario = Scenario(vessels=8, years=6, areas=3, records=700, index_vessels=2, family=family)
    records, rng = simulate_fleet(scenario, seed=1).records, np.random.default_rng(1)
    names = ["lat", "lon", "depth", "sole", "dab", "ling", "n1", "n2"]
    more = pd.DataFrame(rng.gamma(4, 0.25, (len(records), len(names))), columns=names)
    vessel = pd.factorize(records["vessel"])[0]
    return records.assign(
        **more, hp=300 + 10 * vessel, gear=vessel % 2, zone=records["area"] == "A1"
    )


def fixed_effects():
    records = logbook()
    drift = np.where(records["vessel"] == "V03", 1.3 ** (records["year"] - 2000), 1)
    model = {"formula": "year + vessel + month + area", "split_half": True, "period": "quarter"}
    power = {"index_vessels": ["V01", "V02"], "attributes": ["hp"], "spatial_scales": ["zone"]}
    yield run(
        pd.concat([records.assign(catch=records["catch"] * drift), records[:1]]),
        model=model | {"cross_validate": 2},
        models={"lognormal": {"family": "lognormal"}},
        select={"min_years": 2},
        power=power,
        catchability={"factors": ["gear", "month", "area"], "interactions": [["gear", "area"]]},
    )
    gap = (records["year"] == records["year"].min()) & records["zone"]
    crossed = {"formula": "year * area + vessel", "regions": "area"}
    yield run(records[~gap], model=QUICK | crossed, power={"index_vessels": ["V01", "V02"]})
    biomass = records.assign(biomass=records["year"] - 1990)
    yield run(biomass, model=QUICK | {"formula": "log(biomass) + vessel"})
    zeros = logbook("delta-gamma").eval("catch = catch * (vessel != 'V05')")
    yield run(zeros, model={"formula": "year + vessel", "family": "delta-gamma", "stepwise": "aic"})
    rates = records.rename(columns={"catch": "rate"}).drop(columns="effort")
    yield run(rates, "require", columns={"cpue": "rate"}, model=QUICK)


def random_effects():
    records = logbook()
    yield run(records, model=QUICK | {"formula": "year + (1 | vessel)", "family": "lognormal"})
    delta = {"formula": "year + s(depth) + (1 | vessel)", "family": "delta-gamma"}
    yield run(logbook("delta-gamma"), model=QUICK | delta)
    grid = records[["lat", "lon", "depth"]][:40].eval("depth = 2 * depth")
    yield run(
        records,
        model={"formula": "year + depth"},
        space={"cutoff_km": 60, "grid": grid, "cell_area": 100, "spatiotemporal": "off"},
        ages={"columns": {"1": "n1", "2": "n2"}},
    )


def fields_in_km():
    records = logbook("delta-gamma").eval("east = 100 * lon").eval("north = 100 * lat")
    space = {"x": "east", "y": "north", "cutoff_km": 60, "spatiotemporal": "off"}
    yield run(records, model=QUICK | {"family": "delta-gamma"}, space=space)


def targeting():
    for method in ("cluster", "pca", "stephens-maccall"):
        records = logbook("delta-gamma").eval("sole = sole * (depth > 1)")
        sections = {
            "data": {"species": ["catch", "sole", "dab", "ling"]},
            "model": QUICK | {"family": "delta-gamma"},
            "targeting": {"method": method},
        }
        yield fp.run(sections, data=records, r_check="off")


def several_runs(folder):
    records = logbook()
    run(records[records["year"] < records["year"].max()], model=QUICK).write(folder, report=False)
    landings = pd.DataFrame({"year": records["year"].unique(), "landings": 1e9})
    yield run(
        records[1:],
        model=QUICK | {"formula": "year + vessel + area"},
        report={"previous": str(folder), "landings": landings},
    )
    year_only = QUICK | {"formula": "year"}
    yield run(records.drop(columns="vessel"), model=year_only, report={"previous": str(folder)})
    data = {"by": "area", "record": ["vessel", "date", "area"]}
    sections = {"data": data, "model": QUICK, "combine": {}, "scenarios": {}}
    yield fp.run(sections, data=records, r_check="off")


def trips_and_tows():
    fleet = simulate_trips(seed=1, trips=2500, vessels=20, years=8, areas=2)
    other = {"catch": "bycatch", "assessment": fleet.assessments["bycatch"], "price": 1}
    section = {"assessment": fleet.assessments["catch"], "register": fleet.register, "price": 5}
    yield run(
        fleet.trips.drop(columns="hp"), partial_f=section | {"weekly": True, "species": [other]}
    )
    tows = simulate_tows(seed=1, series=48, n=2, p=5)
    yield run(tows, depletion={"by": ["vessel"], "bootstrap": 50})


def assessments():
    """The demo's files must be in the current folder, and R must find a package called spict."""
    with open("analysis.toml", "rb") as file:
        demo = tomllib.load(file)
    demo["xsa"] |= {"files": {"tuning": "stock/fleets.txt"}, "fleet": "Trawlers", "retro_years": 1}
    demo["advice"]["discard_rate"] = 0.2
    survey = {"index": pd.DataFrame({"year": range(2005, 2021), "index": 1}), "timing": 0.5}
    demo["spict"] = {"catch": "catch.csv", "surveys": {"Survey": survey}}
    demo |= {"model": QUICK, "models": {}, "power": {"creep": 0.02}}
    yield fp.run(demo, r_check="off")


def every_table(folder):
    """Each table's name with one of its instances, as often as it is written."""
    models = fixed_effects(), random_effects(), fields_in_km(), targeting()
    for group in (*models, trips_and_tows(), assessments(), several_runs(folder / "previous")):
        for results in group:
            for one in (results, *results.fleets.values()):
                yield from one.tables.items()
