"""What a model costs R. The rates were measured, and need only be right to a factor of two."""

import numpy as np
import pandas as pd

from ..models.design.matrix import Design
from ..models.families.base import Shaped
from ..models.families.tweedie import Tweedie
from ..models.model import Model
from ..models.terms.penalised import PenalisedTerm
from ..models.terms.random import RandomEffects

_PER_QR_OPERATION = 3e-9
_PER_DENSE_RECORD = 1e-5
_PER_CUBED_SERIES = {"none": 0, "ar1": 2e-9, "arma11": 2e-8}
_PER_LME_RECORD = 3e-5
_PER_SPARSE_RECORD, _PER_PAIR_OF_ENTRIES = 2e-6, 3e-9
_PER_CHOLESKY_OPERATION = 2e-10
_PER_MOVED_RECORD, _PER_LEVERAGE = 3e-7, 2e-5
_PER_TWEEDIE_SERIES, _SERIES_IN_PROFILE = 1e-6, 20
_PER_FILLED_CELL = 5e-7
_BYTES_PER_RECORD, _BYTES_PER_FIT = 750, 1000


def refit_seconds(model: Model, frame: pd.DataFrame, width: int) -> float:
    """For glm or lme, which hold the design densely."""
    spec = model.spec
    if not spec.is_linear_mixed:
        per_record = _fits(model) * (_PER_QR_OPERATION * width**2 + _PER_DENSE_RECORD)
        return len(frame) * (per_record + _profile_seconds(model))
    # lme keeps a dense matrix for each group, and takes numerical derivatives of everything.
    sizes = frame[spec.formula.random[0].group].value_counts().to_numpy(dtype=float)
    parameters = model.main.n_parameters - model.main.rank
    serial = _PER_CUBED_SERIES[spec.correlation] * np.sum(sizes**3 + 3 * width * sizes**2)
    per_record = _PER_QR_OPERATION * width**2 + _PER_LME_RECORD
    return float(len(frame) * per_record * parameters + serial * parameters**1.5)


def sparse_seconds(model: Model, frame: pd.DataFrame, width: int) -> float:
    """For the optimum and the index by sparse algebra."""
    # Columns that are not indicators are made orthogonal, which fills them.
    measured = _measured_columns(model)
    per_fit = _PER_SPARSE_RECORD + _PER_QR_OPERATION * 10 * measured**2
    per_record = _fits(model) * per_fit + _profile_seconds(model)
    if model.spec.is_linear_mixed and model.spec.correlation == "arma11":
        per_record += _PER_FILLED_CELL * width
    for fit in model.laplace_fits.values():
        # Each parameter is moved both ways, and each move factorises the Hessian.
        entries = _fixed_entries(fit.design) + measured + sum(map(_filled_columns, fit.penalised))
        per_move = _PER_MOVED_RECORD + _PER_PAIR_OF_ENTRIES * entries**2
        per_move += _PER_TWEEDIE_SERIES * isinstance(fit.family, Tweedie)
        per_record += (2 * fit.mode.laplace.n_parameters + 8) * per_move
        per_record += _PER_LEVERAGE * (not fit.reml)
    return len(frame) * per_record + 20 * _fits(model) * _PER_CHOLESKY_OPERATION * width**3


def sparse_bytes(model: Model) -> float:
    """R's peak memory in that work."""
    return len(model.data.amount) * (_BYTES_PER_RECORD + _BYTES_PER_FIT * len(model.laplace_fits))


def _fits(model: Model) -> int:
    return len(model.parts) * (3 if isinstance(model.spec.main_family, Shaped) else 1)


def _profile_seconds(model: Model) -> float:
    is_profiled = isinstance(model.main.family, Tweedie) and not model.main.penalised
    return _PER_TWEEDIE_SERIES * _SERIES_IN_PROFILE * is_profiled


def _measured_columns(model: Model) -> int:
    measured = (span for block, span in model.main.design if block.cells.values is not None)
    return sum(span.stop - span.start for span in measured)


def _fixed_entries(design: Design) -> int:
    values = (block.cells.values for block in design.blocks)
    return sum(1 if own is None else own.shape[1] for own in values)


def _filled_columns(term: PenalisedTerm) -> int:
    return term.width if isinstance(term, RandomEffects) else term.size
