"""The free memory, which limits how many fleets are fitted at once."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import Condition

import psutil

from ..context import FleetRun

_BYTES_PER_RECORD = 1000
_BYTES_OF_FIELDS = 4e9
_SHARE_OF_FREE_MEMORY = 0.7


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
