"""What a run was made from, and by."""

import platform
from importlib import metadata
from pathlib import Path
from typing import Any

from . import __version__
from .config import sources
from .folder import checksum
from .settings import Analysis

_LIBRARIES = ("numpy", "scipy", "pandas", "statsmodels", "pyarrow")


def versions() -> dict[str, str]:
    ours = {"fishpower-bridge": __version__, "python": platform.python_version()}
    return ours | {name: metadata.version(name) for name in _LIBRARIES}


def input_paths(analysis: Analysis) -> dict[str, Path]:
    return {analysis._path.name: analysis._path} | {s.file: s.path for s in sources(analysis)}


def describe_inputs(analysis: Analysis) -> list[dict[str, Any]]:
    return [
        {"file": name, "sha256": checksum(path), "bytes": path.stat().st_size}
        for name, path in input_paths(analysis).items()
        if path.is_file()
    ]
