"""What a run was made from, and by."""

import hashlib
import platform
from datetime import date
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

from .. import __version__
from ..config.analysis import Analysis
from ..config.record import sources
from ..reading.text import opened
from .folder import checksum

_LIBRARIES = ("numpy", "scipy", "pandas", "statsmodels", "pyarrow")


@cache
def versions() -> dict[str, str]:
    ours = {"fishpower-bridge": __version__, "python": platform.python_version()}
    return ours | {name: metadata.version(name) for name in _LIBRARIES}


def input_paths(analysis: Analysis) -> dict[str, Path]:
    paths = {analysis._path.name: analysis._path} if analysis._path else {}
    return paths | {source.file: source.path for source in sources(analysis) if source.is_file}


def last_changed(analysis: Analysis) -> str:
    """The day of the newest input file. Unlike today's date, it is the same in every rerun."""
    times = [path.stat().st_mtime for path in input_paths(analysis).values() if path.exists()]
    return date.fromtimestamp(max(times)).isoformat() if times else ""


def describe_inputs(analysis: Analysis) -> list[dict[str, Any]]:
    frames = {s.file: s._frame for s in sources(analysis) if s._frame is not None}
    files = [_describe(name, path) for name, path in input_paths(analysis).items()]
    return files + [_describe_frame(name, frame) for name, frame in frames.items()]


def _describe_frame(name: str, frame: pd.DataFrame) -> dict[str, Any]:
    """The checksum is that of the column names and values, and the size that in memory."""
    digest = hashlib.sha256()
    for header, column in frame.items():
        values = column.astype(str) if column.dtype == object else column
        digest.update(str(header).encode())
        digest.update(pd.util.hash_pandas_object(values, index=False).to_numpy().tobytes())
    return {"file": name, "sha256": digest.hexdigest(), "bytes": int(frame.memory_usage().sum())}


def _describe(name: str, path: Path) -> dict[str, Any]:
    with opened(path, name):  # for its messages; a gzipped file is summed as it is stored
        return {"file": name, "sha256": checksum(path), "bytes": path.stat().st_size}
