"""A spatial field and yearly fields, as one penalised term."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import sparse

from ....arrays import Array, first_rows, group_codes
from ...formula.terms import Variable
from ..penalised import TIGHTEST, PenalisedTerm, Precision
from .matern import matern_precision, ratio_and_bearing
from .mesh import Mesh

# Working columns: a record's or a cell's position in km, and a cell's area.
POSITION, AREA = ("(x)", "(y)"), "(area)"
LABEL = "random fields"
_MAX_RHO = 0.999
_LOOSEST = -10.0
_MAX_STRETCH = 3.0  # the log of a ratio of ranges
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
    anisotropy: bool = False
    share_range: bool = True  # between the spatial field and the yearly ones
    # The covariates that change from year to year, each as a table of years by cells.
    habitat_by_year: Mapping[str, pd.DataFrame] = field(default_factory=dict)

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
    variance 1. The parameters are the log range, log precisions, the inverse tanh of rho, the
    yearly fields' log range if it differs, and two for anisotropy.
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
        log_range = np.log([max(extent / 8, side), side / 10, 5 * extent])
        stretch = fields.anisotropy and (0.0, -_MAX_STRETCH, _MAX_STRETCH)
        ranges = {
            "range_km": log_range,
            "spatial_sd": fields.spatial and (1.0, _LOOSEST, TIGHTEST),
            "spatiotemporal_sd": fields.is_yearly and (1.5, _LOOSEST, TIGHTEST),
            "rho": fields.spatiotemporal == "ar1" and np.arctanh([0.4, -_MAX_RHO, _MAX_RHO]),
            "spatiotemporal_range_km": not fields.share_range and log_range,
            "anisotropy_ratio": stretch,
            "anisotropy_bearing": stretch,
        }
        used = {name: values for name, values in ranges.items() if values is not False}
        self.names = tuple(used)
        self.start, self.lower, self.upper = np.array(list(used.values())).T
        self.ranges, self.stretch = (
            np.flatnonzero([word in name for name in self.names])
            for word in ("range", "anisotropy")
        )
        # Which of the ranges each layer has.
        self.range_of = np.minimum(np.arange(self.layers), len(self.ranges) - 1)
        self.linked = np.nonzero(self._among_layers(self.start))

    def natural(self, parameters: Array) -> Array:
        """The parameters as `names` has them."""
        is_rho = np.array(self.names) == "rho"
        values = np.where(is_rho, np.tanh(parameters), np.exp(-parameters / 2))
        values[self.ranges] = np.exp(parameters[self.ranges])
        if self.fields.anisotropy:
            values[self.stretch] = ratio_and_bearing(parameters[self.stretch].real)
        return values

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
        pairs = zip(self.linked, self.mesh.pattern, strict=True)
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
        n, among = self.mesh.size, self._among_layers(parameters)
        covariance = np.linalg.inv(among)
        units = [
            matern_precision(self.mesh, parameters[i], parameters[self.stretch])
            for i in self.ranges
        ]
        # An imaginary step gives a derivative to full precision.
        steps = parameters + 1j * _TINY * np.eye(len(parameters))
        slopes = np.array([self._among_layers(step).imag / _TINY for step in steps])
        # Linked layers have the same range.
        range_of_pair = self.range_of[self.linked[0]]
        by_pair = np.array([unit.values for unit in units])[range_of_pair]
        derivatives = slopes[:, *self.linked, None] * by_pair
        log_determinant = n * np.linalg.slogdet(among)[1]
        gradient = n * np.sum(covariance * slopes, axis=(1, 2))
        for i, unit in enumerate(units):
            moving, layers = [self.ranges[i], *self.stretch], np.sum(self.range_of == i)
            weights = among[self.linked] * (range_of_pair == i)
            derivatives[moving] += weights[:, None] * unit.derivatives[:, None]
            log_determinant += layers * unit.log_determinant
            gradient[moving] += layers * unit.log_determinant_gradient

        def solve(right: Array) -> Array:
            layered = np.tensordot(covariance, right.reshape(self.layers, n, -1), 1)
            solved = [units[i].solve(x) for i, x in zip(self.range_of, layered, strict=True)]
            return np.reshape(solved, right.shape)

        values = (among[self.linked][:, None] * by_pair).ravel()
        return Precision(
            values, derivatives.reshape(len(parameters), -1), log_determinant, gradient, solve
        )
