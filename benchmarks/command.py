"""The wait for the whole command, beside that of the first release, which git supplies.

The swordfish logbook is in the folder that FISHPOWER_TEST_DATA names, and is skipped without it.
"""

import compileall
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from functools import partial
from pathlib import Path

from common import best_times, report, require_one_thread
from speed import HERRING, herring_fleet

FIRST_RELEASE = "bd56a52"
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


def unpack_release(folder: Path, commit: str = FIRST_RELEASE) -> Path:
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def command(source: Path, analysis: Path, *options: str) -> None:
    with tempfile.TemporaryDirectory() as output:
        arguments = ["run", analysis, "-o", output, "--quiet", *options]
        subprocess.run(
            [sys.executable, "-P", "-m", "fishpower_bridge", *arguments],
            env=os.environ | {"PYTHONPATH": str(source)},
            check=True,
        )


def swordfish(release: Path, folder: Path, logbook: Path) -> list[bool]:
    (analysis := folder / "swordfish.toml").write_text(SWORDFISH.format(file=logbook.as_posix()))
    first, whole, bare = best_times(
        partial(command, release, analysis, "--r-check", "require"),
        partial(command, ROOT, analysis, "--r-check", "require"),
        partial(command, ROOT, analysis, "--no-report", "--r-check", "off"),
        budget=60,
    )
    print(f"Swordfish: first release {first:.1f} s, now {whole:.1f} s, bare {bare:.1f} s")
    return [
        report("share of its time, with report and R", whole / first, 0.7, at_most=True),
        report("share of its time, with neither", bare / first, 0.4, at_most=True),
    ]


def arma(release: Path, folder: Path) -> list[bool]:
    herring_fleet().to_csv(folder / "herring.csv", index=False)
    (analysis := folder / "herring.toml").write_text(ARMA)
    first, now = best_times(*(partial(command, source, analysis) for source in (release, ROOT)))
    print(f"ARMA, 53,227 hauls, with diagnostics: first release {first:.0f} s, now {now:.0f} s")
    return [report("share of its time", now / first, 0.5, at_most=True)]


def main() -> int:
    require_one_thread()
    with tempfile.TemporaryDirectory() as name:
        folder, met = Path(name), []
        release = unpack_release(folder / "release")
        for source in (release, ROOT):  # as pip does when it installs
            compileall.compile_dir(source / "fishpower_bridge", quiet=1)
        if data := os.environ.get("FISHPOWER_TEST_DATA"):
            met += swordfish(release, folder, Path(data, "logbooks", "swordfish.csv").resolve())
        met += arma(release, folder)
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
