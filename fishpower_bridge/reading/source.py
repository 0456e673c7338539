"""An input file with the settings that say how to read it."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ..errors import InputError
from ..shell import at_home

if TYPE_CHECKING:
    import pandas as pd

_PLAIN_NUMBER = re.compile(r"-?[1-9][0-9]*(\.[0-9]*[1-9])?")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """All are needed only where the file itself is ambiguous."""

    sheet: str | int | None = None
    object: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    header_row: int | None = None
    missing: tuple[str, ...] = ()

    @property
    def missing_numbers(self) -> list[float]:
        """The codes that are plain numbers. A code such as 00 is text, and does not stand for 0."""
        return [float(code) for code in self.missing if _PLAIN_NUMBER.fullmatch(code)]


@dataclass(frozen=True, kw_only=True)
class Source(ReadOptions):
    file: str  # as the user wrote it, which is how messages and outputs name it
    on: tuple[str, ...] = ()  # the columns to join on, in place of the shared roles
    _folder: Path = Path()
    _is_logbook: bool = False
    _is_command: bool = False  # named on the command line, where the options are flags
    _frame: "pd.DataFrame | None" = field(default=None, compare=False)  # stands for the file

    @property
    def is_file(self) -> bool:
        return self._frame is None

    @property
    def path(self) -> Path:
        if not self.is_file:
            raise InputError(
                f"{self.file} stands for a file that is not a table. Give the file's path instead."
            )
        return self._folder / at_home(Path(self.file.replace("\\", "/")))

    def setting(self, assignment: str) -> str:
        """The remedy 'set this option for this file', in the syntax that applies to it."""
        if self._is_command:
            key, _, value = assignment.partition(" = ")
            return f"add --{key.replace('_', '-')} {value}"
        if self._is_logbook:
            return f"set {assignment} under [data]"
        return f'name the file as {{ file = "{self.file}", {assignment} }}'


@dataclass(frozen=True)
class ResultFolder:
    """The folder of an earlier run, as an input of this one."""

    name: str  # as the user wrote it
    base: Path = Path()

    def __str__(self) -> str:
        return self.name

    def inner(self, name: str) -> "ResultFolder":
        return ResultFolder(self.source(name).file, self.base)

    def source(self, file: str) -> Source:
        return Source(file=f"{self.name.rstrip('/')}/{file}", _folder=self.base)

    @property
    def record(self) -> Source:
        """run.json, which has the checksums of all the other files."""
        return self.source("run.json")
