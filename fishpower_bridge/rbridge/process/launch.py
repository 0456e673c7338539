"""Running one of R's scripts in a child process with a time limit.

The user's start-up files run once, in a process of their own, to say where their packages are.
The R that does the work reads none of them, so no option of theirs can change a result.
"""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from ...resources import resource
from .find import find_rscript
from .keeper import kill_tree
from .workspace import APART, Workspace

NOT_FOUND = "R was not found"
_RPY2_START_SECONDS = 30
_PROFILE_SECONDS = 20
_POLL_SECONDS = 0.01
_START_UP_FILES = ("R_ENVIRON", "R_ENVIRON_USER", "R_PROFILE", "R_PROFILE_USER")
# Of the variables that R reads, these say where things are. The rest change how it behaves.
_PLACES = ("R_ARCH", "R_LD_LIBRARY_PATH", "R_LIBS", "R_LIBS_SITE", "R_LIBS_USER", "R_USER")


class RFailed(Exception):
    """R is absent, crashed or ran out of time."""


class RTimedOut(RFailed):
    pass


def timed_out(seconds: float) -> RTimedOut:
    return RTimedOut(f"R did not finish within {seconds:g} s; raise timeout under [r_check]")


def not_written(error: OSError) -> RFailed:
    return RFailed(
        f"R's files could not be written ({error.strerror or error}). Make room in the temporary "
        "folder, or set TMPDIR to another folder"
    )


def run_check_script(script: str, space: Workspace, seconds: float) -> str:
    """Through rpy2 if that works, and otherwise through Rscript. Returns which it was."""
    try:
        run_through_rpy2(script, space, seconds)
    except RTimedOut:
        raise
    except RFailed:
        run_script(script, space, seconds)
        return "Rscript"
    return "rpy2"


def run_script(script: str, space: Workspace, seconds: float) -> None:
    command = [_rscript(), "--vanilla", _path_of("launch.R")]
    _run(command, _plain_environment(script, space), space, seconds)


def run_through_rpy2(script: str, space: Workspace, seconds: float) -> None:
    if find_spec("rpy2") is None:
        raise RFailed("it is not installed")
    command = [
        sys.executable,
        "-P",
        str(Path(__file__).with_name("child.py")),
        _path_of("launch.R"),
    ]
    has_started = (space.folder / "rpy2-started").exists
    _run(command, _plain_environment(script, space), space, seconds, has_started)


def _rscript() -> str:
    if (rscript := find_rscript()) is None:
        raise RFailed(NOT_FOUND)
    return str(rscript)


def _path_of(script: str) -> str:
    return str(resource("r_reference") / script)


def _plain_environment(script: str, space: Workspace) -> dict[str, str]:
    # rpy2 takes no --vanilla for the Rscript that it starts itself, but that heeds these too.
    (nothing := space.folder / "empty").touch()
    return {
        **_without_r_settings(),
        **_users_places(space),
        **dict.fromkeys(_START_UP_FILES, str(nothing)),
        "FISHPOWER_SCRIPT": _path_of(script),
        "LANGUAGE": "en",
        "OPENBLAS_NUM_THREADS": "1",
        # R's heap starts small, and each time that it grows R sweeps all the loaded packages.
        "R_NSIZE": "2M",
        "R_VSIZE": "384M",
        # rpy2 starts R twice only to ask it something. launch.R attaches the other packages.
        "R_DEFAULT_PACKAGES": "utils",
    }


def _without_r_settings(*kept: str) -> dict[str, str]:
    return {
        name: value
        for name, value in os.environ.items()
        if name in (*_PLACES, *kept) or not name.startswith(("R_", "_R_"))
    }


def _users_places(space: Workspace) -> dict[str, str]:
    """R_HOME, R_LIBS and any TZ as the user's own R has them.

    A profile that fails, quits or hangs is skipped, and then so is .Renviron.
    """
    answer, environment = space.folder / "places.txt", _without_r_settings(*_START_UP_FILES)
    command = [_rscript(), "--default-packages=NULL"]
    for skipped in ([], ["--no-init-file"], ["--no-init-file", "--no-site-file"], ["--vanilla"]):
        if not (answer.exists() or space.closing.is_set()):
            with suppress(RFailed):
                _run(
                    [*command, *skipped, _path_of("places.R")], environment, space, _PROFILE_SECONDS
                )
    lines = (
        answer.read_bytes().decode(errors="surrogateescape").splitlines() if answer.exists() else []
    )
    return {name: value for name, _, value in (line.partition("=") for line in lines) if value}


def _run(
    command: list[str],
    environment: Mapping[str, str],
    space: Workspace,
    seconds: float,
    has_started: Callable[[], bool] = lambda: True,
) -> None:
    log = space.folder / "console.log"
    # A killed R leaves its own temporary folder behind, so that goes inside ours.
    inside = dict.fromkeys(("FISHPOWER_FOLDER", "TMPDIR"), str(space.folder))
    try:
        with log.open("wb") as console:
            process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=console,
                stderr=console,
                env={**environment, **inside},
                cwd=space.folder,
                **APART,
            )
    except OSError as error:
        raise RFailed(f"R could not be started: {error.strerror}") from None
    try:
        space.tell_keeper(process.pid)
        _wait(process, space, seconds, has_started)
    finally:
        if process.poll() is None:
            kill_tree(process.pid)
            process.kill()
            process.wait()
        space.tell_keeper(0)
    if process.returncode:
        # Shown to the user as it stands; no result is ever read from it.
        lines = [line.strip() for line in log.read_text("utf-8", errors="replace").splitlines()]
        last_words = " ".join([line for line in lines if line.strip("^~")][-2:])[-300:]
        raise RFailed(f"R stopped with status {process.returncode}: {last_words}".strip(": "))


def _wait(
    process: subprocess.Popen[bytes],
    space: Workspace,
    seconds: float,
    has_started: Callable[[], bool],
) -> None:
    start = time.monotonic()
    while process.poll() is None:
        elapsed = time.monotonic() - start
        if elapsed > min(seconds, _RPY2_START_SECONDS) and not has_started():
            raise RFailed("it stopped responding while it was starting")
        if elapsed > seconds:
            raise timed_out(seconds)
        if space.closing.wait(_POLL_SECONDS):
            raise RTimedOut("R was stopped")
