"""Exchanging one run's files for another's, in steps that can be undone after a stop anywhere.

The new files wait in one hidden folder, and the old ones are moved to another, with a journal of
what is arriving. While the journal exists, the exchange is to be undone; removing it commits.
run.json leaves first and comes last in both directions, so a folder that has one is whole.
"""

import json
import os
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from .disk import move, prune, remove_file, remove_tree, unique, write_whole
from .folder import RECORD, checksum, files_in, holds, read_json

NOTICE = "RESULTS-INCOMPLETE.txt"
_STAGING, _PREVIOUS, _JOURNAL = ".fishpower-new", ".fishpower-previous", ".arriving"
_NOTICE_TEXT = (
    "Do not use the results in this folder. fishpower is replacing them, or was stopped while it\n"
    "did, so some are missing. Run the analysis again to repair the folder.\n"
    "The earlier files that are missing are in {}.\n"
)


@dataclass(frozen=True)
class Swap:
    folder: Path
    suffix: str  # each run has its own, so that what one cannot remove never hinders the next

    @classmethod
    def new(cls, folder: Path) -> "Swap":
        return cls(folder, unique(""))

    @classmethod
    def left_in(cls, folder: Path) -> list["Swap"]:
        suffixes = {
            path.name.removeprefix(prefix)
            for path in folder.iterdir()
            for prefix in (_STAGING, _PREVIOUS)
            if path.name.startswith(prefix) and path.is_dir() and not path.is_symlink()
        }
        return [cls(folder, suffix) for suffix in sorted(suffixes)]

    @property
    def staging(self) -> Path:
        return self.folder / f"{_STAGING}{self.suffix}"

    @property
    def previous(self) -> Path:
        return self.folder / f"{_PREVIOUS}{self.suffix}"

    @property
    def is_open(self) -> bool:
        return (self.previous / _JOURNAL).exists()

    def exchange(self, leaving: Collection[str]) -> None:
        arriving = {name: checksum(self.staging / name) for name in files_in(self.staging)}
        self.previous.mkdir()
        write_whole(self.previous / _JOURNAL, json.dumps(arriving).encode())
        self._post_notice()
        for name in sorted(leaving, key=lambda name: name != RECORD):
            self._take(name, self.previous)
        for name in sorted(arriving, key=lambda name: name == RECORD):
            move(self.staging / name, self.folder / name)
        remove_file(self.folder / NOTICE)
        remove_file(self.previous / _JOURNAL)

    def undo(self) -> None:
        """Only moves files, so it needs no free space and can itself be stopped and begun again."""
        if not self.is_open:
            return
        arrived, departed = self._arrived(), set(files_in(self.previous)) - {_JOURNAL}
        if arrived or departed:
            with suppress(OSError):
                self._post_notice()
        for name in sorted(arrived, key=lambda name: name != RECORD):
            self._take(name, self.staging)
        for name in sorted(departed, key=lambda name: name == RECORD):
            if os.path.lexists(path := self.folder / name):  # someone has saved a file there since
                move(path, spare_name(path))
            move(self.previous / name, path)
        with suppress(OSError):  # the folder is whole, and the next run tries these again
            remove_file(self.folder / NOTICE)
            remove_file(self.previous / _JOURNAL)

    def discard(self) -> list[Path]:
        """Remove the hidden folders, once no undoing needs them. Returns those that remain."""
        hidden = (self.previous, self.staging)
        with suppress(OSError):
            for path in () if self.is_open else hidden:
                if not path.is_symlink():
                    remove_tree(path)
        return [path for path in hidden if os.path.lexists(path)]

    def _arrived(self) -> list[str]:
        """The new files that are in place, and that nobody has changed since."""
        listed = read_json(self.previous / _JOURNAL)
        if listed is None:  # cut off; the run.json that is still waiting has the same list
            listed = (read_json(self.staging / RECORD) or {}).get("outputs", {})
        names = [
            name
            for name, digest in listed.items()
            if not (self.staging / name).exists()
            and holds(self.folder, name)
            and checksum(self.folder / name) == digest
        ]
        # Another run.json means that the files are that run's, however alike they are.
        return names if RECORD in names or not (self.folder / RECORD).exists() else []

    def _take(self, name: str, to: Path) -> None:
        move(self.folder / name, to / name)
        prune((self.folder / name).parent, self.folder)

    def _post_notice(self) -> None:
        if not (notice := self.folder / NOTICE).exists():
            notice.write_text(_NOTICE_TEXT.format(self.previous.name), encoding="utf-8")


def spare_name(path: Path) -> Path:
    candidates = (path.with_stem(f"{path.stem}-edited{'' if i == 1 else i}") for i in count(1))
    return next(candidate for candidate in candidates if not os.path.lexists(candidate))
