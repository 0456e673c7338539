"""[spict]: the working group's SPiCT model, as data."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Literal

from ...config.keys import Count, Positive, Range, Section, Share, require_in_order
from ...errors import InputError, listing, suggest
from ...reading.source import Source
from ..scenarios.settings import MID_YEAR

_STATE_PRIORS = ("logB", "logF", "logBBmsy", "logFFmsy")  # these also name a year
_INDEX_PRIORS = ("logq", "logsdi")  # spict has one of each for every index
_NO_PRIOR = (0, 1, 0)
_TIME_STEPS = [2.0**-power for power in range(7)]


@dataclass(frozen=True, kw_only=True)
class Survey(Section):
    index: Source
    """A table of `year`, `index` and optionally `se_log` or `cv`."""
    timing: Share
    """The time of the survey, as a fraction of the year."""


@dataclass(frozen=True, kw_only=True)
class Spict(Section):
    """Fits the surplus production model SPiCT to each scenario, in your own R.

    See docs/spict.md.
    """

    catch: Source
    """The catch of the whole stock: a table of `year`, `catch` and optionally `stdevfac`."""
    index: Source | None = None
    """A table of `year`, `index` and optionally `se_log` or `cv`, in place of the fleets. With
    it, no logbook is needed."""
    timing: Share | None = None
    """The time of `index`, as a fraction of the year. Default: 0.5."""
    fleets: tuple[str, ...] = ()
    """The fleets to use. Each is a separate index, at the middle of its `[tuning] timing`.
    `[combine]` and its series are not used. Default: all."""
    surveys: dict[str, Survey] = field(default_factory=dict)
    """Further indices by name. They are the same in every scenario."""
    years: tuple[Count, Count] | None = None
    """The first and last year of the data to use. Default: all."""
    advice_year: Count | None = None
    """The management period. Default: the year after the data."""
    intermediate_catch: Positive | None = None
    """The catch between the data and `advice_year`. Default: F stays constant."""
    index_priors: dict[str, dict[str, tuple[float, ...]]] = field(default_factory=dict)
    """The priors `logq` and `logsdi` of single indices, as in `{ Q4 = { logsdi = [-1.2, 0.5] }
    }`. In `priors`, these two apply to every other index."""
    # These have the names and the meaning that they have in spict's own input.
    priors: dict[str, tuple[float, ...]] = field(default_factory=dict)
    """`[mean, sd]` on the log scale, by spict's names. A third value of 0 switches a prior off.
    `logB`, `logF`, `logBBmsy` and `logFFmsy` end with a whole year of the model. Default:
    spict's."""
    ini: dict[str, tuple[float, ...]] = field(default_factory=dict)
    """Initial values, by spict's names. Default: spict's."""
    phases: dict[str, int] = field(default_factory=dict)
    """Estimation phases. To fix a parameter, give its value in `ini` and -1 here. Default:
    spict's."""
    dteuler: Positive | None = None
    """The time step, in years. Default: spict's."""
    msytype: Literal["s", "d"] | None = None
    """Stochastic or deterministic reference points. Default: spict's."""
    robflagc: bool | None = None
    """Whether the errors of the catch have a robust distribution. Default: spict's."""
    robflagi: bool | None = None
    """Whether the errors of the indices have a robust distribution. Default: spict's."""
    iterations: Annotated[int, Range(1)] | None = None
    """The optimiser's limit of iterations. Default: spict's."""
    retro_years: Annotated[int, Range(0, 20)] = 5
    """The number of peels in the retrospective analysis. With 0, it is skipped."""
    trials: Annotated[int, Range(0, 100)] = 5
    """The number of fits from other initial values. With 0, they are skipped."""
    timeout: Positive = 1800
    """The time that all scenarios together may take, in seconds."""

    @property
    def index_timing(self) -> float:
        return MID_YEAR if self.timing is None else self.timing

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
            f"To turn the prior off, write [0, 1, 0{year}]."
        )
