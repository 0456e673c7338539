"""Delta (hurdle) models: one component for whether there was a catch, and one for its size."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from .base import Distribution, Spellings, Support
from .bernoulli import Bernoulli


@dataclass(frozen=True)
class Delta(Distribution):
    name: str
    positive: Distribution
    positive_model: str  # for the report
    r_names: Spellings = field()

    def __post_init__(self) -> None:
        is_count = self.positive.support is Support.COUNTS
        vars(self).update(
            support=Support.COUNTS if is_count else Support.NON_NEGATIVE,
            is_logged=self.positive.is_logged,
            description=f"{Bernoulli.description} and {self.positive_model}",
        )

    @property
    def likelihoods(self) -> Mapping[str, Distribution]:
        return {"presence": Bernoulli(), "positive": self.positive}

    def with_dispersion_formula(self) -> "Delta":
        return replace(self, positive=self.positive.with_dispersion_formula())
