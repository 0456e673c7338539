"""What a step of the run found. Steps return these, and the run adds them up."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..errors import ONCE, Note, needs_action, reworded, urgency
from .result import Result

if TYPE_CHECKING:
    from ..config.analysis import Analysis
    from ..formats.lowestoft.fleet import Fleet
    from ..formats.lowestoft.forms import FleetForms
    from ..logbook.records import Records
    from ..rbridge.case import Case
    from .index.standardise import Standardisation
    from .power.annual import FishingPower
    from .records.run import FleetRecords
    from .space.run import Geography

Tables = Mapping[str, pd.DataFrame]
Writer = Callable[[Path, Tables], None]  # is given the result folder and all its tables
_REPLACES = {"replaces": True}


@dataclass(frozen=True, kw_only=True)
class Findings:
    # Mappings and sequences are joined.
    tables: Tables = field(default_factory=dict)
    notes: Sequence[str] = ()
    facts: Mapping[str, Any] = field(default_factory=dict)  # for run.json's summary
    texts: Mapping[str, str] = field(default_factory=dict)  # text files, by their path
    writers: Sequence[Writer] = ()  # of any other files
    cases: Mapping[str, "Case"] = field(default_factory=dict)  # for the R check
    unverified: Sequence[str] = ()  # what the step did that none of its cases looks at
    dropped: Tables = field(default_factory=dict)  # by section
    screened: Mapping[str, Collection[str]] = field(default_factory=dict)  # reasons before [select]
    # A fleet has one of each of these: that of the first step to find it.
    selection: pd.DataFrame | None = None
    analysed: "Records | None" = None
    fit: Mapping[str, Any] | None = None
    geography: "Geography | None" = None
    main: "Standardisation | None" = None
    power: "FishingPower | None" = None
    tuning: "Fleet | None" = None
    forms: "FleetForms | None" = None  # for [xsa], where they differ by more than effort
    # A step that adds columns to the records, or terms to the formulas, replaces these.
    fleet: "FleetRecords | None" = field(default=None, metadata=_REPLACES)
    revised: "Analysis | None" = field(default=None, metadata=_REPLACES)

    @classmethod
    def of(cls, result: Result, about: str = "") -> "Findings":
        return cls(tables=result.tables()) + cls.warnings_of(result, about)

    @classmethod
    def warnings_of(cls, result: Result, about: str) -> "Findings":
        prefix = f"{about}: " if about else ""
        return cls(notes=[reworded(text, prefix + text) for text in result.warnings])

    def __add__(self, later: "Findings") -> "Findings":
        values: dict[str, Any] = {}
        for f in fields(self):
            first, second = getattr(self, f.name), getattr(later, f.name)
            if f.default_factory is dict:
                values[f.name] = {**first, **second}
            elif f.default == ():
                values[f.name] = (*first, *second)
            else:
                kept, other = (second, first) if f.metadata == _REPLACES else (first, second)
                values[f.name] = other if kept is None else kept
        return Findings(**values)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The messages that need action, with those that could move the index most at the top."""
        return tuple(sorted(filter(needs_action, self._once()), key=urgency))

    @property
    def remarks(self) -> tuple[str, ...]:
        """The messages that need no action."""
        return tuple(text for text in self._once() if not needs_action(text))

    def _once(self) -> list[str]:
        """A derived model's message is left out if it only repeats one of the main model's."""
        said, first = dict.fromkeys(self.notes), dict[str, str]()
        for text in said:
            topic = text.topic if isinstance(text, Note) else ""
            first.setdefault(topic if topic.startswith(ONCE) else text, text)
        return [text for text in first.values() if text.partition(": ")[2] not in said]

    def all_tables(self) -> dict[str, pd.DataFrame]:
        """The first analysis has dropped.csv; each later one gets a table of its own."""
        tables = dict(self.tables)
        for i, (section, table) in enumerate(self.dropped.items()):
            tables[f"{section}_dropped" if i else "dropped"] = table
        if self.selection is not None:
            tables["selection"] = self.selection
        if self.remarks:
            tables["notes"] = pd.DataFrame({"note": self.remarks}, dtype="str")
        return tables | {"warnings": pd.DataFrame({"warning": self.warnings}, dtype="str")}
