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
    accept: tuple[Check, ...] = ()
