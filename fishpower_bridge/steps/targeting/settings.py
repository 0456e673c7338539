"""[targeting]: what each record was after, from the other species in its catch."""

from dataclasses import dataclass
from typing import Annotated, Literal

from ...config.keys import Column, Count, Range, Section, Share
from ...errors import InputError

MOST_COMPONENTS = 10
# Trips are often numbered separately for each vessel and year.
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
    """Infers each record's target from the other species in its catch.

    A key of another method is an error. See docs/targeting.md.
    """

    method: Literal["cluster", "pca", "stephens-maccall"] = "cluster"
    """Cluster analysis, principal components, or the selection of Stephens and MacCall."""
    by: Literal["record", "trip", "vessel-month"] = "record"
    """The records that share one catch composition."""
    leave_out: tuple[Column, ...] = ()
    """Species to ignore, such as one that was closed or not recorded in some years."""
    min_occurrence: Share = 0.01
    """A species is ignored if it is in a smaller share of the records, trips or vessel-months."""
    include_modelled: bool = False
    """Puts the modelled species in the composition. This can hide its decline, so the run warns."""
    clusters: Annotated[int, Range(2, 30)] | None = None
    """The number of clusters. Default: chosen by the mean silhouette."""
    seed: Count | None = None
    """The seed of the clusters' random starts. Default: 1."""
    components: Annotated[int, Range(1, MOST_COMPONENTS)] | None = None
    """The number of principal components. Default: chosen by the eigenvalues."""
    threshold: Share | None = None
    """The probability above which `stephens-maccall` keeps a record. Default: the one that keeps
    about as many records as caught the species."""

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
                "[targeting] include_modelled cannot be used with stephens-maccall, which "
                "predicts the modelled species from the others. Remove it."
            )
