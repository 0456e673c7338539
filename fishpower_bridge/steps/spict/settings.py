"""[spict]: the working group's SPiCT model, as data."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Literal

from ...config.keys import Count, Positive, Range, Section, Share, require_in_order
from ...errors import InputError, listing, suggest
from ...reading.source import Source

_MID_YEAR = 0.5
_STATE_PRIORS = ("logB", "logF", "logBBmsy", "logFFmsy")  # these also name a year
_INDEX_PRIORS = ("logq", "logsdi")  # spict has one of each for every index
_NO_PRIOR = (0, 1, 0)
_TIME_STEPS = [2.0**-power for power in range(7)]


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
    index_priors: dict[str, dict[str, tuple[float, ...]]] = field(default_factory=dict)
    # These have the names and the meaning that they have in spict's own input.
    priors: dict[str, tuple[float, ...]] = field(default_factory=dict)
    ini: dict[str, tuple[float, ...]] = field(default_factory=dict)
    phases: dict[str, int] = field(default_factory=dict)
    dteuler: Positive | None = None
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

    @property
    def prior_years(self) -> dict[str, float]:
        return {name: prior[-1] for name, prior in self.priors.items() if name in _STATE_PRIORS}

    def priors_for(self, indices: Sequence[str]) -> dict[str, object]:
        """All the priors, with those of single indices in the order of these names."""
        if unknown := [name for name in self.index_priors if name not in indices]:
            hint = suggest(unknown[0], indices)
            raise InputError(f"[spict] index_priors: there is no index '{unknown[0]}'. {hint}")
        own = [self.index_priors.get(index, {}) for index in indices]
        return dict(self.priors) | {
            name: [priors.get(name, self.priors.get(name, _NO_PRIOR)) for priors in own]
            for name in _INDEX_PRIORS
            if any(name in priors for priors in own)
        }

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
        if self.dteuler and self.dteuler not in _TIME_STEPS:
            raise InputError(f"[spict] dteuler must be one of {listing(_TIME_STEPS, 7)}.")
        for name, prior in self.priors.items():
            _check_prior("priors", name, prior)
        for index, priors in self.index_priors.items():
            for name, prior in priors.items():
                if name not in _INDEX_PRIORS:
                    raise InputError(
                        f"[spict] index_priors.{index} takes only {listing(_INDEX_PRIORS)}. Move "
                        f"{name} to priors."
                    )
                _check_prior(f"index_priors.{index}", name, prior)


def _check_prior(key: str, name: str, prior: tuple[float, ...]) -> None:
    has_year = name in _STATE_PRIORS
    fields = prior[:-1] if has_year else prior
    _, sd, flag = (*fields, 1)[:3] if len(fields) in (2, 3) else (0, 0, None)
    if flag not in (0, 1) or (flag == 1 and sd <= 0):
        year = ", year" * has_year
        raise InputError(
            f"[spict] {key}.{name} must be [mean, sd{year}] with an sd above 0, on the log scale. "
            f"To switch the prior off, write [0, 1, 0{year}]."
        )
