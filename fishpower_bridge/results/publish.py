"""Writing results so that they appear all at once or not at all, and harm nothing else.

Only a file that the last run wrote, and that is unchanged, is ever replaced or removed.
"""

import errno
import os
import shutil
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from filelock import FileLock, Timeout

from ..errors import InputError, listing
from .disk import explain, patiently
from .folder import RECORD, checksum, files_in, holds, read_record
from .swap import Swap, spare_name

_LOCK = ".fishpower-lock"
_WAIT_SECONDS = 120

Tell = Callable[[str], None]


def publish(
    folder: Path, fill: Callable[[Path], None], inputs: Collection[Path], tell: Tell
) -> None:
    """`fill` writes a whole run, with its run.json, into an empty folder."""
    swap, created = Swap.new(folder), not os.path.lexists(folder)
    try:
        with _locked(folder, tell):
            _replace(swap, fill, inputs, tell)
    except OSError as error:
        cause = explain(error, _as_published(error, swap))
        raise InputError(" ".join([cause, *getattr(error, "__notes__", [])])) from None
    finally:
        if created:
            with suppress(OSError):
                folder.rmdir()  # only if nothing was published


@contextmanager
def _locked(folder: Path, tell: Tell) -> Iterator[None]:
    """The system's own lock, which it releases when a run is killed."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / _LOCK)
    try:
        with suppress(Timeout):
            lock.acquire(timeout=0)
        if not lock.is_locked:
            tell(f"Waiting for another run that is writing to {folder}")
            lock.acquire(timeout=_WAIT_SECONDS)
    except Timeout:
        raise InputError(
            f"Another run is still writing to {folder}, so this one wrote nothing. Let it finish, "
            "or write to another folder."
        ) from None
    except OSError as error:
        if error.errno not in (errno.ENOLCK, errno.EOPNOTSUPP):
            raise
        tell(
            f"The drive of {folder} does not support file locks. Do not let two runs write there "
            "at the same time."
        )
    try:
        yield
    finally:
        # Removed while it is held, or the next run's lock would go. Windows denies that, and there
        # filelock removes it.
        with suppress(OSError):
            (folder / _LOCK).unlink()
        with suppress(OSError):
            lock.release()


def _replace(
    swap: Swap, fill: Callable[[Path], None], inputs: Collection[Path], tell: Tell
) -> None:
    """A failure gets a note of the state that it leaves the folder in."""
    litter = []
    for stopped in Swap.left_in(swap.folder):
        _undo(stopped)
        litter += stopped.discard()
    try:
        swap.staging.mkdir()
        fill(swap.staging)
        leaving, kept = _plan(swap, {path.resolve() for path in inputs})
        swap.exchange(leaving)
    except BaseException as error:
        _undo(swap)
        # Ctrl-C can come just after the exchange is committed.
        done = os.path.isdir(swap.previous) and not os.path.exists(swap.staging / RECORD)
        error.add_note(
            "The new results are in place." if done else "The earlier results are unchanged."
        )
        swap.discard()
        raise
    for name, spare in kept.items():
        tell(f"{name} had been edited, and is kept as {spare}.")
    if litter := litter + swap.discard():
        tell(
            f"Could not remove {listing(litter)}, left by earlier runs. You can delete these "
            "yourself."
        )


def _undo(swap: Swap) -> None:
    try:
        swap.undo()
    except (OSError, KeyboardInterrupt) as error:
        error.add_note(
            f"{swap.folder} may be incomplete, so do not use it. Any earlier files that it lacks "
            f"are in {swap.previous}, and the next run puts them back."
        )
        raise


def _plan(swap: Swap, inputs: Collection[Path]) -> tuple[list[str], dict[str, str]]:
    """The files to take out, and new names for the edited ones, whose copies are staged."""
    folder, new, old = swap.folder, files_in(swap.staging), _earlier_files(swap.folder)
    if clashes := [name for name in new if (folder / name).resolve() in inputs]:
        raise InputError(
            f"{listing(clashes)} in {folder} is an input of this analysis. Write to another folder."
        )
    if clashes := [name for name in new if os.path.lexists(folder / name) and name not in old]:
        raise InputError(
            f"{folder} already holds {listing(clashes)}, which no earlier run wrote. Move that "
            "elsewhere, or write to another folder."
        )
    # A file that was edited after the run is now the user's, as is one that became an input.
    kept = {name: spare_name(folder / name).name for name in new if name in old and not old[name]}
    for name, spare in kept.items():
        patiently(partial(shutil.copyfile, folder / name, (swap.staging / name).with_name(spare)))
    leaving = [
        name
        for name, intact in old.items()
        if (intact or name in new) and (folder / name).resolve() not in inputs
    ]
    return leaving, kept


def _earlier_files(folder: Path) -> dict[str, bool]:
    """Each file of the last run that is still there, and whether it is unchanged."""
    if (record := read_record(folder)) is None:
        return {}
    listed = {name: digest for name, digest in record["outputs"].items() if holds(folder, name)}
    intact = {name: checksum(folder / name) == digest for name, digest in listed.items()}
    return intact | {RECORD: True}


def _as_published(error: OSError, swap: Swap) -> Path:
    """The file at fault, by the name that the user knows."""
    path = Path(error.filename) if isinstance(error.filename, str | Path) else swap.folder
    if path.is_relative_to(swap.staging):
        return swap.folder / path.relative_to(swap.staging)
    return swap.folder if path.name == _LOCK and not os.path.lexists(path) else path
