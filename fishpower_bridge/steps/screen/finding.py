"""A fault in the data, with the setting that deals with it."""

import json
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ...errors import Note, listing, year_spans
from .settings import Check


@dataclass(frozen=True)
class Remedy:
    condition: str  # when it applies, such as "If that is a code for missing"
    section: str
    keys: Mapping[str, Any]
    fleet: str = ""  # its name under [fleets], where the other fleets must not be affected

    @property
    def heading(self) -> str:
        return f"fleets.{_key(self.fleet)}" if self.fleet else self.section

    @property
    def lines(self) -> list[str]:
        """The keys as TOML. JSON writes text, numbers and lists as TOML does."""
        section = f"{self.section}." if self.fleet else ""
        return [f"{section}{_key(key)} = {_json(value)}" for key, value in self.keys.items()]

    def __str__(self) -> str:
        return f"{self.condition}, set {listing(self.lines)} under [{self.heading}]."


@dataclass(frozen=True, kw_only=True)
class Finding:
    check: Check
    column: str
    problem: str
    remedy: Remedy | None = None  # none if the file itself must be corrected
    years: Collection[int] = field(default=())
    records: int | None = None
    # A rough estimate of the largest relative change in a year's index or effort, if corrected.
    effect: float = math.nan
    needs_action: bool = True

    @property
    def note(self) -> Note:
        text = f"{self.problem} {self.remedy}" if self.remedy else self.problem
        return Note(text, self.check, self.effect, self.needs_action)


def as_table(findings: Sequence[Finding]) -> pd.DataFrame:
    rows = [
        (
            found.check,
            "warning" if found.needs_action else "note",
            found.column,
            year_spans(found.years),
            found.records,
            found.effect,
            str(found.note),
            found.remedy.heading if found.remedy else "",
            "\n".join(found.remedy.lines) if found.remedy else "",
        )
        for found in findings
    ]
    kinds = dict.fromkeys(["check", "status", "column", "years"], "str")
    kinds |= {"records": "Int64", "effect": "float64"}
    kinds |= dict.fromkeys(["finding", "section", "setting"], "str")
    return pd.DataFrame(rows, columns=list(kinds)).astype(kinds)


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def _key(name: str) -> str:
    return name if name.isascii() and name.isidentifier() else _json(name)
