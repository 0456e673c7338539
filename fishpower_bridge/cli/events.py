"""`fishpower run --events`: a line of JSON for each event, for a program that runs the command."""

import _thread
import json
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from .. import __version__
from ..errors import InputError
from ..report.text import visible
from .terminal import INTERRUPTED

_HEARTBEAT_SECONDS = 0.2
# Python sees an interrupt only between calls, and one call to NumPy can take minutes.
_PATIENCE_SECONDS = 3

_writing = threading.Lock()


def send(event: str, **fields: str) -> None:
    """The line is dropped if nobody reads any more. The heartbeat then stops the run."""
    _written({"event": event, **fields})


@contextmanager
def reporting() -> Iterator[None]:
    """Send `start`, then `alive` while the block runs, and `error` if it finds bad input."""
    finished = threading.Event()
    send("start", version=__version__)
    heartbeat = threading.Thread(target=_beat, args=(finished,), daemon=True)
    heartbeat.start()
    try:
        yield
    except InputError as error:
        send("error", text=visible(str(error)))
        raise
    except MemoryError:
        send("error", text="There is not enough memory. Use fewer records or terms.")
        raise
    finally:
        finished.set()
        heartbeat.join()


def _beat(finished: threading.Event) -> None:
    """Wake the reader, so that it can notice an interrupt, and stop the run when it has gone.

    A closed pipe is the one signal that every system gives, even if the reader was killed.
    """
    while not finished.wait(_HEARTBEAT_SECONDS):
        if not _written({"event": "alive"}):
            _thread.interrupt_main()
            if not finished.wait(_PATIENCE_SECONDS):
                os._exit(INTERRUPTED)  # the result folder is made to survive a killed run


def _written(message: dict[str, str]) -> bool:
    line = json.dumps(message, ensure_ascii=False).encode(errors="replace") + b"\n"
    try:
        with _writing:
            while line:
                line = line[os.write(sys.stdout.fileno(), line) :]
    except OSError:
        return False
    return True
