"""Paths in commands: those that the user types, and those that we print to be pasted."""

import os
import re
import shlex
from pathlib import Path, PurePath, PureWindowsPath

_WINDOWS = os.name == "nt"
_PLAIN = re.compile(r"[\w./:-]+")
# PowerShell expands these inside double quotes, and reads typographic quotes as plain ones.
_EXPANDED = re.compile(r"\$[\w({?^$:]|[`“”„]")


def pasteable(path: str | PurePath, windows: bool = _WINDOWS) -> str:
    """A path as one word of a command: for cmd and PowerShell on Windows, and else for sh."""
    # Forward slashes serve Git Bash too, and cannot escape the closing quote.
    text = PureWindowsPath(path).as_posix() if windows else str(path)
    if text.startswith("-"):
        text = f"./{text}"
    if _PLAIN.fullmatch(text):
        return text
    if not windows:
        return shlex.quote(text)
    if _EXPANDED.search(text):  # no spelling serves both shells, so take the default one's
        return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", text) + "'"
    return f'"{text}"'


def as_meant(path: Path, windows: bool = _WINDOWS) -> Path:
    """An argument, less the faults of Windows shells.

    They leave ~ as it is, and turn "my results\\", as Tab completes it, into my results".
    """
    return at_home(Path(str(path).removesuffix('"')) if windows else path, windows)


def at_home(path: Path, windows: bool = _WINDOWS) -> Path:
    """With ~ expanded. A name such as ~data.csv is a file, unless there is such a user."""
    if windows and path.parts[:1] != ("~",):  # where Python would make up the user's folder
        return path
    return Path(os.path.expanduser(path))
