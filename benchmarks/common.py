"""What the benchmarks share."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

FACTORS = ("year", "vessel", "month", "metier", "area")


def crossed_logbook(records: int, levels: Sequence[int], zeros: float = 0) -> pd.DataFrame:
    """Simulated Gamma catches on five crossed factors of unequal frequencies."""
    rng, columns = np.random.default_rng(1), {}
    eta = np.full(records, 3.0)
    for name, size in zip(FACTORS, levels, strict=True):
        codes = rng.choice(size, records, p=rng.dirichlet(np.full(size, 5)))
        eta += rng.normal(0, 0.25, size)[codes]
        columns[name] = pd.Categorical.from_codes(codes, [f"{name[0]}{i}" for i in range(size)])
    columns["year"] = columns["year"].codes.astype(int) + 2000
    columns["month"] = columns["month"].codes.astype(int) + 1
    effort = np.round(rng.gamma(8, 1.5, records) + 0.5, 1)
    catch = np.round(rng.gamma(3, np.exp(eta) / 3) * effort, 1) + 0.1
    return pd.DataFrame(columns).assign(effort=effort, catch=catch * (rng.random(records) >= zeros))


def best_times(*jobs: Callable[[], object], budget: float = 6) -> list[float]:
    """Each job's quickest run. They take turns, so that a busy spell slows them alike."""
    times: list[list[float]] = [[] for _ in jobs]
    while sum(map(sum, times)) < budget:
        for job, own in zip(jobs, times, strict=True):
            for _ in range(3):
                start = time.perf_counter()
                job()
                own.append(time.perf_counter() - start)
                if own[-1] > budget:
                    break
    return [min(own) for own in times]


def time_in_r(records: pd.DataFrame, fit: str, answer: str) -> tuple[float, float]:
    """Seconds for `fit` and its covariance, on a data frame `d` in memory; and `answer`."""
    script = f"""
    d <- read.csv("d.csv"); d$cpue <- d$catch / d$effort
    for (n in intersect(names(d), c{FACTORS})) d[[n]] <- factor(d[[n]])
    library(nlme)
    seconds <- system.time({{ m <- {fit}; v <- vcov(m) }})[["elapsed"]]
    cat(seconds, sprintf("%.17g", {answer}))
    """
    with tempfile.TemporaryDirectory() as folder:
        records.to_csv(Path(folder, "d.csv"), index=False)
        Path(folder, "fit.R").write_text(script)
        seconds, value = subprocess.check_output(["Rscript", "fit.R"], cwd=folder).split()
    return float(seconds), float(value)


def measured(arguments: Sequence[object]) -> tuple[float, float]:
    """Seconds and peak gigabytes of a fresh Python process."""
    # Through a small parent, since a child's peak starts at that of the process that forked it.
    watch = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    start = time.perf_counter()
    command = [sys.executable, "-c", watch, sys.executable, *map(str, arguments)]
    peak = int(subprocess.check_output(command).split()[-1])
    return time.perf_counter() - start, peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def require_one_thread() -> None:
    if any(os.environ.get(name) != "1" for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")):
        sys.exit("Set OMP_NUM_THREADS=1 and OPENBLAS_NUM_THREADS=1, or use make bench.")


def report(what: str, value: float, target: float, at_most: bool = False) -> bool:
    met = value <= target if at_most else value >= target
    bound = "at most" if at_most else "at least"
    print(f"  {what}: {value:,.3g} ({bound} {target:g}: {'met' if met else 'MISSED'})", flush=True)
    return met
