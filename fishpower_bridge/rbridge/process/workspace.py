"""A temporary folder for R. It holds confidential records, so it must not outlive the command."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from threading import Event
from typing import IO, Any

from . import keeper

_PREFIX = "fishpower-r-"
_CLAIM = "in-use"

# For a process that neither Ctrl-C nor the closing of the terminal reaches.
APART: dict[str, Any] = {"start_new_session": True}
if sys.platform == "win32":
    APART = {"creationflags": subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP}


@dataclass(frozen=True)
class Workspace:
    folder: Path
    _keeper: subprocess.Popen[bytes]
    closing: Event = field(default_factory=Event)  # stops an R that another thread is running

    def tell_keeper(self, word: int | str) -> None:
        assert self._keeper.stdin
        with suppress(OSError):
            self._keeper.stdin.write(f"{word}\n".encode())


@contextmanager
def workspace() -> Iterator[Workspace]:
    _clear_abandoned()
    folder = Path(tempfile.mkdtemp(prefix=_PREFIX)).absolute()
    try:
        with subprocess.Popen(
            [sys.executable, "-I", "-S", keeper.__file__, str(folder)],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            **APART,
        ) as process:
            space = Workspace(folder, process)
            try:
                with (folder / _CLAIM).open("wb", buffering=0) as claim:
                    with suppress(OSError):  # some network drives have no locks
                        _lock(claim)
                        claim.write(b"locked")
                    yield space
            finally:
                space.tell_keeper(keeper.END)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _clear_abandoned() -> None:
    """A power cut takes the keeper too. Such a folder's claim was locked, and no longer is."""
    for path in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with suppress(OSError):
            if os.path.getsize(path / _CLAIM):
                with (path / _CLAIM).open("r+b") as claim:
                    _lock(claim)
                shutil.rmtree(path)


def _lock(file: IO[bytes]) -> None:
    """Until the file is closed or the process ends. Raises OSError if another holds it."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
