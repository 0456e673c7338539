"""A spatial field and yearly fields with one range, as one penalised term."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from ....arrays import Array, first_rows, group_codes
from ...formula.terms import Variable
from ..penalised import TIGHTEST, PenalisedTerm, Precision
from .mesh import Mesh

# Working columns: a record's or a cell's position in km, and a cell's area.
POSITION, AREA = ("(x)", "(y)"), "(area)"
LABEL = "random fields"
_MAX_RHO = 0.999
_LOOSEST = -10.0
_TINY = 1e-30


def positions(frame: pd.DataFrame) -> Array:
    return frame[list(POSITION)].to_numpy(dtype=float)


@dataclass(frozen=True, eq=False)
class Fields:
    """What a model needs to fit fields and sum them. Any number of models may share one."""

    mesh: Mesh
    grid: pd.DataFrame  # each cell's position and area, and any covariates that describe it
    spatial: bool = True
    spatiotemporal: str = "iid"
    bias_correction: bool = True

    @property
    def is_yearly(self) -> bool:
        return self.spatiotemporal != "off"

    @property
    def area(self) -> float:
        return float(self.grid[AREA].sum())


class FieldTerm(PenalisedTerm):
    """The spatial and spatiotemporal random fields.

    The coefficients are in layers of one value a vertex: the spatial field, then each year's.
    Their precision is the Kronecker product of a small one among layers and that of a field with
    variance 1. The parameters are the log range, log precisions, and the inverse tanh of rho.
    """

    label = LABEL

    def __init__(self, fields: Fields, records: pd.DataFrame) -> None:
        self.fields, self.mesh = fields, fields.mesh
        self.calendar = np.unique(records["year"])[: None if fields.is_yearly else 0]
        self.layers = fields.spatial + len(self.calendar)
        self.size = self.layers * self.mesh.size
        year = [Variable("year", is_factor=True)] * fields.is_yearly
        self.variables = (*map(Variable, POSITION), *year)
        extent = np.hypot(*np.ptp(self.mesh.vertices, axis=0))
        side = np.quantile(np.hypot(*self.mesh.sides.T), 0.25)
        ranges = {
            "range_km": np.log([max(extent / 8, side), side / 10, 5 * extent]),
            "spatial_sd": fields.spatial and (1.0, _LOOSEST, TIGHTEST),
            "spatiotemporal_sd": fields.is_yearly and (1.5, _LOOSEST, TIGHTEST),
            "rho": fields.spatiotemporal == "ar1" and np.arctanh([0.4, -_MAX_RHO, _MAX_RHO]),
        }
        used = {name: values for name, values in ranges.items() if values is not False}
        self.names = tuple(used)
        self.start, self.lower, self.upper = np.array(list(used.values())).T
        self.linked = np.nonzero(self._among_layers(self.start))

    def natural(self, parameters: Array) -> Array:
        """The parameters as `names` has them."""
        is_rho = np.array(self.names[1:]) == "rho"
        rest = np.where(is_rho, np.tanh(parameters[1:]), np.exp(-parameters[1:] / 2))
        return np.append(np.exp(parameters[0]), rest)

    @property
    def years(self) -> Array:
        return np.repeat([*[np.nan] * self.fields.spatial, *self.calendar], self.mesh.size)

    def design(self, frame: pd.DataFrame) -> sparse.csr_array:
        places = group_codes(frame, [*POSITION])  # a grid repeats its positions in every year
        at = self.mesh.interpolation(positions(frame)[first_rows(places)])[places].tocoo()
        layers = [np.zeros(len(frame), np.intp)] * self.fields.spatial
        if self.fields.is_yearly:
            layers.append(self.fields.spatial + np.searchsorted(self.calendar, frame["year"]))
        columns = np.concatenate([layer[at.row] * self.mesh.size + at.col for layer in layers])
        entries = np.tile(at.data, len(layers)), (np.tile(at.row, len(layers)), columns)
        return sparse.csr_array(entries, (len(frame), self.size))

    @property
    def pattern(self) -> tuple[Array, Array]:
        pairs = zip(self.linked, self.mesh.matrices[:2], strict=True)
        rows, columns = (np.add.outer(self.mesh.size * layer, at).ravel() for layer, at in pairs)
        return rows, columns

    def _among_layers(self, parameters: Array) -> Array:
        """The precision among layers.

        Each layer is a multiple of the one before, plus an innovation. A gap of several years is
        one longer step, which is exact and needs no layers for the years between.
        """
        value = dict(zip(self.names, self.natural(parameters), strict=True))
        gaps, kind = np.diff(self.calendar).astype(int), self.fields.spatiotemporal
        carried = (1.0 if kind == "rw" else value.get("rho", 0.0)) ** gaps
        fresh = gaps if kind == "rw" else 1 - carried**2
        variances = [value["spatial_sd"] ** 2] if self.fields.spatial else []
        if self.fields.is_yearly:
            variances += list(value["spatiotemporal_sd"] ** 2 * np.append(1, fresh))
        below = np.append(np.zeros(self.layers - 1 - len(gaps)), carried)
        innovations = np.eye(self.layers) - np.diag(below, -1)
        return innovations.T @ (innovations / np.array(variances)[:, None])

    def precision(self, parameters: Array) -> Precision:
        n, (eigenvalues, vectors) = self.mesh.size, self.mesh.spectrum
        kappa2 = 8 * np.exp(-2 * parameters[0])
        # (kappa^4 C + 2 kappa^2 G + G C^-1 G) / (4 pi kappa^2), and its slope along the log range.
        factors = np.array([[kappa2, 2, 1 / kappa2], [-2 * kappa2, 0, 2 / kappa2]])
        unit, unit_slope = factors @ self.mesh.matrices[2] / (4 * np.pi)
        spectrum = (kappa2 + eigenvalues) ** 2 / (4 * np.pi * kappa2)
        among = self._among_layers(parameters)
        # An imaginary step gives a derivative to full precision.
        steps = parameters + 1j * _TINY * np.eye(len(parameters))[1:]
        slopes = [self._among_layers(step).imag / _TINY for step in steps]
        covariance = np.linalg.inv(among)

        def solve(right: Array) -> Array:
            layered = np.tensordot(covariance, right.reshape(self.layers, n, -1), 1)
            return (vectors @ (vectors.T @ layered / spectrum[:, None])).reshape(right.shape)

        by_range = 2 * np.sum((eigenvalues - kappa2) / (eigenvalues + kappa2))
        pairs = [(among, unit), (among, unit_slope), *((slope, unit) for slope in slopes)]
        values = np.array([np.outer(small[self.linked], large).ravel() for small, large in pairs])
        return Precision(
            values[0],
            values[1:],
            n * np.linalg.slogdet(among)[1] + self.layers * np.log(spectrum * self.mesh.mass).sum(),
            np.array([self.layers * by_range, *(n * np.sum(covariance * s) for s in slopes)]),
            solve,
        )
