"""The cores: whole fits run in threads of their own, and BLAS keeps to one thread in each.

Threads share the records. NumPy releases Python's lock while it computes, which is where a large
fit spends its time.
"""

import warnings
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cache, cached_property
from typing import Any, TypeVar

T = TypeVar("T")


def in_threads(jobs: Sequence[Callable[[], T]]) -> list[T]:
    """Their results, from as many threads as there are cores."""
    from multiprocessing.pool import ThreadPool

    from loky import cpu_count

    if (threads := min(cpu_count(), len(jobs))) < 2:
        return [job() for job in jobs]
    # Threads that catch warnings at the same time can leave each other's filters in place.
    with warnings.catch_warnings(), single_thread(), ThreadPool(threads) as pool:
        pending = pool.map_async(lambda job: job(), jobs, chunksize=1)
        while not pending.ready():
            pending.wait(0.2)  # on Windows, Ctrl-C does not interrupt a wait without a limit
        return pending.get()


class unlocked_property(cached_property[T]):
    """Python 3.11's `cached_property` has one lock for all instances, so fits would take turns."""

    def __init__(self, function: Callable[[Any], T]) -> None:
        super().__init__(function)
        self.lock = nullcontext()


def single_thread() -> AbstractContextManager[Any]:
    """On a busy machine, BLAS threads that wait for each other cost more than they save."""
    blas = _blas()
    is_single = all(library.num_threads == 1 for library in blas.lib_controllers)
    return nullcontext() if is_single else blas.limit(limits=1)


@cache
def _blas() -> Any:
    # SciPy has a BLAS of its own, which must be loaded before the libraries are listed.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
