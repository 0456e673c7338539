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
    file: tuple[Source, ...]
    where: Condition | None = None
    by: Column | None = None
    join: tuple[Source, ...] = ()
    blank_catch: Literal["missing", "zero"] = "missing"
    species: tuple[Column, ...] = ()
    species_column: Column | None = None
    target: str | None = None
    record: tuple[Column, ...] = ()
    effort_per: tuple[Column, ...] = ()
    sum: tuple[Column, ...] = ()
    year_starts: Annotated[int, Range(1, 12, "Give the number of the month.")] = 1
    effort_unit: str = ""
    catch_unit: str = ""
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
                "[data] species_column and target go together: the column that names each row's "
                "species, and the species to analyse. Give both, or neither."
            )
        if self.effort_per and not self.record:
            raise InputError('[data] effort_per applies within a record. Add record = ["..."].')
        if self.sum and not self.has_shape:
            raise InputError('[data] sum applies within a record. Add record = ["..."].')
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
    where: Condition | None = None
    min_species_share: Share = 0
    every_year: bool = False
    min_years: Count = 0
    min_records: Count = 0
    min_catch_share: Share = 0


@dataclass(frozen=True, kw_only=True)
class MetierRule:
    name: str
    species: tuple[Column, ...]
    min_share: Share


@dataclass(frozen=True, kw_only=True)
class Metier(Section):
    rules: tuple[MetierRule, ...]
    otherwise: str = "mixed"
