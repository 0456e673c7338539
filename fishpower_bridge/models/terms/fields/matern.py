"""The precision of a Matérn field of variance 1 on a mesh (Lindgren, Rue and Lindström 2011)."""

import numpy as np
from scipy import sparse
from scipy.linalg import expm_frechet, lapack

from ....arrays import Array
from ..penalised import Precision
from .mesh import Mesh

# Stretches along the axes, and along the diagonals. Neither changes an area.
_STRETCHES = np.array([[[1.0, 0], [0, -1]], [[0, 1], [1, 0]]])


def matern_precision(mesh: Mesh, log_range: float, stretch: Array) -> Precision:
    """K C^-1 K / (4 pi kappa^2) at `mesh.pattern`, where K is kappa^2 C + G.

    `stretch` has the two parameters of anisotropy, or none. The derivatives are along the log of
    the range, and then along those.
    """
    kappa2, mass = 8 * np.exp(-2 * log_range), sparse.diags_array(mesh.mass)
    scale = 4 * np.pi * kappa2
    metric, slopes = _metric(stretch)
    operator = (kappa2 * mass + mesh.stiffness(metric)).tocsr()
    changes = [-2 * kappa2 * mass, *map(mesh.stiffness, slopes)]
    right = sparse.diags_array(1 / (scale * mesh.mass)) @ operator

    root, failed = lapack.dpotrf(operator.toarray(), lower=1)
    if failed:
        raise np.linalg.LinAlgError
    lower, _ = lapack.dpotri(root, lower=1)
    inverse = lower + np.tril(lower, -1).T

    values, halves = (operator @ right)[mesh.pattern], [change @ right for change in changes]
    derivatives = np.array([(half + half.T).tocsr()[mesh.pattern] for half in halves])
    gradient = np.array([2 * change.multiply(inverse).sum() for change in changes])
    derivatives[0] += 2 * values
    gradient[0] += 2 * mesh.size
    return Precision(
        values,
        derivatives,
        float(4 * np.log(np.diag(root)).sum() - np.log(scale * mesh.mass).sum()),
        gradient,
        lambda columns: inverse @ (scale * mesh.mass[:, None] * (inverse @ columns)),
    )


def _metric(stretch: Array) -> tuple[Array, list[Array]]:
    """The anisotropy matrix H, whose determinant is 1, and its slopes."""
    if not len(stretch):
        return np.eye(2), []
    pairs = [expm_frechet(np.tensordot(stretch, _STRETCHES, 1), along) for along in _STRETCHES]
    return pairs[0][0], [slope for _, slope in pairs]


def ratio_and_bearing(stretch: Array) -> tuple[float, float]:
    """The longest range over the shortest, and its direction in degrees clockwise from north."""
    from_east = np.degrees(np.arctan2(stretch[1], stretch[0])) / 2
    return float(np.exp(np.hypot(*stretch))), float(90 - from_east)
