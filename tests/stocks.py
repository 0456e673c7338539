"""Simulated stocks for the tests of [xsa]."""

import pandas as pd

import fishpower_bridge
from fishpower_bridge.simulate.stock import StockScenario, simulate_stock, stock_files
from fishpower_bridge.steps.xsa.stock import Index

SMALL = simulate_stock(StockScenario(years=12), seed=1)
XSA = '[xsa]\nindex_file = "stock/index.txt"\nfbar = [3, 6]\nretro_years = 0\n'


def as_index(fleet):
    return Index(fleet.name, fleet.timing, pd.DataFrame(fleet.index, fleet.years, fleet.ages))


def add_stock(project, simulated=SMALL, fleets=None):
    files = stock_files(simulated.stock, fleets or [simulated.fleet, simulated.survey])
    for name, text in files.items():
        project.add(f"stock/{name}", text)
    return files


def assess(project, keys="", head=XSA, r_check="off"):
    return fishpower_bridge.run(project.add("analysis.toml", head + keys), r_check=r_check)
