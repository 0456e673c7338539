"""[advice]: an ICES rule for stocks in category 3."""

from dataclasses import dataclass
from typing import Annotated, Literal

from ...config.keys import Count, Positive, Range, Section, Share, require_in_order
from ...errors import InputError, listing
from ...reading.source import Source

_LENGTH_KEYS = ("lengths", "lc", "linf", "reference_length")
_CHR_KEYS = (
    *("catch", "harvest_rate", "harvest_years", "harvest_multiplier"),
    *("index_years", "discard_survival"),
)
_UNUSED = {"rfb": _CHR_KEYS, "rb": (*_LENGTH_KEYS, *_CHR_KEYS), "chr": ()}
_GENERIC_MULTIPLIER, GENERIC_BUFFER = 0.5, 1.4


@dataclass(frozen=True, kw_only=True)
class Advice(Section):
    """Applies an ICES rule for category 3 to each scenario.

    A key that the chosen rule does not use is an error. See docs/advice.md.
    """

    rule: Literal["rfb", "rb", "chr"]
    """The rule."""
    index: Source | None = None
    """A table of `year` and `index`. With it, no logbook is needed. Default: the index of this
    analysis."""
    fleet: str | None = None
    """The fleet whose index is used. Default: the combined index, or that of the only fleet."""
    previous: Positive | None = None
    """The last advised catch."""
    multiplier: Annotated[float, Range(1e-300, 5, "Write 95% as 0.95.")] | None = None
    """The precautionary multiplier. For rfb it is 0.95 if the growth rate k is below 0.2, and
    0.9 if k is 0.2 to 0.32. Default: 0.5, but required for rfb."""
    stability_clause: bool = True
    """Whether the change in catch is kept between -30% and +20%."""
    trigger: Positive | None = None
    """The biomass trigger itself, on the scale of `index`. It replaces the next two keys."""
    trigger_year: Count | None = None
    """The year whose index sets the trigger. Default: the year of the lowest index."""
    trigger_multiplier: Positive | None = None
    """The trigger divided by the index of that year. Default: 1.4."""
    lengths: Source | None = None
    """The length frequencies of the catch: a table of `year`, `length` and `numbers`. Rows of
    the same length are summed."""
    lc: Positive | None = None
    """The length at first capture, in the unit of `lengths`."""
    linf: Positive | None = None
    """The asymptotic length, in the unit of `lengths`."""
    reference_length: Positive | None = None
    """The reference length of f. Default: 0.75 `lc` + 0.25 `linf`."""
    catch: Source | None = None
    """For chr, a table of `year` and `catch`."""
    harvest_rate: Positive | None = None
    """For chr, the target harvest rate itself, on the scale of `index`. It replaces `catch` and
    the next two keys."""
    harvest_years: tuple[Count, Count] | None = None
    """For chr, the first and last year of the target harvest rate. The lengths are then not
    needed. Default: the years in which f is at least 1."""
    harvest_multiplier: Positive | None = None
    """For chr, a multiplier of the mean harvest rate of those years. Default: 1."""
    index_years: Annotated[int, Range(1, 10)] | None = None
    """For chr, the last index value is the mean of this many years. Default: 1."""
    discard_rate: Annotated[float, Range(0, 0.99, "Write 27% as 0.27.")] | None = None
    """The share of the catch that is discarded. It splits the result into landings and discards."""
    discard_survival: Share | None = None
    """For chr, the share of discards that survive. `catch` then needs the columns `landings` and
    `discards`. Default: 0."""

    @property
    def fleets(self) -> list[str]:
        return [] if self.fleet is None else [self.fleet]

    @property
    def m(self) -> float:
        return self.multiplier or _GENERIC_MULTIPLIER

    @property
    def buffer(self) -> float:
        """The trigger over the index of its reference year."""
        return self.trigger_multiplier or GENERIC_BUFFER

    @property
    def absolute_keys(self) -> list[str]:
        """Those that are set, of the keys that hold a number on the index's own scale."""
        return self._set("trigger", "harvest_rate")

    def check(self) -> None:
        require_in_order("[advice]", harvest_years=self.harvest_years)
        self._refuse(f"in the {self.rule} rule", *_UNUSED[self.rule])
        if self.index:
            self._refuse("together with index", "fleet")
        elif self.absolute_keys:
            raise InputError(
                f"[advice] {listing(self.absolute_keys)} is on the scale of a published index, "
                "and the logbook's index has a mean of 1. Use trigger_year and harvest_years."
            )
        if self.trigger:
            self._refuse("together with trigger", "trigger_year", "trigger_multiplier")
        if self.rule != "chr" or self.stability_clause:
            self._require("previous", "which is the last advised catch")
        if self.rule == "rfb":
            self._require("multiplier", "which is 0.95 if k < 0.2, and 0.9 if k is 0.2 to 0.32")
            self._check_lengths()
        elif self.rule == "chr":
            self._check_harvest_rate()

    def _check_lengths(self) -> None:
        self._require("lengths", "which is a file of year, length and numbers")
        self._require("lc", "which is the length at first capture")
        if self.reference_length:
            self._refuse("together with reference_length", "linf")
        else:
            self._require("linf", "or else reference_length")
        if (self.reference_length or self.linf or 0) <= (self.lc or 0):
            raise InputError(
                "[advice] lc must be below linf or reference_length. Give them in the same unit."
            )

    def _check_harvest_rate(self) -> None:
        if self.discard_survival is not None:
            self._require("discard_rate", "since it has discard_survival")
        if self.harvest_rate:
            others = ("catch", "harvest_years", "harvest_multiplier", *_LENGTH_KEYS)
            self._refuse("together with harvest_rate", *others)
            return
        self._require("catch", "which is a file of year and catch")
        if self.harvest_years:
            self._refuse("together with harvest_years", *_LENGTH_KEYS)
        else:
            self._require("lengths", "or else harvest_years, to choose the target harvest rate")
            self._check_lengths()

    def _set(self, *keys: str) -> list[str]:
        return [key for key in keys if getattr(self, key) is not None]

    def _refuse(self, where: str, *keys: str) -> None:
        if unused := self._set(*keys):
            raise InputError(f"[advice] {listing(unused)} would have no effect {where}. Remove it.")

    def _require(self, key: str, explanation: str) -> None:
        if not self._set(key):
            raise InputError(f"[advice] the {self.rule} rule needs {key}, {explanation}.")
