"""Several fleets in one run, beside separate runs of release 0.2.0, which git supplies.

With --validity, the coverage of the combined index instead. The swordfish logbook is in the folder
that FISHPOWER_TEST_DATA names, and is skipped without it.
"""

import compileall
import os
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from command import ROOT, SWORDFISH, measure, unpack_release
from common import report, require_one_thread
from numpy.random import Generator

import fishpower_bridge as fp
from fishpower_bridge.arrays import Array
from fishpower_bridge.models.series import LogSeries
from fishpower_bridge.simulate.fleet import Scenario, simulate_fleet
from fishpower_bridge.steps.combine.method import combine

SPECIES = ["SWFS", "BETN", "YFTN", "ALBC", "BLSH"]
GEARS = '[data]\nfile = "gears.csv"\nby = "gear"\n[model]\nformula = "year + vessel + month"\n'
# The first and last of 15 years, the records in a year, and the CV of a record.
SPANS = {"early": (0, 9, 60, 0.5), "late": (6, 14, 20, 0.9), "long": (2, 12, 10, 1.0)}
ALL = (*SPANS, "survey")
SHORT_OVERLAP = ("early", "late")  # four years, too few to measure the disagreement
# The series, the SD of the yearly error that makes them disagree, and the weights.
CASES = [
    (ALL, 0, "inverse-variance"),
    (ALL, 0.1, "inverse-variance"),
    (ALL, 0.2, "inverse-variance"),
    (ALL, 0.2, "equal"),
    (SHORT_OVERLAP, 0.2, "inverse-variance"),
]


def species(release: Path, folder: Path, logbook: Path) -> list[bool]:
    def seconds(source: Path, catch: str | Sequence[str]) -> float:
        text = SWORDFISH.format(file=logbook.as_posix()).replace('"SWFS"', repr(catch))
        (analysis := folder / "species.toml").write_text(text)
        return measure(source, analysis)[0]

    apart, together = sum(seconds(release, name) for name in SPECIES), seconds(ROOT, SPECIES)
    print(f"Five species: five runs of the release {apart:.1f} s, one run now {together:.1f} s")
    return [report("share of their time", together / apart, 0.5, at_most=True)]


def gears(folder: Path) -> list[bool]:
    def run(n: int) -> tuple[float, float]:
        fleets = (simulate_fleet(Scenario(records=2000), seed).records for seed in range(n))
        logbook = pd.concat(fleet.assign(gear=i) for i, fleet in enumerate(fleets))
        logbook.to_csv(folder / "gears.csv", index=False)
        (analysis := folder / "gears.toml").write_text(GEARS)
        return measure(ROOT, analysis)[:2]

    (few, little), (many, much) = run(5), run(50)
    print(f"Fleets of 2,000 records: 5 take {few:.0f} s and {little:.2f} GB, ", end="")
    print(f"and 50 take {many:.0f} s and {much:.2f} GB")
    return [
        report("ratio of the times", many / few, 12, at_most=True),
        report("ratio of the memory", much / little, 2, at_most=True),
    ]


def simulated_series(rng: Generator) -> tuple[Array, dict[str, LogSeries]]:
    """A log stock, the fitted indices of three fleets that follow it, and a survey."""
    log_stock, series = np.cumsum(rng.normal(-0.03, 0.15, 15)), {}
    for name, (first, last, n, cv) in SPANS.items():
        t = np.repeat(np.arange(first, last + 1), n)
        vessel, effort = rng.integers(0, 5, len(t)), rng.uniform(1, 5, len(t))
        mean = effort * np.exp(log_stock[t] + rng.normal(0, 0.3, 5)[vessel])
        catch = rng.gamma(cv**-2, mean * cv**2)
        records = pd.DataFrame({"year": t, "vessel": vessel, "effort": effort, "catch": catch})
        series[name] = fp.standardise(records, "year + vessel", engine="sparse").require_series()
    t = np.arange(4, 15, 2)
    survey = LogSeries(pd.Index(t), rng.normal(log_stock[t], 0.2), 0.2**2 * np.eye(len(t)))
    return log_stock, series | {"survey": survey}


def coverages(seed: int) -> Iterator[float]:
    """For each of CASES. Each series gets its own scale, and its own error in each year."""
    rng = np.random.default_rng(seed)
    log_stock, fitted = simulated_series(rng)
    truth = np.exp(log_stock - log_stock.mean())
    for names, disagreement, weights in CASES:
        series = {
            name: replace(one, log=rng.normal(one.log, disagreement) + rng.normal(0, 2))
            for name, one in fitted.items()
            if name in names
        }
        table = combine(series, dict.fromkeys(names, 1.0) if weights == "equal" else None).combined
        yield float(((table["lower"] < truth) & (truth < table["upper"])).mean())


def validity(stocks: int = 1000) -> list[bool]:
    met, shares = [], pd.DataFrame(map(coverages, range(stocks)))
    for (names, disagreement, weights), (_, share) in zip(CASES, shares.items(), strict=True):
        print(f"{len(names)} series, disagreement {disagreement}, {weights} weights:")
        print(f"  {stocks} stocks, standard error {share.sem():.3f}")
        if names == SHORT_OVERLAP:
            print(f"  coverage: {share.mean():.3f} (no target, since a run warns of this overlap)")
            continue
        met.append(report("coverage", share.mean(), 0.93))
        met.append(report("coverage", share.mean(), 0.97, at_most=True))
    return met


def speed() -> list[bool]:
    with tempfile.TemporaryDirectory() as name:
        folder, met = Path(name), []
        release = unpack_release(folder / "release")
        for source in (release, ROOT):  # as pip does when it installs
            compileall.compile_dir(source / "fishpower_bridge", quiet=1)
        if data := os.environ.get("FISHPOWER_TEST_DATA"):
            met += species(release, folder, Path(data, "logbooks", "swordfish.csv").resolve())
        return met + gears(folder)


if __name__ == "__main__":
    require_one_thread()
    sys.exit(int(not all(validity() if "--validity" in sys.argv else speed())))
