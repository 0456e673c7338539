"""Finding R, and running one of its scripts in a child process with a time limit."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

from ..resources import resource

_RPY2_START_SECONDS = 30
NOT_FOUND = "R was not found"


class RFailed(Exception):
    """R is absent, crashed or ran out of time."""


class RTimedOut(RFailed):
    pass


def find_rscript() -> Path | None:
    """By R_HOME, then the PATH, then where the Windows and macOS installers put it."""
    home = os.environ.get("R_HOME")
    if found := (home and shutil.which("Rscript", path=Path(home, "bin"))) or shutil.which(
        "Rscript"
    ):
        return Path(found)
    roots = [os.environ.get("PROGRAMFILES"), os.environ.get("LOCALAPPDATA")]
    installed = [
        path
        for root in filter(None, roots)
        for pattern in ("R/R-*/bin/Rscript.exe", "Programs/R/R-*/bin/Rscript.exe")
        for path in Path(root).glob(pattern)
    ]
    installed += Path("/Library/Frameworks").glob("R.framework/Resources/bin/Rscript")
    return max(installed, key=lambda p: [int(n) for n in re.findall(r"\d+", str(p))], default=None)


def run_check_script(script: str, folder: Path, seconds: float) -> str:
    """Through rpy2 if that works, and otherwise through Rscript. Returns which it was."""
    try:
        run_through_rpy2(script, folder, seconds)
    except RTimedOut:
        raise
    except RFailed:
        run_script(script, folder, seconds)
        return "Rscript"
    return "rpy2"


def run_script(script: str, folder: Path, seconds: float) -> None:
    if (rscript := find_rscript()) is None:
        raise RFailed(NOT_FOUND)
    _run([str(rscript), "--no-save", "--no-restore", "--no-init-file"], script, folder, seconds, {})


def run_through_rpy2(script: str, folder: Path, seconds: float) -> None:
    if (rscript := find_rscript()) is None:
        raise RFailed(NOT_FOUND)
    if find_spec("rpy2") is None:
        raise RFailed("it is not installed")
    home = rscript.parents[1]
    # Off the PATH, rpy2 finds R only by R_HOME.
    found = {"R_HOME": str(home)} if (home / "library" / "base").is_dir() else {}
    command = [sys.executable, "-P", str(Path(__file__).with_name("child.py"))]
    _run(command, script, folder, seconds, found, (folder / "rpy2-started").exists)


def _run(
    command: list[str],
    script: str,
    folder: Path,
    seconds: float,
    variables: dict[str, str],
    has_started: Callable[[], bool] = lambda: True,
) -> None:
    scripts, log = resource("r_reference"), folder / "console.log"
    environment = (
        os.environ
        | variables
        | {
            "FISHPOWER_SCRIPT": str(scripts / script),
            "FISHPOWER_FOLDER": str(folder),
            "OPENBLAS_NUM_THREADS": "1",
        }
    )
    try:
        with log.open("wb") as console:
            process = subprocess.Popen(
                [*command, str(scripts / "launch.R")],
                stdin=subprocess.DEVNULL,
                stdout=console,
                stderr=console,
                env=environment,
                cwd=folder,
                start_new_session=True,
            )
    except OSError as error:
        raise RFailed(f"R could not be started: {error.strerror}") from None
    try:
        _wait(process, seconds, has_started)
    finally:
        _kill(process)
    if process.returncode:
        # Shown to the user as it stands; no result is ever read from it.
        lines = [line.strip() for line in log.read_text(errors="replace").splitlines()]
        last_words = " ".join([line for line in lines if line.strip("^~")][-2:])[-300:]
        raise RFailed(f"R stopped with status {process.returncode}: {last_words}".strip(": "))


def _wait(
    process: subprocess.Popen[bytes], seconds: float, has_started: Callable[[], bool]
) -> None:
    start = time.monotonic()
    while process.poll() is None:
        elapsed = time.monotonic() - start
        if elapsed > min(seconds, _RPY2_START_SECONDS) and not has_started():
            raise RFailed("it hung while starting")
        if elapsed > seconds:
            raise RTimedOut(f"R did not finish within {seconds:g} s; raise timeout under [r_check]")
        time.sleep(0.02)


def _kill(process: subprocess.Popen[bytes]) -> None:
    """With its children, since Rscript is only a launcher for R."""
    if process.poll() is None:
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True)
        else:
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
