"""The families under their earlier names."""

from . import Bernoulli, Family, Gamma, NegativeBinomial, NegativeBinomial1, Poisson, Response
from . import Lognormal as Gaussian
from .tweedie import Tweedie

__all__ = ["Bernoulli", "Family", "Gamma", "Gaussian", "NegativeBinomial", "NegativeBinomial1"]
__all__ += ["Poisson", "Response", "Tweedie"]
