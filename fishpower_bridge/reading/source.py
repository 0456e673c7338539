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
    """These options say how to read a file. You need them only if the file is ambiguous."""

    sheet: str | int | None = None
    """The name or number of the worksheet. Default: the one that has the expected columns."""
    object: str | None = None
    """The name of the object in an R file. Default: the one that has the expected columns."""
    encoding: str | None = None
    """The encoding of a text file, such as `"latin-1"`. Default: detected."""
    delimiter: str | None = None
    """The character between the columns of a text file. Default: detected."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Default: detected."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year in a date. Default: detected."""
    header_row: int | None = None
    """The number of the row that has the column names. Default: detected."""
    missing: tuple[str, ...] = ()
    """Further codes for a missing value, such as `["-9", "unknown"]`. Joined tables and the
    vessel register inherit those of `[data]`."""

    @property
    def missing_numbers(self) -> list[float]:
        """The codes that are plain numbers. A code such as 00 is text, and does not stand for 0."""
        return [float(code) for code in self.missing if _PLAIN_NUMBER.fullmatch(code)]


@dataclass(frozen=True, kw_only=True)
class Source(ReadOptions):
    """Any file can be given with its own options, as in `{ file = "fleet.xlsx", sheet =
    "Register" }`.

    You need them only if the file is ambiguous. See docs/input-files.md.
    """

    file: str
    """The path of the file, relative to the analysis file."""
    on: tuple[str, ...] = ()
    """For a table in `[data] join`, the columns to join on. Default: the roles that it shares
    with the logbook."""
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

    def refuse_options(self, section: str) -> None:
        """For a file that is not a table, to which no option for reading applies."""
        if self != Source(file=self.file, _folder=self._folder):
            raise InputError(
                f"{section} takes no options for '{self.file}'. Give only the file name."
            )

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
