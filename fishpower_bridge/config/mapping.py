"""An analysis given as a Python mapping, turned into the values that TOML would give."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError

_MAX_DEPTH = 10


@dataclass(frozen=True, eq=False)
class Frame:
    """A DataFrame that stands for a file."""

    name: str  # in messages and outputs
    data: pd.DataFrame

    def __repr__(self) -> str:
        return "a DataFrame"


def as_toml(sections: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of `sections`. A key whose value is None is left out."""
    frames: dict[int, Frame] = {}

    def plain(value: Any, keys: tuple[str, ...]) -> Any:
        if len(keys) > _MAX_DEPTH:
            raise InputError(f"[{keys[0]}] is nested too deeply. Check its brackets.")
        if isinstance(value, pd.DataFrame):
            return frames.setdefault(id(value), Frame(_name(keys), value))
        if isinstance(value, Mapping):
            given = {str(key): item for key, item in value.items() if item is not None}
            return {key: plain(item, (*keys, key)) for key, item in given.items()}
        if isinstance(value, list | tuple | range | np.ndarray | pd.Index | pd.Series):
            return [plain(item, (*keys, str(i))) for i, item in enumerate(value, 1)]
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        return value.item() if isinstance(value, np.generic) else value

    return plain(sections, ())


def _name(keys: tuple[str, ...]) -> str:
    """'DataFrame' for the logbook, and 'DataFrame power.abundance' for another table."""
    return "DataFrame" if keys == ("data", "file") else f"DataFrame {'.'.join(keys)}"
