"""[xsa]: what a tuning fleet does to the assessment."""

from dataclasses import dataclass, field
from typing import Annotated

from ...config.keys import Count, Positive, Range, Rate, Section, keys_of, require_in_order
from ...errors import InputError, listing
from ...reading.source import Source

_AtLeastOne = Annotated[int, Range(1)]


@dataclass(frozen=True, kw_only=True)
class StockFiles(Section):
    catch_numbers: tuple[Source, ...] = ()
    """Catch numbers at age. Several files, such as landings and discards, are summed."""
    stock_weights: Source | None = None
    """Weights at age in the stock."""
    m: Source | None = None
    """Natural mortality."""
    maturity: Source | None = None
    """The proportion mature at age."""
    f_before_spawning: Source | None = None
    """The proportion of F before spawning."""
    m_before_spawning: Source | None = None
    """The proportion of M before spawning."""
    tuning: Source | None = None
    """The tuning file."""

    @property
    def lacking(self) -> list[str]:
        """The tuning file is not among them, since the run's own fleet can tune the stock."""
        return [k.name for k in keys_of(self) if k.name != "tuning" and not getattr(self, k.name)]


@dataclass(frozen=True, kw_only=True)
class FleetChoice(Section):
    name: str
    """The fleet's name in the tuning file, or the name of this run's own fleet."""
    ages: tuple[Count, Count] | None = None
    """The first and last age to use. Default: all."""
    years: tuple[Count, Count] | None = None
    """The first and last year to use. Default: all."""

    def check(self) -> None:
        require_in_order(f"[xsa] fleets, '{self.name}':", ages=self.ages, years=self.years)


@dataclass(frozen=True, kw_only=True)
class Control(Section):
    """FLXSA's names and defaults, but for `maxit`: its 30 iterations are seldom enough."""

    fse: Positive = 0.5
    """The standard error of the mean F in shrinkage."""
    min_nse: Annotated[float, Range(0)] = 0.3
    """The least standard error of an observation. FLXSA calls it `min.nse`."""
    rage: int = 0
    """Catchability depends on abundance (the power model) up to this age. The VPA suite's "ages
    < 4" is 3, and -1 is none. It must be below `qage` and the last true age."""
    qage: Count = 10
    """Older ages take the catchability of this age. At most the last true age is used."""
    shk_n: bool = True
    """Shrinkage to the population mean, at ages up to `rage`."""
    shk_f: bool = True
    """Shrinkage to the mean F."""
    shk_yrs: _AtLeastOne = 5
    """The number of years in the mean F."""
    shk_ages: _AtLeastOne = 5
    """The number of ages in the mean F."""
    tsrange: _AtLeastOne = 20
    """The number of years in the taper."""
    tspower: Annotated[float, Range(0)] = 3
    """The power of the taper. With 0, the last `tsrange` years have equal weights."""
    vpa: bool = False
    """Uses the exact catch equation in place of Pope's approximation."""
    maxit: _AtLeastOne = 5000
    """The number of iterations after which the run reports that XSA did not converge."""

    def check(self) -> None:
        if self.qage <= self.rage:
            raise InputError(
                f"[xsa] control: qage ({self.qage}) must be above rage ({self.rage}), because "
                "ages in the power model have no constant catchability for older ages to share."
            )


@dataclass(frozen=True, kw_only=True)
class Xsa(Section):
    """Runs Extended Survivors Analysis with each version of a tuning fleet. See docs/xsa.md."""

    index_file: Source | None = None
    """The stock's Lowestoft index file."""
    files: StockFiles = field(default_factory=StockFiles)
    """Single files of the stock. Each overrides the index file. Default: those that the index
    file lists."""
    years: tuple[Count, Count] | None = None
    """The first and last year. Default: those of the catch."""
    first_age: Count | None = None
    """The youngest age. Default: that of the catch."""
    plus_group: Count | None = None
    """The plus group. Default: the oldest age of the catch."""
    fbar: tuple[Count, Count] | None = None
    """The first and last age of mean F. Default: all true ages but the youngest, with a warning."""
    fleets: tuple[FleetChoice, ...] | None = None
    """The tuning fleets to use, as in `[{ name = "BTS", ages = [1, 5] }]`. Default: all that the
    tuning file declares."""
    control: Control = field(default_factory=Control)
    """The settings of `FLXSA.control`, with `_` for the point in a name. The defaults are
    FLXSA's too, except for `maxit`."""
    fleet: tuple[str, ...] | str | None = None
    """The commercial fleet under study in the tuning file. With several logbook fleets, it lists
    those that they replace. Creep is estimated only if one fleet is studied."""
    creep: tuple[Rate, ...] = ()
    """Annual rates of effort creep to try on that fleet's nominal effort."""
    retro_years: Count = 5
    """The number of peels in the retrospective analysis. With 0, it is skipped."""

    @property
    def named_fleets(self) -> tuple[str, ...]:
        return (self.fleet,) if isinstance(self.fleet, str) else self.fleet or ()

    def check(self) -> None:
        require_in_order("[xsa]", years=self.years, fbar=self.fbar)
        files = [self.index_file, *self.files.catch_numbers, *vars(self.files).values()]
        for source in (file for file in files if isinstance(file, Source)):
            source.refuse_options("[xsa]")
        if not self.index_file and self.files.lacking:
            raise InputError(
                "[xsa] needs the stock's index_file, or else files with "
                f"{listing(self.files.lacking)}."
            )
