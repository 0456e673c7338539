"""The analysis file as a whole: its sections, and what they need of each other."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from ..errors import InputError, listing
from ..expressions.tree import Node
from ..reading.cells import header_key
from ..report.settings import Report
from ..steps.advice.settings import Advice
from ..steps.ages.settings import Ages
from ..steps.combine.settings import Combine
from ..steps.effort.settings import Tuning
from ..steps.export.settings import Export
from ..steps.index.settings import Candidate, MainModel
from ..steps.partial_f.settings import PartialF
from ..steps.power.settings import Power
from ..steps.registry import STEPS, asked_for
from ..steps.scenarios.settings import Scenarios
from ..steps.screen.settings import Screen
from ..steps.space.settings import Space
from ..steps.spict.settings import Spict
from ..steps.targeting.settings import Targeting
from ..steps.xsa.settings import Xsa
from .keys import Positive, Section
from .logbook import Data, Metier, Select
from .measures import Measures

T = TypeVar("T", bound=type)


@dataclass(frozen=True, kw_only=True)
class RCheckLimits(Section):
    """How much work the independent check in R may do. See docs/r-check.md."""

    timeout: Positive = 600
    """The time that R may take, in seconds for each fleet."""
    subset: bool = True
    """Whether R's own glm, lme, mgcv or glmmTMB may refit a subset of the records, if the whole
    would take long. With `false`, they refit all the records."""


def _with_steps(cls: T) -> T:
    """Give the analysis an optional section for each step that it does not declare itself."""
    for step in STEPS:
        if step.settings and step.section not in cls.__annotations__:
            cls.__annotations__[step.section] = step.settings | None
            setattr(cls, step.section, None)
    return cls


@dataclass(frozen=True, kw_only=True)
@_with_steps
class Analysis(Section):
    """The sections that more than one step reads are declared here."""

    name: str
    """The fleet's name in every output. It comes before the first section. Default: the name of
    the analysis file."""
    data: Data = field(default_factory=lambda: Data(file=()))  # no file: [xsa] alone
    columns: dict[str, str] = field(default_factory=dict)
    """Each line is `role = "column"`, and says which column of the logbook has that role. See
    docs/logbook.md#name-the-columns."""
    derive: dict[str, Node] = field(default_factory=dict)
    """Each line is `name = "expression"`, and makes a new column. See
    docs/formulas.md#derived-columns."""
    select: Select = field(default_factory=Select)
    metier: Metier | None = None
    screen: Screen = field(default_factory=Screen)
    targeting: Targeting | None = None
    model: MainModel | None = None
    models: dict[str, Candidate] = field(default_factory=dict)
    space: Space | None = None
    power: Power | None = None
    ages: Ages | None = None
    tuning: Tuning = field(default_factory=lambda: Tuning(_is_written=False))
    partial_f: PartialF | None = None
    fleets: dict[str, "Analysis"] = field(default_factory=dict)
    """A fleet with its own settings. It inherits every section, and overrides single keys, as in
    `model.family = "tweedie"`. See docs/fleets.md#give-each-fleet-its-own-settings."""
    combine: Combine | None = None
    xsa: Xsa | None = None
    export: Export = field(default_factory=Export)
    scenarios: Scenarios | None = None
    advice: Advice | None = None
    spict: Spict | None = None
    report: Report = field(default_factory=Report)
    r_check: RCheckLimits = field(default_factory=RCheckLimits)
    _measures: Measures = field(default_factory=Measures)
    _path: Path | None = None  # of the analysis file, if there is one
    _label: str = ""  # its name under [fleets] and its species, of those that it has
    _species: str = ""  # from a list of species
    _notes: tuple[str, ...] = ()

    @property
    def species(self) -> tuple[str, ...]:
        """Every column of catches besides the catch itself."""
        in_rules = (
            [name for rule in self.metier.rules for name in rule.species] if self.metier else []
        )
        others = [s.catch for s in self.partial_f.species] if self.partial_f else []
        aged = self.ages.catches if self.ages else ()
        return tuple(dict.fromkeys([*self.data.species, *in_rules, *others, *aged]))

    @property
    def feeds_assessment(self) -> bool:
        """Whether any setting prepares the index for a stock assessment, or for advice."""
        steps = self.ages, self.xsa, self.spict, self.advice, self.scenarios, self.combine
        is_exported = self.export.formats or self.export.has_copies
        return bool(self.tuning._is_written or is_exported or any(steps))

    def check(self) -> None:
        starts = [s for s in STEPS if s.settings and s.scope == "fleet" and not s.needs]
        if self.data.file and not any(step in starts for step in asked_for(self)):
            sections = ", ".join(f"[{step.section}]" for step in starts)
            raise InputError(f"there is nothing to run. Add one of the sections {sections}.")
        keys = [header_key(column) for role, column in self.columns.items() if role != "rectangle"]
        if shared := [r for r, c in self.columns.items() if keys.count(header_key(c)) > 1]:
            raise InputError(
                f"[columns] gives the same column to {listing(shared)}. Give each role its own "
                "column."
            )
        if self.combine and not self.model:
            raise InputError("[combine] needs an index. Add a [model] section.")
        if self.ages and self.tuning.catch_at_age:
            raise InputError(
                "[ages] and [tuning] catch_at_age both give the numbers at age for the tuning "
                "file. Remove one of them."
            )
        if self.tuning.ages and not (self.ages or self.tuning.catch_at_age):
            raise InputError(
                "[tuning] ages needs catch_at_age, or [ages]. Add one of those, or remove ages."
            )
        if self.space and self.model:
            self.space.check_compatible(self.model, bool(self.power and self.power.spatial_scales))
        if self.space and "r_script" in self.export.formats:
            raise InputError(
                "[export] r_script cannot reproduce the random fields of [space]. Remove r_script "
                "or [space]."
            )
        if (self.export.formats or self.export.has_copies) and not self.model:
            raise InputError("[export] needs an index. Add a [model] section.")
