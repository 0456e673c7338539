"""Checks of what an index assumes of the fishery. None takes a refit."""

from ...threads import single_thread
from ..index.standardise import Standardisation
from .area_trends import area_trends
from .ignored_noise import ignored_noise
from .proportionality import proportionality
from .verdicts import Check
from .working import Working


def check_assumptions(result: Standardisation) -> list[Check]:
    model = result.model
    parts = Working.of(model)
    # An exact fit leaves no residuals to judge by.
    if result.index is None or list(model.parts)[-1] not in parts:
        return []
    with single_thread():
        return [
            ignored_noise(model, parts, result.options.cluster),
            area_trends(model, parts),
            proportionality(model, parts),
        ]
