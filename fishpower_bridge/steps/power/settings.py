"""[power]: where the fleet's fishing power comes from."""

from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

from ...config.keys import Column, Range, Rate, Section
from ...errors import InputError
from ...models.formula.terms import Formula
from ...reading.source import Source


@dataclass(frozen=True, kw_only=True)
class Power(Section):
    """Corrects the index and the effort for changes in fishing power (effort creep).

    Give exactly one of the first three keys. See docs/power.md.
    """

    index_vessels: tuple[str, ...] = ()
    """Vessels whose efficiency has not changed. They are exempt from `[select]`, and are left
    out of the fleet's fit and totals."""
    abundance: Source | None = None
    """An independent index of abundance: a table of `year`, `index` and optionally `se_log` or
    `cv`."""
    creep: Rate | None = None
    """An assumed annual rate of effort creep. Write 2% as 0.02."""
    creep_sd: Annotated[float, Range(0, 0.2, "Write 1% a year as 0.01.")] | None = None
    """The standard deviation of the assumed rate. It widens the confidence interval of the
    corrected index."""
    trend: Literal["annual", "linear"] | None = None
    """Whether fishing power is estimated for each year, or as one constant rate. Default:
    `"annual"`."""
    formula: Formula | None = None
    """The fixed terms and smooths of the index vessels' model. The response, offset and random
    terms stay those of the fleet. Default: the fleet's."""
    attributes: tuple[Column, ...] = ()
    """Vessel characteristics, such as engine power. The vessels' fishing power is regressed on
    each in turn."""
    spatial_scales: tuple[Column, ...] = ()
    """Columns to try in place of `area`. The models are compared by AIC."""

    @property
    def applied_trend(self) -> Literal["annual", "linear"]:
        return self.trend or "annual"

    def as_applied(self) -> Self:
        return replace(self, trend=self.applied_trend)

    def check(self) -> None:
        chosen = [bool(self.index_vessels), self.abundance is not None, self.creep is not None]
        if sum(chosen) != 1:
            raise InputError("[power] takes exactly one of index_vessels, abundance and creep.")
        if self.creep_sd is not None and self.creep is None:
            raise InputError(
                "[power] creep_sd is the uncertainty of an assumed creep. An estimated creep has "
                "its own standard error, so remove creep_sd."
            )
