"""The error of a mean that depends on the family's shape, as a truncated count's does.

The estimate of theta moves the coefficients one way and the truncation the other. To count only
the first would make the errors too large. Under REML the shape is taken as known, as in mgcv.
"""

from collections.abc import Mapping

import numpy as np

from ...arrays import Array
from ..families.truncated import TruncatedNegativeBinomial
from ..model import Model
from ..solvers.laplace.uncertainty import Propagated

# Among the gradients by component, the key of that along the log of the shape.
SHAPE, STEP = "(shape)", 1e-5


def with_shape_moved(model: Model) -> Model | None:
    """For predicting at a log shape that is larger by `STEP`, if its error counts."""
    fit = model.main.laplace
    if not fit or fit.reml or not fit.settings.estimate_shape:
        return None
    if not isinstance(family := fit.family, TruncatedNegativeBinomial):
        return None
    return model.with_main_family(family.at_shape(np.log(family.shape) + STEP))


def shape_covariance(model: Model, contrasts: Mapping[str, Array]) -> Array | float:
    """What to add to the covariance that the coefficients alone give to these contrasts."""
    if SHAPE not in contrasts or not (fit := model.main.laplace):
        return 0.0
    errors = fit.uncertainty
    assert isinstance(errors, Propagated)
    direct = contrasts[SHAPE] * errors.outer_root[fit.mode.laplace.family_span.stop - 1]
    through_coefficients = contrasts[list(model.parts)[-1]] @ -errors.movements[fit.predictive]
    cross = direct @ through_coefficients.T
    return direct @ direct.T + cross + cross.T
