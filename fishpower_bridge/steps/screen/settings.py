"""[screen]: the findings that the user has looked into and accepts."""

from dataclasses import dataclass
from typing import Literal

from ...config.keys import Section

Check = Literal[
    "missing codes",
    "units",
    "repeated hauls",
    "spellings",
    "incomplete years",
    "season",
    "timing",
    "unsampled ages",
    "effort twice",
    "grid",
    "survey cv",
]


@dataclass(frozen=True, kw_only=True)
class Screen(Section):
    """The screening of the data, which every run does. See docs/screen.md."""

    accept: tuple[Check, ...] = ()
    """The checks whose findings you have looked into. They are then listed as notes, not as
    warnings."""
