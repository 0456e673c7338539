"""Drawing the figures of one result folder or of many, on the cores that are free."""

import pickle
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import cached_property
from queue import Empty, SimpleQueue
from threading import Event, Thread

from loky import cpu_count

from ..collector import uncollected
from .content import Content
from .gallery import Gallery, with_figures
from .painter import Painter

# Starting a painter, and importing matplotlib, take about as long as drawing this many tables.
_TABLES_PER_PAINTER, _TABLES_PER_IMPORT = 20, 6
_IN_FLIGHT = 2  # orders for each painter, so that it never waits for the next
_PATIENCE = 0.5  # seconds to wait for a painter, which on a busy machine hardly runs
_LARGE_INPUT = 1e8  # bytes, from which the fit needs the memory more than the figures need the time

_open: ContextVar["Studio | None"] = ContextVar("studio", default=None)


@dataclass
class _Folder:
    content: Content
    gallery: Gallery

    @cached_property
    def pickled(self) -> bytes:
        """Without the records that were left out, which can be millions and are never drawn."""
        tables = {n: t for n, t in self.content.tables.items() if not n.endswith("dropped")}
        return pickle.dumps(replace(self.content, tables=tables))


@dataclass
class _Order:
    """For the figures of one table."""

    folder: _Folder
    table: str
    tried: Event = field(default_factory=Event)

    def draw_here(self) -> None:
        if self.table not in self.folder.gallery:
            with uncollected():
                from .pictures import pictures_of
            self.folder.gallery[self.table] = pictures_of(self.folder.content, self.table)
        self.tried.set()

    def hand_to(self, painter: Painter) -> None:
        with suppress(Exception):  # it is then drawn here, which reports any fault
            self.folder.gallery[self.table] = painter.pictures_of(self.folder.pickled, self.table)
        self.tried.set()


class Studio:
    """A queue of orders, which this process and any painters take from."""

    def __init__(self) -> None:
        self._orders: dict[tuple[int, str], _Order] = {}  # by the gallery's id and the table
        self._queue = SimpleQueue[_Order | None]()
        self._painters: list[Painter] = []
        self._has_help = False

    def expect(self, input_bytes: int) -> None:
        """Start a painter during the fit, so that this process need not import matplotlib."""
        if input_bytes < _LARGE_INPUT and not _has_matplotlib():
            self._hire(1)

    def order(self, folders: Sequence[tuple[Content, Gallery]]) -> None:
        """Ask for what each gallery lacks."""
        for content, gallery in folders:
            folder = _Folder(content, gallery)
            for table in with_figures(content):
                if table not in gallery and (key := (id(gallery), table)) not in self._orders:
                    self._orders[key] = _Order(folder, table)
                    self._queue.put(self._orders[key])
        # With fewer, little is left once a painter has started.
        if (painters := self._queue.qsize() // _TABLES_PER_PAINTER) > 1:
            self._hire(painters)

    def work(self) -> Iterator[None]:
        """Draw beside the painters. Yields after each order, so that the caller can stop."""
        with suppress(Empty):
            while self._is_needed() and (order := self._queue.get_nowait()):
                order.draw_here()
                yield

    def finish(self) -> None:
        """Fill every gallery."""
        for order in self._orders.values():
            for _ in self.work():
                pass
            order.tried.wait(_PATIENCE)
            order.draw_here()
        self.dismiss()

    def dismiss(self) -> None:
        for painter in self._painters:
            painter.stop()
            for _ in range(_IN_FLIGHT):
                self._queue.put(None)
        self._painters, self._queue, self._has_help = [], SimpleQueue(), False

    def _is_needed(self) -> bool:
        """A painter finishes a few orders sooner than this process could import matplotlib."""
        return _has_matplotlib() or not self._has_help or self._queue.qsize() > _TABLES_PER_IMPORT

    def _hire(self, painters: int) -> None:
        # Where no process can be started, this one draws everything. The error can be of any kind:
        # R's library path can give Python a shared library that its own modules do not match.
        with suppress(Exception):
            while len(self._painters) < min(painters, cpu_count() - 1):
                self._painters.append(painter := Painter())
                for _ in range(_IN_FLIGHT):
                    Thread(target=self._feed, args=(painter, self._queue), daemon=True).start()

    def _feed(self, painter: Painter, queue: SimpleQueue[_Order | None]) -> None:
        if painter.has_started():
            self._has_help = True
            while order := queue.get():
                order.hand_to(painter)


@contextmanager
def studio() -> Iterator[Studio]:
    """The one that is open, or else a new one, which finishes its orders before it closes."""
    if opened := _open.get():
        yield opened
        return
    token = _open.set(opened := Studio())
    try:
        yield opened
        opened.finish()
    finally:
        _open.reset(token)
        opened.dismiss()


def _has_matplotlib() -> bool:
    return "matplotlib.figure" in sys.modules
