"""The sample that R draws after set.seed(1), so that a thin plate spline gets mgcv's knots."""

import numpy as np

from ....arrays import Array

_WORDS = 624


def sample_as_r(n: int, size: int) -> Array:
    """sample(n, size), counted from 0, with the defaults of R since 3.6."""
    seed, words = 1, []
    for _ in range(51 + _WORDS):
        seed = (69069 * seed + 1) % 2**32
        words.append(seed)
    twister = np.random.MT19937()
    key = np.array(words[-_WORDS:], dtype=np.uint32)
    twister.state = {"bit_generator": "MT19937", "state": {"key": key, "pos": _WORDS}}

    def below(limit: int) -> int:
        bits = (limit - 1).bit_length()
        while True:
            value = 0
            for _ in range(bits // 16 + 1):
                value = value << 16 | int(twister.random_raw()) >> 16
            if (value := value % 2**bits) < limit:
                return value

    pool, drawn = np.arange(n), np.empty(size, dtype=np.intp)
    for i in range(size):
        j = below(n - i)
        drawn[i], pool[j] = pool[j], pool[n - i - 1]
    return drawn
