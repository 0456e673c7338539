"""[xsa]: what a tuning fleet does to the assessment."""

from dataclasses import dataclass, field
from typing import Annotated

from ...config.keys import Count, Positive, Range, Rate, Section, keys_of, require_in_order
from ...errors import InputError, listing
from ...reading.source import Source

_AtLeastOne = Annotated[int, Range(1)]


@dataclass(frozen=True, kw_only=True)
class StockFiles(Section):
    catch_numbers: tuple[Source, ...] = ()  # summed, as landings and discards are
    stock_weights: Source | None = None
    m: Source | None = None
    maturity: Source | None = None
    f_before_spawning: Source | None = None
    m_before_spawning: Source | None = None
    tuning: Source | None = None

    @property
    def lacking(self) -> list[str]:
        """The tuning file is not among them, since the run's own fleet can tune the stock."""
        return [k.name for k in keys_of(self) if k.name != "tuning" and not getattr(self, k.name)]


@dataclass(frozen=True, kw_only=True)
class FleetChoice(Section):
    name: str
    ages: tuple[Count, Count] | None = None
    years: tuple[Count, Count] | None = None

    def check(self) -> None:
        require_in_order(f"[xsa] fleets, '{self.name}':", ages=self.ages, years=self.years)


@dataclass(frozen=True, kw_only=True)
class Control(Section):
    """FLXSA's names and defaults, but for `maxit`: its 30 iterations are seldom enough."""

    fse: Positive = 0.5
    min_nse: Annotated[float, Range(0)] = 0.3
    rage: int = 0
    qage: Count = 10
    shk_n: bool = True
    shk_f: bool = True
    shk_yrs: _AtLeastOne = 5
    shk_ages: _AtLeastOne = 5
    tsrange: _AtLeastOne = 20
    tspower: Annotated[float, Range(0)] = 3
    vpa: bool = False
    maxit: _AtLeastOne = 5000

    def check(self) -> None:
        if self.qage <= self.rage:
            raise InputError(
                f"[xsa] control: qage ({self.qage}) must be above rage ({self.rage}), since ages "
                "in the power model have no one catchability to lend to older ages."
            )


@dataclass(frozen=True, kw_only=True)
class Xsa(Section):
    index_file: Source | None = None
    files: StockFiles = field(default_factory=StockFiles)
    years: tuple[Count, Count] | None = None
    first_age: Count | None = None
    plus_group: Count | None = None
    fbar: tuple[Count, Count] | None = None
    fleets: tuple[FleetChoice, ...] | None = None
    control: Control = field(default_factory=Control)
    fleet: tuple[str, ...] | str | None = None
    creep: tuple[Rate, ...] = ()
    retro_years: Count = 5

    @property
    def named_fleets(self) -> tuple[str, ...]:
        return (self.fleet,) if isinstance(self.fleet, str) else self.fleet or ()

    def check(self) -> None:
        require_in_order("[xsa]", years=self.years, fbar=self.fbar)
        files = [self.index_file, *self.files.catch_numbers, *vars(self.files).values()]
        for source in (file for file in files if isinstance(file, Source)):
            if source != Source(file=source.file, _folder=source._folder):
                raise InputError(
                    f"[xsa] takes no options for '{source.file}'. Give its name alone."
                )
        if not self.index_file and self.files.lacking:
            raise InputError(
                "[xsa] needs the stock's index_file, or else files with "
                f"{listing(self.files.lacking)}."
            )
