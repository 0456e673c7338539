"""A folder of results, whose run.json lists each file of the run with its checksum."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

from ..errors import InputError
from .disk import patiently

FORMAT_VERSION = 1
RECORD = "run.json"


def checksum(path: Path) -> str:
    with patiently(lambda: path.open("rb")) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_json(path: Path) -> dict[str, Any] | None:
    """None if the file is missing, cut off, or holds something else."""
    try:
        value = json.loads(patiently(lambda: path.read_text("utf-8-sig")))
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return None
    return value if isinstance(value, dict) else None


def read_record(folder: Path) -> dict[str, Any] | None:
    """The folder's run.json; None if it has none, or one that is not ours."""
    record = read_json(folder / RECORD)
    if record is None or not isinstance(record.get("outputs"), dict):
        return None
    if not isinstance(version := record.get("format_version"), int) or version > FORMAT_VERSION:
        raise InputError(
            f"{folder} was written by a newer fishpower-bridge. Upgrade, or use another folder."
        )
    return record


def fleet_folders(folder: Path, record: dict[str, Any]) -> dict[str, Path]:
    """Each fleet's own results, by its name. Those of a single fleet are the folder itself."""
    if "fleets" not in record:
        return {str(record.get("name")): folder}
    try:
        places = {str(fleet["name"]): f"{fleet['folder']}/{RECORD}" for fleet in record["fleets"]}
    except (KeyError, TypeError):
        raise InputError(
            f"{folder / RECORD} was changed after the run. Run the analysis again."
        ) from None
    if lost := [name for name, place in places.items() if not holds(folder, place)]:
        raise InputError(f"{folder} no longer has the results of '{lost[0]}'. Run it again.")
    return {name: (folder / place).parent for name, place in places.items()}


def files_in(folder: Path) -> list[str]:
    """A folder that cannot be listed is an error, and not an empty one."""

    def fail(error: OSError) -> None:
        raise error

    return sorted(
        Path(parent, name).relative_to(folder).as_posix()
        for parent, _, names in os.walk(folder, onerror=fail)
        for name in names
    )


def holds(folder: Path, name: str) -> bool:
    """A list of files may have come from elsewhere, so its names are not trusted."""
    if Path(name).anchor or ".." in Path(name).parts:
        return False
    path = folder / name
    return path.is_file() and path.resolve().is_relative_to(folder.resolve())
