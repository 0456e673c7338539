"""Keeps BLAS to one thread. Its matrices are small here, and on a busy machine threads that wait
for each other cost several times what they save."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any


def single_thread() -> AbstractContextManager[Any]:
    blas = _blas()
    is_single = all(library.num_threads == 1 for library in blas.lib_controllers)
    return nullcontext() if is_single else blas.limit(limits=1)


@cache
def _blas() -> Any:
    # SciPy has a BLAS of its own, which must be loaded before the libraries are listed.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
