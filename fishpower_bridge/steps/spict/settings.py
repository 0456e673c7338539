"""[spict]: the working group's SPiCT model, as data."""

import re
from dataclasses import dataclass, field
from typing import Annotated, Literal

from ...config.keys import Count, Positive, Range, Section, Share, require_in_order
from ...errors import InputError
from ...reading.source import Source

_MID_YEAR = 0.5
_STATE_PRIORS = ("logB", "logF", "logBBmsy", "logFFmsy")  # these also name a year


@dataclass(frozen=True, kw_only=True)
class Survey(Section):
    index: Source
    timing: Share


@dataclass(frozen=True, kw_only=True)
class Spict(Section):
    catch: Source
    index: Source | None = None
    timing: Share | None = None
    fleets: tuple[str, ...] = ()
    surveys: dict[str, Survey] = field(default_factory=dict)
    years: tuple[Count, Count] | None = None
    advice_year: Count | None = None
    intermediate_catch: Positive | None = None
    # These have the names and the meaning that they have in spict's own input.
    priors: dict[str, tuple[float, ...]] = field(default_factory=dict)
    ini: dict[str, tuple[float, ...]] = field(default_factory=dict)
    phases: dict[str, int] = field(default_factory=dict)
    dteuler: Annotated[float, Range(1 / 64, 1)] | None = None
    msytype: Literal["s", "d"] | None = None
    robflagc: bool | None = None
    robflagi: bool | None = None
    iterations: Annotated[int, Range(1)] | None = None
    retro_years: Annotated[int, Range(0, 20)] = 5
    trials: Annotated[int, Range(0, 100)] = 5
    timeout: Positive = 1800

    @property
    def index_timing(self) -> float:
        return _MID_YEAR if self.timing is None else self.timing

    @property
    def by_name(self) -> dict[str, list[str]]:
        """The names of spict's parameters that each table of settings uses."""
        return {"priors": list(self.priors), "ini": list(self.ini), "phases": list(self.phases)}

    def check(self) -> None:
        require_in_order("[spict]", years=self.years)
        if self.index and self.fleets:
            raise InputError("[spict] index takes the place of the fleets. Remove one of the two.")
        if self.timing is not None and not self.index:
            raise InputError(
                "[spict] timing is that of index. For the logbook's fleet, set [tuning] timing."
            )
        if self.intermediate_catch and self.advice_year is None:
            raise InputError("[spict] intermediate_catch needs advice_year. Add it.")
        for group, names in self.by_name.items():
            if odd := [name for name in names if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*", name)]:
                raise InputError(f"[spict] {group}: '{odd[0]}' is not a parameter, such as logn.")
        for name, prior in self.priors.items():
            _check_prior(name, prior)


def _check_prior(name: str, prior: tuple[float, ...]) -> None:
    has_year = name in _STATE_PRIORS
    fields = prior[:-1] if has_year else prior
    _, sd, flag = (*fields, 1)[:3] if len(fields) in (2, 3) else (0, 0, None)
    if flag not in (0, 1) or (flag == 1 and sd <= 0):
        year = ", year" * has_year
        raise InputError(
            f"[spict] priors.{name} must be [mean, sd{year}] with an sd above 0, on the log scale. "
            f"To switch the prior off, write [0, 1, 0{year}]."
        )
