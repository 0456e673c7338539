"""The statsmodels engine for mixed models with independent residuals."""

import warnings

import numpy as np

from ....arrays import Array
from ....errors import ModelError
from ...design.matrix import Design
from ...families import Response
from ..glm.dense import USE_SPARSE, dense_matrix
from .effects import GroupEffects


def relative_factor(design: Design, response: Response, effects: GroupEffects, reml: bool) -> Array:
    """MixedLM's estimate of the Cholesky factor of the effects' relative covariance."""
    from statsmodels.regression.mixed_linear_model import MixedLM, MixedLMParams

    x, _ = dense_matrix(design)
    root = np.sqrt(response.weights)[:, None]
    model = MixedLM(response.y * root[:, 0], x * root, effects.group.codes, effects.z * root)
    pattern = (effects.free | effects.free.T).astype(float)
    free = MixedLMParams.from_components(np.ones(x.shape[1]), pattern)
    with warnings.catch_warnings(record=True), np.errstate(all="ignore"):
        # Its verdict is unreliable near a zero variance; the caller checks the optimum itself.
        warnings.simplefilter("ignore")
        try:
            result = model.fit(reml=reml, free=free)
            covariance = np.asarray(result.cov_re_unscaled) * pattern
            return np.linalg.cholesky(covariance + 1e-10 * np.eye(len(pattern)))
        except (ValueError, np.linalg.LinAlgError):
            raise ModelError(f"statsmodels' MixedLM failed on this model. {USE_SPARSE}") from None
