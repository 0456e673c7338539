"""The error distributions. A new one needs a class, a line here and its twin in families.R."""

from .base import WHOLE, Distribution, Family, Response, Support
from .bernoulli import Bernoulli
from .coupled import DISPERSION, Coupled
from .delta import Delta
from .gamma import Gamma
from .negative_binomial import NegativeBinomial, NegativeBinomial1
from .normal import Gaussian, Lognormal
from .poisson import Poisson, QuasiPoisson
from .poisson_link import NUMBER, PoissonLink
from .truncated import TruncatedNegativeBinomial, TruncatedPoisson
from .tweedie import Tweedie
from .zero_inflated import ZERO, ZeroInflated

__all__ = ["FAMILIES", "WHOLE", "Distribution", "Family", "Response", "Support"]
__all__ += ["DISPERSION", "NUMBER", "ZERO", "Bernoulli", "Coupled", "Lognormal"]

# The arguments of sdmTMB's delta families.
_LINKS = {"link1": "logit", "link2": "log", "type": "standard"}
_LOG = {"link": "log"}
_COUNTS = "model of positive catches, with log effort as offset"

FAMILIES: dict[str, Distribution] = {
    family.name: family
    for family in (
        Gamma(),
        Lognormal(),
        Gaussian(),
        Poisson(),
        QuasiPoisson(),
        NegativeBinomial(),
        NegativeBinomial1(),
        Tweedie(),
        Bernoulli(),
        Delta(
            "delta-gamma",
            Gamma(),
            "a Gamma model of positive {response}",
            {"delta_gamma": _LINKS, "ziGamma": {"link": "inverse"}},
        ),
        Delta(
            "delta-lognormal",
            Lognormal(),
            "a lognormal model of positive {response}",
            {"delta_lognormal": _LINKS},
        ),
        Delta(
            "delta-poisson",
            TruncatedPoisson(),
            f"a zero-truncated Poisson {_COUNTS}",
            {"truncated_poisson": _LOG},
        ),
        Delta(
            "delta-negbin",
            TruncatedNegativeBinomial(),
            f"a zero-truncated negative binomial {_COUNTS}",
            {"truncated_nbinom2": _LOG, "delta_truncated_nbinom2": _LINKS},
        ),
        PoissonLink(Gamma()),
        ZeroInflated(Poisson(), name="zip"),
        ZeroInflated(NegativeBinomial(), name="zinb"),
    )
}
