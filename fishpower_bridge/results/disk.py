"""File operations that tolerate shared drives, virus scanners and read-only marks."""

import errno
import os
import secrets
import shutil
import stat
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from ..errors import InputError

T = TypeVar("T")

_PAUSES = (0.01, 0.05, 0.1, 0.2, 0.4, 0.8, 1.5)  # seconds


def patiently(operation: Callable[[], T]) -> T:
    """Windows denies access while a scanner or OneDrive has a file open, which soon passes."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            return operation()
        time.sleep(pause)
    return operation()


def unique(prefix: str) -> str:
    """Not tempfile's: what it makes is private to its owner, and stays so on a shared drive."""
    return f"{prefix}-{secrets.token_hex(4)}"


def write_whole(path: Path, content: bytes) -> None:
    """The file appears complete or not at all, even if the power fails."""
    scratch = path.with_name(unique(".fishpower"))
    try:
        with scratch.open("xb") as file:
            file.write(content)
            file.flush()
            with suppress(OSError):  # which some network drives do not offer
                os.fsync(file.fileno())
        move(scratch, path)
    except BaseException:
        with suppress(OSError):
            scratch.unlink()
        raise


def move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    patiently(lambda: os.replace(source, target))


def remove_file(path: Path) -> None:
    if os.path.lexists(path):
        _make_writable(path)
        patiently(path.unlink)


def remove_tree(folder: Path) -> None:
    """As much of it as can be removed."""
    _make_writable(folder)
    for parent, folders, files in os.walk(folder):
        for name in (*folders, *files):
            _make_writable(Path(parent, name))
    shutil.rmtree(folder, ignore_errors=True)


def prune(directory: Path, root: Path) -> None:
    """Remove a folder and those above it, while they are empty."""
    with suppress(OSError):
        while root in directory.parents and not any(directory.iterdir()):
            _make_writable(directory)
            directory.rmdir()
            directory = directory.parent


def _make_writable(path: Path) -> None:
    """Windows deletes nothing that is marked read-only, and OneDrive marks folders so."""
    with suppress(OSError):
        if not (mode := path.lstat().st_mode) & stat.S_IWUSR and not stat.S_ISLNK(mode):
            path.chmod(mode | stat.S_IWUSR)


def explain(error: OSError, path: Path) -> str:
    """The cause of a failure to write `path`, and its remedy."""
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        remedy = "Free some space, or write to another disk."
    elif isinstance(error, PermissionError):
        remedy = "Close it if it is open, as in Excel, and check that you may write there."
    elif error.errno == errno.ENAMETOOLONG or (os.name == "nt" and len(str(path.absolute())) > 200):
        remedy = "Choose a folder with a shorter path."
    else:
        remedy = "Try again, or choose another folder."
    return f"Cannot write {path}: {error.strerror or error}. {remedy}"


def write_new(
    files: Mapping[Path, bytes], inputs: Collection[Path] = (), force: bool = False
) -> None:
    """Write single files whole. One that exists with other content stays, unless `force`."""
    changed = {}
    for path, content in files.items():
        with _explained(path):
            if path.exists() and any(path.samefile(other) for other in inputs):
                raise InputError(
                    f"{path} is an input, and is never overwritten. Choose another name."
                )
            # An identical file is not touched, as it may be open in Excel.
            if path.exists() and path.read_bytes() == content:
                continue
            if path.exists() and not force:
                raise InputError(
                    f"{path} already exists and is left as it is. Remove it, or write somewhere "
                    "else."
                )
            changed[path] = content
    for path, content in changed.items():
        with _explained(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            write_whole(path, content)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(explain(error, path)) from None
