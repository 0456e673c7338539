"""Keeps BLAS to one thread. Its matrices are small here, and on a busy machine threads that wait
for each other cost several times what they save."""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any


def single_thread() -> AbstractContextManager[Any]:
    return _controller().limit(limits=1, user_api="blas")


@cache
def _controller() -> Any:
    # SciPy has a BLAS of its own, which must be loaded before the libraries are listed.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
