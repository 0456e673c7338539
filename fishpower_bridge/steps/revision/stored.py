"""An earlier run, as its result folder has it."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...errors import InputError
from ...reading.read import read_table
from ...reading.source import ResultFolder
from ...reading.text import read_bytes

_NUMBERS = {"index": ("n", "corrected"), "effort": ("catch", "nominal_effort")}


@dataclass(frozen=True)
class Stored:
    folder: ResultFolder
    record: Mapping[str, Any]  # run.json

    @classmethod
    def of(cls, folder: ResultFolder) -> "Stored":
        try:
            record = json.loads(read_bytes(folder.record.path, folder.record.file))
        except ValueError:
            record = None
        keys = ("settings", "outputs", "versions")
        if not (isinstance(record, dict) and all(isinstance(record.get(k), dict) for k in keys)):
            raise InputError(
                f"{folder.record.file} is damaged, or is not from fishpower-bridge. Give a folder "
                "that `fishpower run` wrote."
            )
        return cls(folder, record)

    @property
    def fleets(self) -> dict[str, ResultFolder]:
        """Each fleet's folder, by its name. A run of one fleet has its files at the top."""
        if "fleets" not in self.record:
            return {self.record["name"]: self.folder}
        return {one["name"]: self.folder.inner(one["folder"]) for one in self.record["fleets"]}

    def has(self, table: str) -> bool:
        return f"{table}.csv" in self.record["outputs"]

    def tables(self, notes: list[str]) -> dict[str, pd.DataFrame]:
        """Those that a revision is computed from."""
        tables = {name: self._read(name, numbers, notes) for name, numbers in _NUMBERS.items()}
        if self.has("record_checksums"):
            sums = self._read("record_checksums", ["checksum"], notes, ["column"])
            tables["record_checksums"] = sums
        return tables

    def _read(
        self, name: str, numbers: Sequence[str], notes: list[str], texts: Sequence[str] = ()
    ) -> pd.DataFrame:
        source = self.folder.source(f"{name}.csv")
        table = read_table(source, ["year", *numbers], [])
        # Git may have changed the line ends.
        saved = read_bytes(source.path, source.file).replace(b"\r\n", b"\n")
        if hashlib.sha256(saved).hexdigest() != self.record["outputs"].get(f"{name}.csv"):
            notes.append(
                f"{source.file} was edited after its run, and the edits count as revised data. "
                "Give [report] previous an unchanged copy of the folder."
            )
        columns = {key: table.numbers(key) for key in ("year", *numbers)}
        columns |= {key: table.labels(key).astype(str) for key in texts}
        return pd.DataFrame(columns).dropna(subset="year").astype({"year": int})
