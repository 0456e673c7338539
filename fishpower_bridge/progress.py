"""How far a long step has got. The solvers report to whoever is listening, if anyone is."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


def report(part: str) -> None:
    if listener := _listener.get():
        listener(part)


@contextmanager
def listening(listener: Callable[[str], None]) -> Iterator[None]:
    """Each thread has its own listener, so fleets that run side by side stay apart."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
