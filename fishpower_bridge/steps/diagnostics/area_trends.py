"""Whether the areas' trends differ by more than random variation between years explains."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from ...arrays import Array, encode, label
from ...errors import quoted
from ...models.formula.terms import involves
from ...models.model import Model
from .verdicts import Check, the_formula, untested
from .working import Working

_CHECK = "area trends"
_SIGNIFICANCE = 0.002
# How far two areas must drift apart over the series, on the log scale, for it to matter.
_MIN_DRIFT = 0.2
_MAX_AREAS, _MIN_YEARS, _MIN_DF = 40, 4, 4


@dataclass(frozen=True)
class _Trends:
    slopes: pd.Series  # by area, up to a constant
    errors: pd.Series
    p_value: float
    span: float

    @property
    def extremes(self) -> tuple[int, int]:
        """The areas that most surely lie above and below the rest."""
        return (self.slopes - self.errors).idxmax(), (self.slopes + self.errors).idxmin()

    @property
    def gap(self) -> float:
        best, worst = self.extremes
        return float(self.slopes[best] - self.slopes[worst])

    @property
    def differ(self) -> bool:
        return self.p_value < _SIGNIFICANCE and self.gap * self.span > _MIN_DRIFT


def area_trends(model: Model, parts: dict[str, Working]) -> Check:
    if model.fields and model.fields.is_yearly:
        return untested(_CHECK, "the yearly fields let each location have its own trend")
    rigid = {name: working for name, working in parts.items() if not _has_trends(working)}
    if not rigid:
        return untested(_CHECK, "the formula gives each area its own trend")
    tests = {name: trends for name, working in rigid.items() if (trends := _trends(working))}
    if not tests:
        return untested(
            _CHECK, f"it needs several areas, each fished in {_MIN_YEARS} years or more"
        )
    if not (failed := [name for name, trends in tests.items() if trends.differ]):
        return Check(_CHECK, True, "The areas' trends do not clearly differ.")
    trends, areas = tests[failed[-1]], encode(model.data.frame["area"])[1]
    best, worst = (quoted([label(areas[code])]) for code in trends.extremes)
    what = "the odds of a catch in area {} gain" if failed[-1] == "presence" else "area {} gains"
    finding = (
        f"The areas' trends differ: {what.format(best)} about {np.expm1(trends.gap):.0%} a year "
        f"relative to {worst}, so the index is biased towards the areas fished most. "
        f"{_remedy(model)}"
    )
    return Check(_CHECK, False, finding)


def _remedy(model: Model) -> str:
    if model.fields:
        return 'Set spatiotemporal = "rw" under [space].'
    # That term pulls a thinly fished area towards the common trend.
    shrunk = any(set(term.groups) == {"year", "area"} for term in model.spec.formula.random)
    instead = ", in place of (1 | year:area)" if shrunk else ""
    return (
        f"Add year * area to {the_formula(model)}{instead}, and give the areas' sizes as "
        "area_weights under [model]."
    )


def _has_trends(working: Working) -> bool:
    terms = working.part.design.terms
    return any(involves(term, ["year"]) and involves(term, ["area"]) for term in terms)


def _cells(working: Working) -> pd.DataFrame:
    """The mean residual of each year in each of the busiest areas, with its information."""
    year = working.model.data.years[working.rows]
    first, years = year.min(), np.ptp(year) + 1
    codes = (working.codes["area"].astype(int) + 1) * years + year - first
    weight = np.bincount(codes, working.fit.working_weights)
    total = np.bincount(
        codes, working.fit.working_weights * (working.fit.residuals + working.yearly_effects)
    )
    area, elapsed = np.divmod(np.arange(len(weight)), years)
    cells = pd.DataFrame({"area": area - 1, "year": elapsed, "weight": weight, "total": total})
    cells = cells[(area > 0) & (weight > 1e-8)]
    cells = cells[cells.groupby("area")["year"].transform("size") >= _MIN_YEARS]
    busiest = cells.groupby("area")["weight"].sum().nlargest(_MAX_AREAS)
    return cells[cells["area"].isin(busiest.index)]


def _trends(working: Working) -> _Trends | None:
    """An F test of a slope for each area, in a regression that counts each cell once."""
    if "area" not in working.codes or (cells := _cells(working))["area"].nunique() < 2:
        return None
    areas, years = (pd.get_dummies(cells[name], dtype=float) for name in ("area", "year"))
    additive = np.hstack([areas, years])
    elapsed = (cells["year"] - cells["year"].mean()).to_numpy()
    full = np.hstack([additive, areas.to_numpy() * elapsed[:, None]])
    rank = np.linalg.matrix_rank(full)
    df, left = rank - np.linalg.matrix_rank(additive), len(cells) - rank
    if df < 1 or left < _MIN_DF:
        return None
    y, sampling = (cells["total"] / cells["weight"]).to_numpy(), 1 / cells["weight"].to_numpy()
    # The scatter of the cells beyond their own errors, by the method of moments.
    scatter = 0.0
    for _ in range(4):
        excess = _least_squares(full, y, sampling + scatter)[1] * len(y) / left - len(y)
        scatter = max(scatter + excess / np.sum(1 / (sampling + scatter)), 0)
    variances = sampling + scatter
    estimates, squares = _least_squares(full, y, variances)
    gain = max(_least_squares(additive, y, variances)[1] - squares, 0)
    p_value = fdtrc(df, left, gain / df / max(squares / left, 1))
    errors = (areas.T @ (elapsed**2 / variances)) ** -0.5
    slopes = pd.Series(estimates[additive.shape[1] :], areas.columns)
    return _Trends(slopes, errors, float(p_value), float(np.ptp(elapsed)))


def _least_squares(x: Array, y: Array, variances: Array) -> tuple[Array, float]:
    root = variances**-0.5
    estimates = np.linalg.lstsq(x * root[:, None], y * root, rcond=1e-10)[0]
    return estimates, float(np.sum((y - x @ estimates) ** 2 / variances))
