"""Fleets side by side, as far as the cores and the free memory allow.

They run in threads, so that they share the logbook. NumPy and SciPy release Python's lock while
they compute, which is where a large fleet spends its time.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from multiprocessing.pool import ThreadPool
from threading import Condition
from typing import TypeVar

import psutil
from loky import cpu_count

from ..context import FleetRun

T = TypeVar("T")
R = TypeVar("R")

_BYTES_PER_RECORD = 1000
_BYTES_OF_FIELDS = 4e9
_SHARE_OF_FREE_MEMORY = 0.7


def side_by_side(work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    if (threads := min(cpu_count(), len(items))) < 2:
        return list(map(work, items))
    # Threads that catch warnings at the same time can leave each other's filters in place.
    with warnings.catch_warnings(), ThreadPool(threads) as pool:
        pending = pool.map_async(work, items, chunksize=1)
        while not pending.ready():
            pending.wait(0.2)  # on Windows, Ctrl-C does not interrupt a wait without a limit
        return pending.get()


class Memory:
    """Makes a fleet wait while the others that are running leave too little memory for it."""

    def __init__(self) -> None:
        self._free = _SHARE_OF_FREE_MEMORY * psutil.virtual_memory().available
        self._running, self._changed = 0, Condition()

    @contextmanager
    def room_for(self, fleet: FleetRun) -> Iterator[None]:
        need = _BYTES_PER_RECORD * len(fleet.fleet.records.frame)
        need += int(_BYTES_OF_FIELDS * bool(fleet.analysis.space))
        with self._changed:
            self._changed.wait_for(lambda: need <= self._free or not self._running)
            self._free, self._running = self._free - need, self._running + 1
        try:
            yield
        finally:
            with self._changed:
                self._free, self._running = self._free + need, self._running - 1
                self._changed.notify_all()
