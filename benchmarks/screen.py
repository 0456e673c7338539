"""How often the screen names an injected fault, and how often it finds one in sound data.

Run it as `python -m benchmarks.screen`; `--speed` times it on a million records instead.
The public logbooks are used where FISHPOWER_TEST_DATA is set.
"""

import argparse
import os
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import fishpower_bridge
from fishpower_bridge.config.load import load_analysis
from fishpower_bridge.logbook import load
from fishpower_bridge.logbook.records import Origin, Records
from fishpower_bridge.logbook.written import Written
from fishpower_bridge.simulate.fleet import Scenario, simulate_fleet
from fishpower_bridge.steps.screen import run as step
from fishpower_bridge.steps.screen.finding import Finding
from fishpower_bridge.steps.screen.method import screen
from fishpower_bridge.steps.screen.subject import Subject
from tests.simulators import faults

Inject = Callable[[pd.DataFrame, float, np.random.Generator], pd.DataFrame]
MATTERS = 0.05
TERMS = ("year", "vessel", "month", "area", "gear", "country", "depth")
AGES = {"n1": "1", "n2": "2"}


@dataclass(frozen=True)
class Fault:
    name: str
    inject: Inject
    sizes: tuple[float, ...]
    check: str
    column: str


FAULTS = [
    Fault("unit of catch", faults.changed_unit("catch"), (2.2046, 10, 1000), "units", "catch"),
    Fault("unit of effort", faults.changed_unit("effort"), (1.852, 10, 60), "units", "effort"),
    Fault("catch, in mid-year", faults.unit_in_mid_year("catch"), (10, 1000), "units", "catch"),
    *(
        Fault(f"code {code}", faults.missing_code(code), (0.03, 0.3), "missing codes", "depth")
        for code in (-999, -9, 0, 999)
    ),
    Fault("hauls repeated", faults.repeated_hauls(True), (2, 9), "repeated hauls", "grade"),
    Fault("... in some years", faults.repeated_hauls(False), (2, 5), "repeated hauls", "grade"),
    Fault("... no haul id", faults.repeated_hauls(True, False), (3,), "repeated hauls", "grade"),
    Fault(
        "... two classes", faults.hauls_by_sex_and_length, (3,), "repeated hauls", "sex and length"
    ),
    Fault("months missing", faults.incomplete_year, (1, 3, 6), "incomplete years", "year"),
    Fault("full stop in a code", faults.full_stop("area"), (0.3, 1), "spellings", "area"),
    Fault("rate as catch", faults.rate_as_catch, (1000,), "effort twice", "catch"),
    Fault("unsampled ages", faults.unsampled_hauls, (0.1, 0.4), "unsampled ages", "catch"),
]


def simulated(seed: int) -> pd.DataFrame:
    """Fleets of many sizes and families, with a depth that affects the catch."""
    rng = np.random.default_rng(seed)
    scenario = Scenario(
        vessels=int(rng.integers(5, 40)),
        years=int(rng.integers(6, 20)),
        records=int(rng.integers(800, 3_000)),
        family=str(rng.choice(["gamma", "lognormal", "delta-gamma", "tweedie", "negbin"])),
        noise=rng.uniform(0.4, 1),
    )
    log = simulate_fleet(scenario, seed).records
    depth = np.round(200 * np.exp(0.35 * log["depth"]))
    effort = np.round(log["effort"], rng.integers(2)) + 1
    log = log.assign(depth=depth, effort=effort, catch=log["catch"] / log["effort"] * effort)
    log["catch"] *= np.exp((depth - 200) / 300)
    return log if seed % 2 else log.drop(columns="date")


def public_logbooks() -> Iterator[tuple[str, pd.DataFrame]]:
    """Neither has a depth, so each gets a simulated one, with a simulated effect on the catch."""
    if not (folder := os.environ.get("FISHPOWER_TEST_DATA")):
        print("FISHPOWER_TEST_DATA is not set, so the public logbooks are left out.")
        return
    roles = {
        "swordfish": {"Vessel_No": "vessel", "HOOKnr": "effort", "SWFS": "catch", "FT": "area"},
        "greenland-halibut": {"days_fished": "effort", "tonnes": "catch", "division": "area"},
    }
    for name, columns in roles.items():
        log = pd.read_csv(Path(folder, "logbooks", f"{name}.csv")).rename(columns=columns)
        log = log.rename(columns=str.lower).astype({"catch": float, "effort": float})
        depth = np.round(200 * np.exp(np.random.default_rng(1).normal(0, 0.35, len(log))))
        yield name, log.assign(depth=depth, catch=log["catch"] * np.exp((depth - 200) / 300))


def terms_of(log: pd.DataFrame) -> list[str]:
    return [name for name in TERMS if name in log]


def as_records(log: pd.DataFrame) -> pd.DataFrame:
    ages = [name for name in AGES if name in log]
    frame = log[[*terms_of(log), "catch", "effort", *ages, *(["date"] * ("date" in log))]]
    labels = [name for name in ("vessel", "area", "gear", "country") if name in log]
    return frame.astype(dict.fromkeys(labels, "str")).astype(dict.fromkeys(labels, "category"))


def findings(log: pd.DataFrame) -> list[Finding]:
    """Call the screen as a run would, without the cost of reading a file."""
    sections: dict[str, Any] = {"model": {"formula": " + ".join(terms_of(log))}}
    if "n1" in log:
        sections["ages"] = {"columns": {age: name for name, age in AGES.items()}}
    origin = Origin(pd.Categorical(["log"] * len(log)), np.arange(len(log)) + 2)
    measures = {"effort_is_records": False, "catch_is_from_rate": False}
    records, written = Records(as_records(log), origin), Written(log.astype("str"))
    catches = frozenset(["catch", *AGES])
    return screen(Subject(records, load_analysis(sections, log), written, measures, catches))


def outputs(log: pd.DataFrame) -> pd.DataFrame:
    """The log index of a Gamma GLM of the positive catches, and the log of each year's effort."""
    frame = as_records(log)
    frame = frame[(frame["catch"] > 0) & (frame["effort"] > 0)]
    fit = fishpower_bridge.standardise(frame, " + ".join(terms_of(log)), family="gamma")
    index = fit.index.set_index("year")["index"]
    return np.log(pd.DataFrame({"index": index, "effort": log.groupby("year")["effort"].sum()}))


def matters(fault: Fault, sound: pd.DataFrame, log: pd.DataFrame) -> bool:
    """Whether the fault moves some year's index or effort by over 5%."""
    if fault.check in ("units", "repeated hauls"):
        return True  # by construction
    if fault.check == "unsampled ages":
        lost = log["catch"].where(log["n1"] + log["n2"] == 0, 0).groupby(log["year"]).sum()
        return bool(np.ptp(lost / log.groupby("year")["catch"].sum()) > MATTERS)
    try:
        return bool(np.expm1((outputs(log) - sound).abs().max(axis=None)) > MATTERS)
    except fishpower_bridge.InputError:
        return True


def detection(trials: int) -> None:
    sources = {"simulated": [simulated(seed) for seed in range(trials)]}
    sources |= {name: [log] * trials for name, log in public_logbooks()}
    sound = {id(log): log for logs in sources.values() for log in logs}
    results = {key: outputs(log) for key, log in sound.items()}
    print(f"Named with its true cause / moved a year by over 5%, in {trials} trials:", *sources)
    for number, fault in enumerate(FAULTS):
        for size in fault.sizes:
            cells = []
            for logs in sources.values():
                named = moved = 0
                for seed, log in enumerate(logs):
                    faulty = fault.inject(log, size, np.random.default_rng([number, seed]))
                    if matters(fault, results[id(log)], faulty):
                        found = {(f.check, f.column) for f in findings(faulty)}
                        moved, named = moved + 1, named + ((fault.check, fault.column) in found)
                cells.append(f"{named:3}/{moved:<3}")
            print(f"  {fault.name:20} {size:<7g}", *cells, flush=True)


def false_alarms(fleets: int) -> None:
    changes: dict[str, tuple[Inject, float]] = {
        "sound fleets": (lambda log, size, rng: log, 1),
        "a fourfold recruitment pulse": (faults.recruitment_pulse, 4),
        "hauls twice as long in some years": (faults.longer_hauls, 2),
        "the same for a rare species": (faults.rare_species, 2),
    }
    logs = [simulated(10_000 + seed) for seed in range(fleets)]
    for name, (change, size) in changes.items():
        found = [
            findings(change(log, size, np.random.default_rng(i))) for i, log in enumerate(logs)
        ]
        kinds = Counter(finding.check for some in found for finding in some)
        print(f"With a finding, {name}: {sum(map(bool, found))} of {fleets}", dict(kinds))
    for name, log in public_logbooks():
        print(f"{name}, without a fault:", [str(finding.note) for finding in findings(log)])
        pulses = [faults.recruitment_pulse(log, 4, np.random.default_rng(i)) for i in range(30)]
        called = sum(any(f.check == "units" for f in findings(pulse)) for pulse in pulses)
        print(f"  fourfold pulses called a change of unit: {called} of {len(pulses)}")


def speed() -> None:
    """The CPU time of the screen, as a share of the rest of the same run."""
    spent = [0.0]

    def timed(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            start = time.process_time()
            result = function(*arguments)
            spent[0] += time.process_time() - start
            return result

        return call

    step.run, load.sample_of_rows = timed(step.run), timed(load.sample_of_rows)
    log = simulate_fleet(Scenario(vessels=300, years=20, records=1_000_000), 1).records
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        log.round({"depth": 2, "catch": 1, "effort": 1}).query("catch > 0").to_csv(
            path, index=False
        )
        for diagnostics in (True, False):
            model = {"formula": "year + vessel + month + area + depth", "diagnostics": diagnostics}
            spent[0], start = 0, time.process_time()
            fishpower_bridge.run({"data": {"file": path}, "model": model}, r_check="off")
            rest = time.process_time() - start - spent[0]
            print(f"diagnostics {diagnostics}: {spent[0] / rest:.1%} of {rest:.1f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--speed", action="store_true")
    parser.add_argument("--trials", type=int, default=20, help="for each fault, size and logbook")
    parser.add_argument("--fleets", type=int, default=100, help="sound fleets")
    options = parser.parse_args()
    if options.speed:
        speed()
    else:
        false_alarms(options.fleets)
        detection(options.trials)
