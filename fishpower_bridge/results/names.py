"""Folder names for fleets, whose own names come from the user's data."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import chain, count

_MAX_LENGTH = 40
_UNSAFE = re.compile(r"[^\w\- .()+,&=]")
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|$)")


def folder_names(names: Iterable[str]) -> dict[str, str]:
    """Names that are valid and distinct on Windows, macOS and Linux."""
    folders, taken = dict[str, str](), set[str]()
    for name in names:
        safe = _safe(name)
        options = chain([safe], (f"{safe}_{i}" for i in count(2)))
        folders[name] = next(option for option in options if _key(option) not in taken)
        taken.add(_key(folders[name]))
    return folders


def _safe(name: str) -> str:
    text = _UNSAFE.sub("_", unicodedata.normalize("NFC", name))[:_MAX_LENGTH].strip(" .")
    return f"_{text}" if not text or _DEVICE.match(_key(text)) else text


def _key(name: str) -> str:
    """Windows and macOS ignore letter case, and macOS also how an accent is encoded."""
    return unicodedata.normalize("NFKD", name).upper().casefold()
