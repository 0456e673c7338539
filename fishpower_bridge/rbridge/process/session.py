"""An R that runs check.R in the background, and answers each case as soon as it is written.

R takes a second or two to start and load its packages, so a run starts it before reading the
records. See r_reference/check.R for R's side.
"""

import math
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from ...progress import report
from .find import find_rscript
from .launch import not_written, run_check_script, timed_out
from .workspace import workspace

_ahead: ContextVar["Session | None"] = ContextVar("ahead", default=None)


@dataclass(frozen=True)
class Session:
    folder: Path
    _transport: Future[str]

    def submit(self, case: Path, script: str) -> None:
        """Renamed when whole, since R may be looking."""
        (draft := case / "script.part").write_text(f"{script}\n", encoding="ascii")
        draft.rename(case / "script.txt")

    def submit_no_more(self) -> None:
        (self.folder / "all-asked").touch()

    def finish(self, seconds: float, meanwhile: Iterable[object]) -> str:
        """Wait for the answers, taking steps of other work. Returns how R was run."""
        deadline, steps = time.monotonic() + seconds, iter(meanwhile)
        asked = len(list(self.folder.glob("*/script.txt")))
        while not self._transport.done():
            if time.monotonic() > deadline:
                raise timed_out(seconds)
            for _ in steps:
                break
            else:
                answered = len(list(self.folder.glob("*/answer.csv")))
                report(f"R has checked {answered} of {asked} stages")
                wait([self._transport], timeout=0.2)
        try:
            return self._transport.result()
        except OSError as error:
            raise not_written(error) from None


@contextmanager
def session() -> Iterator[Session]:
    """The one that was started ahead, or else a new one."""
    if started := _ahead.get():
        yield started
        return
    with workspace() as space, ThreadPoolExecutor(1) as thread:
        try:
            yield Session(space.folder, thread.submit(run_check_script, "check.R", space, math.inf))
        finally:
            space.closing.set()


@contextmanager
def started_ahead(wanted: bool = True) -> Iterator[None]:
    """For one check within the block. If R cannot start now, that check will say why."""
    with ExitStack() as stack:
        if wanted and find_rscript():
            with suppress(OSError):
                stack.callback(_ahead.reset, _ahead.set(stack.enter_context(session())))
        yield


def load_ahead(packages: Iterable[str]) -> None:
    """R loads these while it has nothing else to do."""
    if started := _ahead.get():
        with suppress(OSError):
            for package in packages:
                (started.folder / f"load-{package}").touch()
