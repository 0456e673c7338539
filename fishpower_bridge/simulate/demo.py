"""The demo: a stock that falls while creep of 3% a year keeps the nominal CPUE flat."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ..arrays import Array
from ..formats.lowestoft.fleet import Fleet
from ..formats.lowestoft.write import format_file
from ..resources import resource
from ..steps.xsa.stock import Stock
from .fleet import Scenario, simulate_fleet
from .stock import AGES, FLEET_AGES, WEIGHT, StockScenario, simulate_stock, stock_files

_SCENARIO = Scenario(
    vessels=28,
    years=16,
    records=8_000,
    noise=0.3,
    creep=0.03,
    stock_trend=-0.035,
    stock_scatter=0.05,
    index_vessels=4,
    vessel_sd=0.2,
)
_SEED = 3
_LINF, _GROWTH = 70, 0.18
# The sd of log CPUE that a vessel's hauls, or a month's, share within a year.
_RANDOM_SD = {"vessel": 0.08, "month": 0.05}


def demo_files() -> dict[str, bytes]:
    fleet = simulate_fleet(_SCENARIO, _SEED)
    stock = simulate_stock(StockScenario(_SCENARIO.years), _SEED, fleet.truth["stock"].to_numpy())
    records = _with_random_effects(fleet.records)
    logbook = records[["date", "vessel", "area", "effort", "catch"]].round(
        {"effort": 1, "catch": 1}
    )
    commercial = records[records["vessel"].cat.codes >= _SCENARIO.index_vessels]
    numbers = _catch_at_age(commercial, stock.fishable)
    tables = {
        "logbook.csv": logbook.rename(columns={"effort": "hours", "catch": "kg"}),
        "vessels.csv": fleet.vessels[["vessel", "hp"]].astype({"hp": int}),
        "numbers.csv": numbers.reset_index(),
        "catch.csv": pd.DataFrame(
            {"year": stock.stock.years, "catch": (stock.stock.catch @ WEIGHT).round().astype(int)}
        ),
        "lengths.csv": _catch_at_length(stock.stock),
        "truth.csv": fleet.truth[["year", "stock", "power"]].merge(stock.truth).round(6),
    }
    files = {
        name: t.to_csv(index=False, lineterminator="\n").encode() for name, t in tables.items()
    }
    for name, text in stock_files(stock.stock, [stock.survey]).items():
        files[f"stock/{name}"] = text.encode()
    fleets = [stock.survey, _with_nominal_effort(commercial, numbers)]
    return files | {
        "stock/fleets.txt": format_file("Simulated stock", fleets).encode(),
        "messy.csv": _messy(logbook).encode(),
        "analysis.toml": (resource("templates") / "demo.toml").read_bytes(),
    }


def _with_random_effects(records: pd.DataFrame) -> pd.DataFrame:
    rng, catch = np.random.default_rng([_SEED, 1]), records["catch"]
    for column, sd in _RANDOM_SD.items():
        cells = records.groupby(["year", column], observed=True).ngroup()
        catch = catch * rng.lognormal(0, sd, cells.max() + 1)[cells]
    return records.assign(catch=catch)


def _catch_at_age(records: pd.DataFrame, fishable: Array) -> pd.DataFrame:
    """Samples of the stock's ages, raised to the catch of these records."""
    catch = records.groupby("year")["catch"].sum()
    shares = fishable * np.random.default_rng(_SEED).lognormal(0, 0.1, fishable.shape)
    numbers = shares * (catch.to_numpy() / (shares @ WEIGHT))[:, None]
    table = pd.DataFrame(numbers.round().astype(int), catch.index, AGES)
    return table[list(FLEET_AGES)]


def _catch_at_length(stock: Stock) -> pd.DataFrame:
    """The stock's catch in classes of 2 cm, from von Bertalanffy growth with a CV of 10%."""
    edges, mean = np.arange(10, 92, 2), _LINF * -np.expm1(-_GROWTH * (AGES + 0.5))
    shares = np.diff(ndtr((edges / mean[:, None] - 1) / 0.1))
    table = pd.DataFrame((stock.catch @ shares).round().astype(int), stock.years, edges[:-1])
    return table.stack().rename_axis(["year", "length"]).rename("numbers").reset_index()


def _with_nominal_effort(records: pd.DataFrame, numbers: pd.DataFrame) -> Fleet:
    """The fleet as a working group's tuning file would have it."""
    hours = tuple(records.groupby("year")["effort"].sum().round())
    ages, rows = (FLEET_AGES[0], FLEET_AGES[-1]), tuple(map(tuple, numbers.to_numpy()))
    return Fleet("Trawlers", numbers.index[0], (0, 1), ages, hours, rows)


def _messy(logbook: pd.DataFrame) -> str:
    """The same hauls as a spreadsheet might hold them, for the walk-through to correct."""
    rng = np.random.default_rng([_SEED, 2])
    nets = logbook.sample(500, random_state=rng).assign(gear="GNS", vessel="N01", effort=24.0)
    rows = pd.concat([logbook.assign(gear="OTB"), nets]).sort_values("date", kind="stable")
    vessel = rows["vessel"].astype(str)
    hours = rows["effort"].astype(str).str.replace(".", ",")
    table = {
        "Date": rows["date"].dt.strftime("%d/%m/%Y"),
        "Boat": vessel.mask(rng.random(len(rows)) < 0.005, vessel.str.lower()),
        "Gear": rows["gear"],
        "Area": rows["area"],
        "Hours fished": hours.mask(rng.random(len(rows)) < 0.005, "unknown"),
        "Cod (kg)": rows["catch"],
        "Haddock (kg)": (rows["effort"] * rng.gamma(2, 5, len(rows))).round(1),
    }
    text = pd.DataFrame(table).to_csv(index=False, sep=";", decimal=",", lineterminator="\r\n")
    return f"Simulated logbooks;;;;;;\r\n{text}"


def against_truth(folder: Path, output: Path) -> str:
    """How the demo's assessments compare with the stock that was simulated."""
    truth = pd.read_csv(folder / "truth.csv").iloc[-1]
    error = pd.read_csv(output / "xsa_summary.csv", index_col="scenario")["ssb"] / truth["ssb"] - 1
    return (
        f"The simulated SSB of {truth['year']:.0f} is {truth['ssb']:,.0f}. XSA is off by "
        f"{error['base']:+z.0%} with nominal effort, and by {error['corrected']:+z.0%} with "
        "corrected effort."
    )
