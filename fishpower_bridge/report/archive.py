"""The zip archives that Word documents and workbooks are."""

import io
import zipfile
from collections.abc import Mapping
from pathlib import Path


def parts_of(archive: io.BytesIO) -> dict[str, bytes]:
    with zipfile.ZipFile(archive) as parts:
        return {name: parts.read(name) for name in parts.namelist()}


def write_archive(parts: Mapping[str, bytes], path: Path) -> None:
    """No part is stamped with the time, so that the same inputs give the same bytes."""
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            packing = zipfile.ZIP_STORED if name.endswith(".png") else zipfile.ZIP_DEFLATED
            archive.writestr(zipfile.ZipInfo(name), part, packing, compresslevel=1)
