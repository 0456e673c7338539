"""The C library's allocator on Linux, which gives each large array back to the system when it is
freed. The next array then has to fault in every page again, which takes a fifth of a large run."""

import ctypes
import platform

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from malloc.h
_LARGEST_REUSED, _MOST_IDLE = 32 << 20, 128 << 20  # bytes


def reuse_freed_memory() -> None:
    """This changes the whole process, so the command does it and the library does not."""
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_REUSED)
        mallopt(_M_TRIM_THRESHOLD, _MOST_IDLE)
