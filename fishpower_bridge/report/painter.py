"""Another process, which draws figures on a core that neither the fit nor R is using."""

import gc
import os
import pickle
import signal
import time
from contextlib import suppress
from functools import lru_cache
from importlib import import_module
from threading import Thread
from typing import TYPE_CHECKING

import psutil
from loky import ProcessPoolExecutor

from ..collector import uncollected

if TYPE_CHECKING:
    from .gallery import Picture

_LOW_PRIORITY = getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 10)  # on Windows, or elsewhere
_unpickled = lru_cache(maxsize=1)(pickle.loads)


class Painter:
    """Unlike the standard library, loky does not run the user's script again in the process."""

    def __init__(self) -> None:
        self._process = ProcessPoolExecutor(1)
        self._start = self._process.submit(_start, os.getpid())

    def has_started(self) -> bool:
        """Waits until it can draw, or has failed."""
        return self._start.exception() is None

    def pictures_of(self, pickled_content: bytes, table: str) -> list["Picture"]:
        return self._process.submit(_pictures_of, pickled_content, table).result()

    def stop(self) -> None:
        self._process.shutdown(wait=False, kill_workers=True)


def _start(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to answer
    with suppress(psutil.Error):
        psutil.Process().nice(_LOW_PRIORITY)
    Thread(target=_end_with, args=(parent,), daemon=True).start()
    with uncollected():
        import_module(".pictures", __package__)
        gc.freeze()


def _end_with(parent: int) -> None:
    """A run that is killed cannot stop its painters."""
    with suppress(psutil.NoSuchProcess):
        run = psutil.Process(parent)
        while run.is_running() and run.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)


def _pictures_of(pickled_content: bytes, table: str) -> list["Picture"]:
    from .pictures import pictures_of

    return pictures_of(_unpickled(pickled_content), table)
