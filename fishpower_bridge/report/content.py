"""All that a report may draw on: the saved tables and records, and never a fitted model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Content:
    tables: Mapping[str, pd.DataFrame]
    record: Mapping[str, Any]  # run.json
    r_check: Mapping[str, Any]
    fleets: Mapping[str, "Content"] = field(default_factory=dict)  # if there are several
    folder: str = ""  # of one of several fleets, within the result folder
    markdown: Mapping[str, str] = field(default_factory=dict)  # the authors' text, by its place
    date: str = ""  # the day on which an input file last changed

    def path(self, file: str) -> str:
        """From the top of the result folder."""
        return f"{self.folder}/{file}" if self.folder else file

    def __contains__(self, table: str) -> bool:
        return table in self.tables and len(self.tables[table]) > 0

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self.tables[table]

    @property
    def name(self) -> str:
        return self.record["name"]

    @property
    def title(self) -> str:
        """The name for a heading or a caption, where a code would run into its number."""
        return self.name if self.name[:1].isalpha() else f"Fleet {self.name}"

    @property
    def settings(self) -> Mapping[str, Any]:
        return self.record["settings"]

    @property
    def effort_unit(self) -> str:
        unit = "records" if self.record["summary"].get("effort_is_records") else "logbook units"
        return (self.settings.get("data") or {}).get("effort_unit", unit)

    @property
    def catch_unit(self) -> str:
        facts = self.record["summary"]
        if facts.get("effort_is_records") and facts.get("catch_is_from_rate"):
            return "sum of rates"
        return (self.settings.get("data") or {}).get("catch_unit", "logbook units")
