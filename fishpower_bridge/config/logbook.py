"""[data]: the logbook's files, and which records are the fleet."""

import math
from dataclasses import dataclass, fields, replace
from typing import Annotated, Any, Literal

from ..errors import InputError
from ..expressions.condition import Condition
from ..reading.source import ReadOptions, Source
from .keys import Column, Count, Range, Section, Share


@dataclass(frozen=True, kw_only=True)
class Data(ReadOptions, Section):
    """The logbook, and which of its records are the fleet. See docs/logbook.md."""

    file: tuple[Source, ...]
    """The logbook, or a list of its files."""
    where: Condition | None = None
    """The condition that the fleet's records meet, such as `"gear == 'OTB'"`. Other records are
    left out of the fit and of the total catch and effort."""
    by: Column | None = None
    """Makes a separate fleet for each value of this column. See docs/fleets.md."""
    join: tuple[Source, ...] = ()
    """Tables to join to the logbook, such as a vessel register."""
    blank_catch: Literal["missing", "zero"] = "missing"
    """Whether an empty cell of catch is a missing value or a zero catch."""
    species: tuple[Column, ...] = ()
    """The catch columns of all species, including the one that is analysed. Their sum is
    `total_catch`."""
    species_column: Column | None = None
    """In a logbook with a row for each species (long format), the column that names the species."""
    target: str | None = None
    """In long format, the species to analyse. A list gives a series for each species."""
    record: tuple[Column, ...] = ()
    """Rows that share these columns are summed to one record, as with `["trip", "date"]`."""
    effort_per: tuple[Column, ...] = ()
    """Within a record, rows that share these columns repeat one effort, which is counted once."""
    sum: tuple[Column, ...] = ()
    """Further columns to sum within a record. Other numeric columns are averaged."""
    year_starts: Annotated[int, Range(1, 12, "Give the number of the month.")] = 1
    """The first month of the fishing year."""
    effort_unit: str = ""
    """The unit of effort, for the labels of figures and tables."""
    catch_unit: str = ""
    """The unit of catch, for the labels of figures and tables."""
    # Which of the series that `by` and `split_at` make this one is:
    _group: str | None = None
    _years: tuple[int | None, int | None] = (None, None)  # the first, and the one after the last

    def check(self) -> None:
        files = [
            (source.path.resolve(), str(source.sheet).casefold(), source.object)
            if source.is_file
            else source.file
            for source in self.with_shared_options().file
        ]
        if not files or len(set(files)) < len(files):
            raise InputError("[data] file must name at least one file, and each file only once.")
        if bool(self.species_column) != bool(self.target):
            raise InputError(
                "[data] species_column and target must be given together. The first names the "
                "column of species, and the second the species to analyse. Set both, or neither."
            )
        if self.effort_per and not self.record:
            raise InputError(
                "[data] effort_per needs to know which rows make up one record. Name their "
                'columns as record = ["..."].'
            )
        if self.sum and not self.has_shape:
            raise InputError(
                "[data] sum needs to know which rows make up one record. Name their columns as "
                'record = ["..."].'
            )
        if self.by and self.by == self.species_column:
            raise InputError(
                f"[data] by would lose the zero catches of each {self.by}. List the species as "
                'target = ["...", "..."], and remove by.'
            )
        if self.species_column in self.record:
            raise InputError(
                f"[data] record must not hold {self.species_column}, since one record has a row "
                "for each species. Remove it."
            )

    @property
    def has_shape(self) -> bool:
        """Whether a record may take several rows."""
        return bool(self.record or self.species_column)

    @property
    def span(self) -> str:
        """The years that `split_at` leaves to this series, in words."""
        first, after = self._years
        if first and after:
            return f"{first}-{after - 1}"
        return f"from {first}" if first else f"before {after}"

    def covers(self, year: Any) -> Any:
        first, after = self._limits
        return (first <= year) & (year < after)

    def overlaps(self, other: "Data") -> bool:
        """Whether the two series can have a year in common."""
        firsts, afters = zip(self._limits, other._limits, strict=True)
        return max(firsts) < min(afters)

    @property
    def _limits(self) -> tuple[float, float]:
        return self._years[0] or -math.inf, self._years[1] or math.inf

    def with_shared_options(self) -> "Data":
        """Its options apply to each logbook file, and its missing codes to what is joined."""
        return replace(
            self, file=tuple(map(self._logbook, self.file)), join=tuple(map(self.joined, self.join))
        )

    def joined(self, source: Source) -> Source:
        return replace(source, missing=source.missing or self.missing)

    def _logbook(self, source: Source) -> Source:
        unset = [f.name for f in fields(ReadOptions) if getattr(source, f.name) == f.default]
        return replace(source, **{name: getattr(self, name) for name in unset}, _is_logbook=True)


@dataclass(frozen=True, kw_only=True)
class Select(Section):
    """Rules that choose the records to fit, applied in this order.

    The other records still count in the fleet's total catch and effort. See
    docs/logbook.md#select-the-records-to-fit.
    """

    where: Condition | None = None
    """Keeps the records that meet this condition."""
    min_species_share: Share = 0
    """Keeps the records in which the species is at least this share of the total catch."""
    every_year: bool = False
    """Keeps only the vessels that fished in every year."""
    min_years: Count = 0
    """Keeps the vessels that fished in at least this many years."""
    min_records: Count = 0
    """Keeps the vessels that have at least this many records."""
    min_catch_share: Share = 0
    """Keeps the vessels that have at least this share of the remaining catch."""


@dataclass(frozen=True, kw_only=True)
class MetierRule:
    name: str
    """The name of the métier."""
    species: tuple[Column, ...]
    """The catch columns that define it."""
    min_share: Share
    """The share of a record's total catch that these species must reach together."""


@dataclass(frozen=True, kw_only=True)
class Metier(Section):
    """Assigns each record to a métier by its catch composition.

    See docs/logbook.md#assign-metiers.
    """

    rules: tuple[MetierRule, ...]
    """Each record gets the métier of the first rule that it meets."""
    otherwise: str = "mixed"
    """The métier of a record that meets no rule."""
