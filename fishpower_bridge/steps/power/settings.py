"""[power]: where the fleet's fishing power comes from."""

from dataclasses import dataclass
from typing import Annotated, Literal

from ...config.keys import Column, Range, Rate, Section
from ...errors import InputError
from ...models.formula.terms import Formula
from ...reading.source import Source


@dataclass(frozen=True, kw_only=True)
class Power(Section):
    index_vessels: tuple[str, ...] = ()
    abundance: Source | None = None
    creep: Rate | None = None
    creep_sd: Annotated[float, Range(0, 0.2, "Write 1% a year as 0.01.")] | None = None
    trend: Literal["annual", "linear"] = "annual"
    formula: Formula | None = None
    attributes: tuple[Column, ...] = ()
    spatial_scales: tuple[Column, ...] = ()

    def check(self) -> None:
        chosen = [bool(self.index_vessels), self.abundance is not None, self.creep is not None]
        if sum(chosen) != 1:
            raise InputError("[power] takes exactly one of index_vessels, abundance and creep.")
        if self.creep_sd is not None and self.creep is None:
            raise InputError(
                "[power] creep_sd is the uncertainty of an assumed creep. An estimated one has its "
                "own, so remove creep_sd."
            )
