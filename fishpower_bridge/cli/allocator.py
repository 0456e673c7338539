"""The C library's allocator on Linux, which gives each large array back to the system when it is
freed. The next array then has to fault in every page again, which takes a fifth of a large run."""

import ctypes
import platform
from collections.abc import Callable

import psutil

_M_TRIM_THRESHOLD, _M_MMAP_MAX = -1, -4  # from malloc.h
_MOST_IDLE, _LARGE_RUN = 1 << 30, 2 << 30  # bytes


def reuse_freed_memory() -> Callable[[], None]:
    """This changes the whole process, so the command does it and the library does not.

    Returns what a large run calls now and then, to give back the gaps between its arrays.
    """
    if platform.libc_ver()[0] != "glibc":
        return lambda: None
    libc = ctypes.CDLL(None)
    libc.mallopt(_M_MMAP_MAX, 0)
    libc.mallopt(_M_TRIM_THRESHOLD, _MOST_IDLE)

    def give_back() -> None:
        if psutil.Process().memory_info().rss > _LARGE_RUN:
            libc.malloc_trim(0)

    return give_back
