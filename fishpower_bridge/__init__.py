"""Standardised CPUE indices and effective effort from logbooks, checked against R."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import InputError

if TYPE_CHECKING:
    from .results.results import Results
    from .steps.catchability.method import relative_catchability
    from .steps.depletion.method import local_depletion
    from .steps.diagnostics.diagnose import diagnose
    from .steps.diagnostics.halves import split_half
    from .steps.effects.method import mixed_details
    from .steps.effort.conversion import effective_effort
    from .steps.exponent.method import biomass_exponent
    from .steps.index.standardise import standardise
    from .steps.partial_f.method import partial_f
    from .steps.power.annual import fishing_power
    from .steps.power.vessels import vessel_effects
    from .workflow import run

__version__ = "0.3.0"
__all__ = [
    "InputError",
    "Results",
    "biomass_exponent",
    "diagnose",
    "effective_effort",
    "fishing_power",
    "local_depletion",
    "mixed_details",
    "partial_f",
    "relative_catchability",
    "run",
    "split_half",
    "standardise",
    "vessel_effects",
]

# Imported on first use, so that the command starts at once.
_HOMES = {
    "Results": "results.results",
    "biomass_exponent": "steps.exponent.method",
    "diagnose": "steps.diagnostics.diagnose",
    "effective_effort": "steps.effort.conversion",
    "fishing_power": "steps.power.annual",
    "local_depletion": "steps.depletion.method",
    "mixed_details": "steps.effects.method",
    "partial_f": "steps.partial_f.method",
    "relative_catchability": "steps.catchability.method",
    "run": "workflow",
    "split_half": "steps.diagnostics.halves",
    "standardise": "steps.index.standardise",
    "vessel_effects": "steps.power.vessels",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
