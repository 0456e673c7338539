"""[targeting]: what each record was after, from the other species in its catch."""

from dataclasses import dataclass
from typing import Annotated, Literal

from ...config.keys import Column, Count, Range, Section, Share
from ...errors import InputError

MOST_COMPONENTS = 10
# Trips are often numbered afresh for each vessel and year.
UNITS = {
    "record": [],
    "trip": ["vessel", "year", "trip"],
    "vessel-month": ["vessel", "year", "month"],
}
_METHOD_OF = {
    "clusters": "cluster",
    "seed": "cluster",
    "components": "pca",
    "threshold": "stephens-maccall",
}


@dataclass(frozen=True, kw_only=True)
class Targeting(Section):
    method: Literal["cluster", "pca", "stephens-maccall"] = "cluster"
    by: Literal["record", "trip", "vessel-month"] = "record"
    leave_out: tuple[Column, ...] = ()
    min_occurrence: Share = 0.01
    include_modelled: bool = False
    clusters: Annotated[int, Range(2, 30)] | None = None
    seed: Count | None = None
    components: Annotated[int, Range(1, MOST_COMPONENTS)] | None = None
    threshold: Share | None = None

    @property
    def unit(self) -> list[str]:
        """The columns that identify what a composition is found for."""
        return UNITS[self.by]

    def check(self) -> None:
        for key, method in _METHOD_OF.items():
            if getattr(self, key) is not None and method != self.method:
                raise InputError(
                    f'[targeting] {key} needs method = "{method}". Remove it, or choose that.'
                )
        if self.include_modelled and self.method == "stephens-maccall":
            raise InputError(
                "[targeting] include_modelled cannot go with stephens-maccall, which predicts the "
                "modelled species from the others. Remove it."
            )
