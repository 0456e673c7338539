"""What a step of the run made. Steps return these, and the run adds them up."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ..formats.lowestoft.fleet import Fleet
from ..formats.lowestoft.forms import FleetForms
from ..rbridge.case import Case
from .index.standardise import Standardisation
from .power.annual import FishingPower
from .result import Result


@dataclass(frozen=True, kw_only=True)
class Findings:
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    notes: Sequence[str] = ()
    facts: Mapping[str, Any] = field(default_factory=dict)  # for run.json's summary
    cases: Mapping[str, Case] = field(default_factory=dict)  # for the R check
    dropped: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # by section
    screened: Mapping[str, Collection[str]] = field(default_factory=dict)  # reasons before [select]
    # A run reports one of each of these: that of the first step to have it.
    selection: pd.DataFrame | None = None
    fit: Mapping[str, Any] | None = None
    main: Standardisation | None = None
    power: FishingPower | None = None
    tuning: Fleet | None = None
    forms: FleetForms | None = None  # for [xsa], where they differ by more than effort

    @classmethod
    def of(cls, result: Result, about: str = "") -> "Findings":
        return cls(tables=result.tables()) + cls.warnings_of(result, about)

    @classmethod
    def warnings_of(cls, result: Result, about: str) -> "Findings":
        return cls(notes=[f"{about}: {text}" if about else text for text in result.warnings])

    def __add__(self, later: "Findings") -> "Findings":
        return Findings(
            tables={**self.tables, **later.tables},
            notes=(*self.notes, *later.notes),
            facts={**self.facts, **later.facts},
            cases={**self.cases, **later.cases},
            dropped={**self.dropped, **later.dropped},
            screened={**self.screened, **later.screened},
            selection=later.selection if self.selection is None else self.selection,
            fit=self.fit or later.fit,
            main=self.main or later.main,
            power=self.power or later.power,
            tuning=self.tuning or later.tuning,
            forms=self.forms or later.forms,
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.notes))

    def all_tables(self) -> dict[str, pd.DataFrame]:
        """The first analysis has dropped.csv; each later one gets a table of its own."""
        tables = dict(self.tables)
        for i, (section, table) in enumerate(self.dropped.items()):
            tables[f"{section}_dropped" if i else "dropped"] = table
        if self.selection is not None:
            tables["selection"] = self.selection
        return tables | {"warnings": pd.DataFrame({"warning": self.warnings}, dtype="str")}
