"""The wait for the whole command, with its report and R check, beside that of a release.

Name some of the CASES to run only those. Git supplies the release. The swordfish logbook is in the
folder that FISHPOWER_TEST_DATA names, and is skipped without it.
"""

import argparse
import compileall
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import penalised
import psutil
from common import report, require_one_thread
from scale import MODELS
from speed import HERRING, herring_fleet

RELEASE = "bdd3e11"
ROOT = Path(__file__).resolve().parents[1]
SWORDFISH = """
[data]
file = "{file}"
[columns]
vessel = "Vessel_No"
catch = "SWFS"
effort = "HOOKnr"
lon = "Long"
[model]
family = "delta-gamma"
formula = "year + vessel + month + factor(FT)"
"""
ARMA = f"""
[data]
file = "herring.csv"
[model]
family = "lognormal"
correlation = "arma11"
formula = "{HERRING}"
"""
_REPEAT_SECONDS = 30  # runs are repeated, up to three times, until they have taken this long


class Cost(NamedTuple):
    """Of the command, with R and every other process that it starts."""

    seconds: float
    gigabytes: float
    processor_seconds: float
    r_check: str = ""

    def __str__(self) -> str:
        used = f"{self.processor_seconds:.1f} s of processor time, {self.gigabytes:.2f} GB"
        return f"{self.seconds:.1f} s ({used}); R: {self.r_check}"


@dataclass(frozen=True)
class Bench:
    folder: Path
    release: Path
    share: float  # of each simulated logbook's records

    def simulated(self, model: str, records: int) -> Path:
        analysis, records = self.folder / f"{model}.toml", round(records * self.share)
        print(f"The {model} model, {records:,} simulated records", flush=True)
        MODELS[model][0](records, self.folder / f"{model}.csv", analysis)
        return analysis

    def written(self, title: str, text: str) -> Path:
        print(title, flush=True)
        (analysis := self.folder / "analysis.toml").write_text(text)
        return analysis

    def against_release(self, analysis: Path, target: float) -> tuple[bool, Cost]:
        before, now = best(analysis, self.release, ROOT)
        print(f"  {RELEASE}: {before}\n  this code: {now}")
        return report("share of its time", now.seconds / before.seconds, target, at_most=True), now


def unpack_release(folder: Path) -> Path:
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def watch(source: Path, *arguments: object) -> Cost:
    command = [sys.executable, "-P", "-m", "fishpower_bridge", *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(source)}
    start, before, peak = time.perf_counter(), os.times(), 0
    with psutil.Popen(command, env=environment, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, memory_of(process))
            time.sleep(0.05)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    used = sum(os.times()[2:4]) - sum(before[2:4])
    return Cost(time.perf_counter() - start, peak / 1e9, used)


def memory_of(process: psutil.Process) -> int:
    try:
        return sum(one.memory_info().rss for one in [process, *process.children(recursive=True)])
    except psutil.Error:  # one has just ended
        return 0


def measure(source: Path, analysis: Path) -> Cost:
    with tempfile.TemporaryDirectory() as output:
        cost = watch(source, "run", analysis, "-o", output, "--quiet", "--r-check", "require")
        verdict = json.loads(Path(output, "r_check.json").read_text("utf-8"))
    return cost._replace(r_check=verdict["status"])


def best(analysis: Path, *sources: Path) -> list[Cost]:
    """Each one's quickest run. They take turns, so that a busy spell slows them alike."""
    turns: list[list[Cost]] = []
    while len(turns) < 3 and sum(c.seconds for turn in turns for c in turn) < _REPEAT_SECONDS:
        turns.append([measure(source, analysis) for source in sources])
    return [min(own) for own in zip(*turns, strict=True)]


def large(bench: Bench, model: str, records: int) -> list[bool]:
    met, now = bench.against_release(bench.simulated(model, records), 1 / 3)
    return [met, report("R saw every record", now.r_check == "agree", 1)]


def ten_million(bench: Bench) -> list[bool]:
    met, now = bench.against_release(bench.simulated("delta", 10_000_000), 1 / 2)
    return [met, report("peak GB", now.gigabytes, 6, at_most=True)]


def swordfish(bench: Bench) -> list[bool]:
    if not (data := os.environ.get("FISHPOWER_TEST_DATA")):
        print("Swordfish: skipped, because FISHPOWER_TEST_DATA is not set")
        return []
    text = SWORDFISH.format(file=Path(data, "logbooks", "swordfish.csv").resolve().as_posix())
    return [bench.against_release(bench.written("Swordfish", text), 1)[0]]


def arma(bench: Bench) -> list[bool]:
    herring_fleet().to_csv(bench.folder / "herring.csv", index=False)
    return [bench.against_release(bench.written("ARMA, 53,227 simulated hauls", ARMA), 1)[0]]


def no_fit(bench: Bench) -> list[bool]:
    print("Commands that fit nothing")
    tuning = ROOT / "tests/released/0.2.0/out/tuning.txt"
    commands = {"--help": ["--help"], "tuning show": ["tuning", "show", tuning]}
    return [
        report(f"seconds for {name}", min(watch(ROOT, *words) for _ in range(3)).seconds, 1, True)
        for name, words in commands.items()
    ]


def bam(bench: Bench) -> list[bool]:
    """bam holds its coefficients densely, so it gets 930 and not the default model's 31,000."""
    records = penalised.logbook(round(100_000 * bench.share))
    records.to_csv(bench.folder / "crossed.csv", index=False)
    text = f'[data]\nfile = "crossed.csv"\n[model]\nformula = "{penalised.CROSSED}"\n'
    analysis = bench.written(f"{penalised.CROSSED}, {len(records):,} simulated records", text)
    fit, (same,) = penalised.timed_in_r(records, penalised.BAM, "0")[0], best(analysis, ROOT)
    print(f"  bam's fit alone: {fit:.1f} s\n  the whole command: {same}")
    met = report("times bam's fit", same.seconds / fit, 3, at_most=True)
    (default,) = best(bench.simulated("default", 100_000), ROOT)
    print(f"  the whole command: {default}")
    return [met, report("times bam's fit above", default.seconds / fit, 3, at_most=True)]


CASES: dict[str, Callable[[Bench], list[bool]]] = {
    "no-fit": no_fit,
    "swordfish": swordfish,
    "plain-100k": partial(large, model="plain", records=100_000),
    "plain-1m": partial(large, model="plain", records=1_000_000),
    "default-100k": partial(large, model="default", records=100_000),
    "default-1m": partial(large, model="default", records=1_000_000),
    "bam": bam,
    "arma": arma,
    "delta-10m": ten_million,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument(
        "--share", type=float, default=1, help="simulate this share of the records, for a trial"
    )
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"there is no case {min(unknown)}; choose from {', '.join(CASES)}")
    require_one_thread()
    with tempfile.TemporaryDirectory() as name:
        bench = Bench(Path(name), unpack_release(Path(name, "release")), options.share)
        for source in (bench.release, ROOT):  # as pip does when it installs
            compileall.compile_dir(source / "fishpower_bridge", quiet=1)
        met = [verdict for case in options.cases or CASES for verdict in CASES[case](bench)]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
