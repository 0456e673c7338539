"""Delta models: one component for whether there was a catch, and one for its size."""

from collections.abc import Mapping

from .base import Distribution, Family, Spellings, Support
from .bernoulli import Bernoulli


class Delta(Distribution):
    support = Support.NON_NEGATIVE

    def __init__(self, positive: Family, r_names: Spellings, positive_model: str) -> None:
        self.positive, self.r_names, self.is_logged = positive, r_names, positive.is_logged
        self.name = f"delta-{positive.name}"
        self.description = f"{Bernoulli.description} and {positive_model} of positive {{response}}"

    @property
    def components(self) -> Mapping[str, Family]:
        return {"presence": Bernoulli(), "positive": self.positive}
