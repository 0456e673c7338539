"""The columns that a numeric variable expands to, equal to those that R builds."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import ModelError
from ..formula.terms import Variable

PERIODS = {"time": 1, "quarter": 4, "month": 12, "week": 52}


@dataclass(frozen=True)
class Basis:
    """Knots and scales are fixed by the fitted records, so predictions use the same curves."""

    names: tuple[str, ...]
    evaluate: Callable[[Array], Array]


def make_basis(variable: Variable, x: Array) -> Basis:
    options: dict[str, Any] = dict(variable.options)
    match variable.function:
        case "poly" if options.get("raw"):
            powers = np.arange(1, options.get("degree", 1) + 1)
            return _numbered(len(powers), lambda values: values[:, None] ** powers)
        case "poly":
            return _polynomial(variable, x, int(options.get("degree", 1)))
        case "bs":
            degree = int(options.get("degree", 3))
            return _b_spline(variable, x, int(options.get("df", degree)), degree)
        case "ns":
            return _natural_spline(variable, x, int(options.get("df", 1)))
        case "periodic":
            return _periodic(*periodic_options(variable))
    return Basis(("",), lambda values: values[:, None])


def periodic_options(variable: Variable) -> tuple[int, float, str]:
    """The order, period and basis of a periodic() term, defaults filled in."""
    options: dict[str, Any] = dict(variable.options)
    period = options.get("period", PERIODS.get(variable.column))
    if period is None:
        raise ModelError(
            f"{variable.label} needs the length of its cycle, as in "
            f"periodic({variable.column}, 2, period = 24). Only month, week, quarter and time "
            "have a known period."
        )
    return int(options.get("order", 1)), float(period), str(options.get("basis", "harmonics"))


def _numbered(size: int, evaluate: Callable[[Array], Array]) -> Basis:
    return Basis(tuple(str(i + 1) for i in range(size)), evaluate)


def _too_few_values(variable: Variable) -> ModelError:
    return ModelError(
        f"'{variable.column}' has too few distinct values for {variable.label}. "
        f"Lower its degrees of freedom, or use factor({variable.column})."
    )


def _polynomial(variable: Variable, x: Array, degree: int) -> Basis:
    """Orthonormal polynomials by the three-term recurrence."""
    if len(np.unique(x)) <= degree:
        raise _too_few_values(variable)
    start = len(x) ** -0.5
    steps: list[tuple[float, float, float]] = []
    previous, current, coupling = np.zeros(len(x)), np.full(len(x), start), 0.0
    for _ in range(degree):
        centre = float(x @ current**2)
        following = (x - centre) * current - coupling * previous
        norm = float(np.linalg.norm(following))
        steps.append((centre, coupling, norm))
        previous, current, coupling = current, following / norm, norm

    def evaluate(values: Array) -> Array:
        columns = [np.zeros(len(values)), np.full(len(values), start)]
        for centre, coupling, norm in steps:
            columns.append(((values - centre) * columns[-1] - coupling * columns[-2]) / norm)
        return np.column_stack(columns[2:])

    return _numbered(degree, evaluate)


def _knots(variable: Variable, x: Array, interior: int, degree: int) -> Array:
    options: dict[str, Any] = dict(variable.options)
    low, high = sorted(options.get("Boundary.knots", (x.min(), x.max())))
    inside = x[(x >= low) & (x <= high)]
    if "knots" in options:
        between = sorted(options["knots"])
        if not low < between[0] <= between[-1] < high:
            raise ModelError(f"The knots of {variable.label} must lie inside {low:g} to {high:g}.")
    elif len(inside):
        between = list(np.quantile(inside, np.linspace(0, 1, interior + 2)[1:-1]))
    else:
        raise _too_few_values(variable)
    knots = np.array([low, *between, high])
    # Versions of R disagree on what to do with knots that coincide.
    if np.any(np.diff(knots) <= 0):
        raise _too_few_values(variable)
    return np.pad(knots, degree, mode="edge")


def _b_spline(variable: Variable, x: Array, df: int, degree: int) -> Basis:
    from scipy.interpolate import BSpline

    if df < degree:
        raise ModelError(f"{variable.label} needs df of at least its degree, {degree}.")
    knots = _knots(variable, x, df - degree, degree)
    df = len(knots) - degree - 2
    return _numbered(df, BSpline(knots, np.eye(df + 1)[:, 1:], degree))


def _natural_spline(variable: Variable, x: Array, df: int) -> Basis:
    """Cubic B-splines rotated to have no curvature at the ends, and straight beyond them."""
    from scipy.interpolate import BSpline

    knots = _knots(variable, x, df - 1, 3)
    df, (low, high) = len(knots) - 7, knots[[0, -1]]
    without_intercept = np.eye(df + 3)[:, 1:]
    curvature = BSpline(knots, without_intercept, 3)([low, high], nu=2)
    rotation, _ = np.linalg.qr(curvature.T + 0.0, mode="complete")
    spline = BSpline(knots, without_intercept @ rotation[:, 2:], 3)

    def evaluate(values: Array) -> Array:
        inside = np.clip(values, low, high)
        columns = spline(inside)
        beyond = inside != values
        columns[beyond] += (values - inside)[beyond, None] * spline(inside[beyond], nu=1)
        return columns

    return _numbered(df, evaluate)


def _periodic(order: int, period: float, basis: str) -> Basis:
    waves = [(wave, k) for k in range(1, order + 1) for wave in (np.sin, np.cos)]
    powers = basis == "powers"
    if powers:
        # An even power of the cosine is a polynomial in the even powers of the sine.
        waves = [(wave, k) for wave, k in waves if wave is np.sin or k % 2]

    def evaluate(values: Array) -> Array:
        angle = 2 * np.pi * (values % period) / period
        columns = np.column_stack([f(angle) ** k if powers else f(k * angle) for f, k in waves])
        # sin(pi) comes out as 1e-16, which would be mistaken for a real column.
        columns[np.abs(columns) < 1e-12] = 0
        return columns

    return Basis(tuple(f"{f.__name__}{'^' if powers else ''}{k}" for f, k in waves), evaluate)
