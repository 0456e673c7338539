"""Drawing the figures of one result folder or of many, on the cores that are free."""

from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack

from .content import Content
from .pictures import Picture, pictures_of, with_figures

Gallery = dict[str, list[Picture]]  # by the table that the figures belong to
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
    with ExitStack() as stack:
        pending = deque(zip(tasks, _hand_out(tasks, stack), strict=True))
        # The other processes work from the front of the queue, and this one from the back.
        while pending:
            yield
            (content, table, gallery), future = pending.pop()
            if future and not future.cancel() and not future.exception():
                gallery[table] = future.result()
            else:
                gallery[table] = pictures_of(content, table)


def _hand_out(tasks: Sequence[_Task], stack: ExitStack) -> Sequence[Future[list[Picture]] | None]:
    if len(tasks) >= _TABLES_PER_PROCESS:
        # Unlike the standard library, loky does not run the user's script again in each process.
        from loky import ProcessPoolExecutor, cpu_count

        if processes := min(cpu_count() - 1, len(tasks) // _TABLES_PER_PROCESS):
            pool = ProcessPoolExecutor(processes)
            stack.callback(pool.shutdown, kill_workers=True)
            return [pool.submit(pictures_of, content, table) for content, table, _ in tasks]
    return [None] * len(tasks)
