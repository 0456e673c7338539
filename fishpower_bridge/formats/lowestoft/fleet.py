"""One fleet of a tuning file."""

from dataclasses import dataclass
from math import nan

BIOMASS = (-1, -1)  # in place of the ages
ALL_YEAR = (0, 1)  # the default timing


@dataclass(frozen=True)
class Fleet:
    """One fleet's effort and numbers, as written: NaN or a negative number is missing."""

    name: str
    first_year: int
    timing: tuple[float, float]
    age_range: tuple[int, int]
    effort: tuple[float, ...]
    numbers: tuple[tuple[float, ...], ...]  # by year, then age

    def __post_init__(self) -> None:
        if [len(row) for row in self.numbers] != [len(self.ages)] * len(self.effort):
            raise ValueError("a fleet needs one row for each year and one value for each age")

    @property
    def label(self) -> str:
        """Its name without the tabs and runs of spaces that files pad it with."""
        return " ".join(self.name.split())

    def is_called(self, name: str) -> bool:
        return self.name.casefold().split() == name.casefold().split()

    @property
    def is_biomass(self) -> bool:
        return self.age_range[0] < 0

    @property
    def years(self) -> range:
        return range(self.first_year, self.first_year + len(self.effort))

    @property
    def ages(self) -> range:
        return range(self.age_range[0], self.age_range[1] + 1)

    @property
    def index(self) -> list[list[float]]:
        return [
            [value / effort if effort > 0 and value >= 0 else nan for value in row]
            for effort, row in zip(self.effort, self.numbers, strict=True)
        ]

    @property
    def has_constant_effort(self) -> bool:
        """Whether the effort never changes, which suggests that the numbers are an index."""
        efforts = [
            e for e, row in zip(self.effort, self.index, strict=True) if any(v > 0 for v in row)
        ]
        return len(efforts) > 1 and len(set(efforts)) == 1
