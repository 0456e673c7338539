"""Drawing the figures of one result folder or of many, on the cores that are free."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from threading import Lock, Thread

from .content import Content
from .pictures import Gallery, Picture, pictures_of, with_figures

_Task = tuple[Content, str, Gallery]

# Starting a process takes about as long as drawing the figures of this many tables.
_TABLES_PER_PROCESS = 20


def drawing(folders: Sequence[tuple[Content, Gallery]]) -> Iterator[None]:
    """Fill each gallery with what it lacks. Yields after each piece of work."""
    tasks = [
        (content, table, gallery)
        for content, gallery in folders
        for table in with_figures(content)
        if table not in gallery
    ]
    queue = deque(tasks)
    with _helpers(queue):
        while task := _taken(queue.pop):
            yield
            _draw(task, pictures_of)
    # What a helper was unable to finish.
    for task in tasks:
        _draw(task, pictures_of)


def _draw(task: _Task, draw: Callable[[Content, str], list[Picture]]) -> None:
    content, table, gallery = task
    if table not in gallery:
        gallery[table] = draw(content, table)


def _taken(pop: Callable[[], _Task]) -> _Task | None:
    with suppress(IndexError):
        return pop()
    return None


@contextmanager
def _helpers(queue: deque[_Task]) -> Iterator[None]:
    """Other processes, which take from the front of the queue once they have started."""
    if len(queue) < 2 * _TABLES_PER_PROCESS:  # with fewer, little is left once it has started
        yield
        return
    # Unlike the standard library, loky does not run the user's script again in each process.
    from loky import ProcessPoolExecutor, cpu_count

    locks = [Lock() for _ in range(min(cpu_count() - 1, len(queue) // _TABLES_PER_PROCESS))]
    pool = ProcessPoolExecutor(max(len(locks), 1))

    def feed(busy: "Lock") -> None:
        with suppress(Exception):  # this process draws the figure instead, and reports any fault
            pool.submit(with_figures, Content({}, {}, {})).result()
            with busy:
                while task := _taken(queue.popleft):
                    _draw(task, lambda *arguments: pool.submit(pictures_of, *arguments).result())

    for lock in locks:
        Thread(target=feed, args=(lock,), daemon=True).start()
    try:
        yield
        for lock in locks:
            with lock:  # which waits for the figure that its process is drawing
                pass
    finally:
        queue.clear()
        pool.shutdown(kill_workers=True)
