"""The error distributions. A new one needs a class, a line here and its twin in families.R."""

from .base import WHOLE, Distribution, Family, Response, Support
from .bernoulli import Bernoulli
from .delta import Delta
from .gamma import Gamma
from .negative_binomial import NegativeBinomial, NegativeBinomial1
from .normal import Lognormal
from .poisson import Poisson, QuasiPoisson
from .tweedie import Tweedie

__all__ = ["FAMILIES", "WHOLE", "Distribution", "Family", "Response", "Support"]
__all__ += ["Bernoulli", "Lognormal"]

FAMILIES: dict[str, Distribution] = {
    family.name: family
    for family in (
        Gamma(),
        Lognormal(),
        Poisson(),
        QuasiPoisson(),
        NegativeBinomial(),
        NegativeBinomial1(),
        Tweedie(),
        Delta(Gamma(), {"delta_gamma": {}}, "a Gamma model"),
        Delta(Lognormal(), {"delta_lognormal": {}}, "a lognormal model"),
    )
}
