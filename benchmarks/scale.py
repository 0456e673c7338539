"""The whole command, report included and R check off, from 100,000 to 10 million records.

Name one of the MODELS to run it alone.
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import FACTORS, crossed_logbook, measured, report, require_one_thread
from scipy.special import expit

LEVELS = (20, 500, 12, 4, 110)
HAULS = 5  # in the average trip
STRAYS = 0.1  # the share of hauls in an area next to their trip's
RANDOM_SD = {
    ("year", "vessel"): 0.2,
    ("year", "area"): 0.2,
    ("year", "month"): 0.15,
    ("trip",): 0.3,
}
COMMAND = ["-m", "fishpower_bridge"]


def logbook_of_trips(records: int, zeros: bool = False) -> pd.DataFrame:
    """Simulated Gamma catches. A trip has one vessel, year, month and metier, and its own luck.

    With `zeros`, about 30% of the hauls catch nothing, and more of them where catches are poor.
    """
    rng, trips = np.random.default_rng(2), crossed_logbook(records // HAULS, LEVELS)
    trip = np.sort(np.append(trips.index, rng.integers(len(trips), size=records - len(trips))))
    log = trips[list(FACTORS)].iloc[trip].assign(trip=trip + 1)
    areas = log["area"].cat
    moves = rng.choice([-1, 0, 1], records, p=[STRAYS / 2, 1 - STRAYS, STRAYS / 2])
    log["area"] = areas.categories[(areas.codes.to_numpy() + moves) % len(areas.categories)]
    eta = np.full(records, 3.0)
    for columns, sd in ({(name,): 0.25 for name in FACTORS} | RANDOM_SD).items():
        groups = log.groupby(list(columns), observed=True).ngroup().to_numpy()
        eta += rng.normal(0, sd, groups.max() + 1)[groups]
    effort = np.round(rng.gamma(8, 1.5, records) + 0.5, 1)
    catch = np.round(rng.gamma(3, np.exp(eta) / 3) * effort, 1) + 0.1
    if zeros:
        catch *= rng.random(records) < expit(0.93 + eta - eta.mean())
    return log.assign(effort=effort, catch=catch)


def plain(records: int, logbook: Path, analysis: Path) -> None:
    crossed_logbook(records, LEVELS).to_csv(logbook, index=False, float_format="%.1f")
    formula = " + ".join(FACTORS)
    analysis.write_text(f'[data]\nfile = "{logbook.name}"\n[model]\nformula = "{formula}"\n')


def default(records: int, logbook: Path, analysis: Path, zeros: bool = False) -> None:
    """The analysis is what `init` writes, unedited."""
    logbook_of_trips(records, zeros).to_csv(logbook, index=False, float_format="%.1f")
    command = [sys.executable, *COMMAND, "init", str(logbook), "-o", str(analysis)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


# What writes the logbook and its analysis, and the most gigabytes at ten million records.
MODELS = {"plain": (plain, 4), "default": (default, 6), "delta": (partial(default, zeros=True), 6)}


def run(name: str, records: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        analysis = Path(folder, "analysis.toml")
        MODELS[name][0](records, Path(folder, "log.csv"), analysis)
        options = ["-o", Path(folder, "out"), "--r-check", "off", "--quiet"]
        return measured([*COMMAND, "run", analysis, *options])


def scaling(name: str) -> list[bool]:
    met, before = [], None
    for records in (100_000, 1_000_000, 10_000_000):
        seconds, peak = run(name, records)
        print(f"The {name} model, {records:,} records: {seconds:.1f} s, {peak:.2f} GB")
        if before:
            met.append(report("time, over that for a tenth", seconds / before[0], 12, at_most=True))
            met.append(report("memory, over that for a tenth", peak / before[1], 12, at_most=True))
        before = seconds, peak
    return [*met, report("peak GB", peak, MODELS[name][1], at_most=True)]


if __name__ == "__main__":
    require_one_thread()
    verdicts = [met for name in sys.argv[1:] or MODELS for met in scaling(name)]
    sys.exit(not all(verdicts))
