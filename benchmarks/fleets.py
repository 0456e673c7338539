"""Several fleets in one run, beside separate runs of release 0.2.0, which git supplies.

With --validity, the coverage of the combined index instead. The swordfish logbook is in the folder
that FISHPOWER_TEST_DATA names, and is skipped without it.
"""

import compileall
import os
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from command import ROOT, SWORDFISH, measure, unpack_release
from common import report, require_one_thread

import fishpower_bridge as fp
from fishpower_bridge.simulate.fleet import Scenario, simulate_fleet

SPECIES = ["SWFS", "BETN", "YFTN", "ALBC", "BLSH"]
GEARS = '[data]\nfile = "gears.csv"\nby = "gear"\n[model]\nformula = "year + vessel + month"\n'
# The first and last of 15 years, the records in a year, and the CV of a record.
SPANS = {"early": (0, 9, 60, 0.5), "late": (6, 14, 20, 0.9), "long": (2, 12, 10, 1.0)}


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


def coverage(seed: int, disagreement: float, weights: str) -> float:
    """Three simulated fleets and a survey. Each has its own yearly error of sd `disagreement`."""
    rng = np.random.default_rng(seed)
    log_stock = np.cumsum(rng.normal(-0.03, 0.15, 15))

    def seen() -> np.ndarray:
        return np.exp(log_stock + rng.normal(0, disagreement, 15) + rng.normal(0, 2))

    fleets = []
    for name, (first, last, n, cv) in SPANS.items():
        t = np.repeat(np.arange(first, last + 1), n)
        vessel, effort = rng.integers(0, 5, len(t)), rng.uniform(1, 5, len(t))
        mean = effort * seen()[t] * np.exp(rng.normal(0, 0.3, 5))[vessel]
        catch = rng.gamma(cv**-2, mean * cv**2)
        columns = {"year": 2000 + t, "vessel": vessel, "effort": effort, "catch": catch}
        fleets.append(pd.DataFrame(columns).assign(gear=name))
    index = seen() * np.exp(rng.normal(0, 0.2, 15))
    survey = pd.DataFrame({"year": 2000 + np.arange(15), "index": index, "se_log": 0.2})[4::2]
    analysis = {
        "data": {"by": "gear"},
        "model": {"formula": "year + vessel", "diagnostics": False},
        "combine": {"weights": weights, "series": {"Survey": survey}},
    }
    table = fp.run(analysis, data=pd.concat(fleets), r_check="off", engine="sparse").combined
    truth = np.exp(log_stock - log_stock.mean())
    return float(((table["lower"] < truth) & (truth < table["upper"])).mean())


def validity(runs: int = 150) -> list[bool]:
    met = []
    cases = [(0, "inverse-variance"), (0.2, "inverse-variance"), (0.2, "equal")]
    for i, (disagreement, weights) in enumerate(cases):
        share = np.mean([coverage(i * runs + s, disagreement, weights) for s in range(runs)])
        print(f"Combined index, {runs} stocks, disagreement {disagreement}, {weights} weights:")
        met += [report("coverage", share, 0.93), report("coverage", share, 0.97, at_most=True)]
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
