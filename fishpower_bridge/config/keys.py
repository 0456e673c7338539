"""The kinds of value that keys share."""

from dataclasses import dataclass, fields
from typing import Annotated, Any, NewType, Self

from ..errors import InputError


@dataclass(frozen=True)
class Range:
    low: float
    high: float = float("inf")
    advice: str = ""


# A column of the logbook. One that has a role is known by that role from then on.
Column = NewType("Column", str)
Share = Annotated[float, Range(0, 1, "Write 10% as 0.1.")]
Positive = Annotated[float, Range(1e-300)]
Count = Annotated[int, Range(0)]
Rate = Annotated[float, Range(-0.5, 0.5, "Write 2% a year as 0.02.")]


class Section:
    """A frozen dataclass whose fields are the keys. One that starts with _ is not a key."""

    def check(self) -> None:
        """Raise an error for a combination of keys that is not valid."""

    def as_applied(self) -> Self:
        """The section for the record of a run, with any default that depends on other keys."""
        return self


def keys_of(section: Any) -> list[Any]:
    return [f for f in fields(section) if not f.name.startswith("_")]


def require_in_order(place: str, **pairs: tuple[float, float] | None) -> None:
    for key, pair in pairs.items():
        if pair and pair[0] > pair[1]:
            raise InputError(f"{place} {key} must be [first, last], in that order.")
