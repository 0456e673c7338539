"""The formats that carry an index to an assessment model."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from . import jabba, sam, spict, taf
from .exported import Exported
from .ss3 import rows as ss3

_WRITERS = {
    "sam": sam.files,
    "spict": spict.files,
    "ss3": ss3.files,
    "jabba": jabba.files,
    "taf": taf.files,
}


def export_files(series: Sequence[Exported], formats: Iterable[str]) -> dict[str, bytes]:
    """By path in the result folder. Every format has the series in the order given.

    The formats that hold tables or code, and no series, are skipped.
    """
    return {
        f"{folder}/{name}": text.encode()
        for folder in formats
        if folder in _WRITERS
        for name, text in _WRITERS[folder](series).items()
    }


def write_files(files: Mapping[str, bytes], folder: Path) -> None:
    for name, content in files.items():
        (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
